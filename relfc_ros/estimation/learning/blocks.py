"""Chooses the blocks that a scenario's filter learns."""

from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.arrays import Array
from relfc_ros.estimation.learning.base_errors import SpeedErrors, TurnErrors
from relfc_ros.estimation.learning.range_errors import UNCALIBRATED, LastingErrors, PairBiases, least_lasting
from relfc_ros.estimation.learning.sensor_errors import SensorErrors
from relfc_ros.estimation.learning.wind import Wind
from relfc_ros.estimation.state import Block
from relfc_ros.settings.schema import RobotSettings


class Team(NamedTuple):
    """What a scenario says of the robots 0..M of one filter."""

    places: Array  # (M + 1, D), in the nominal shape
    camera_yaws: Array  # (M + 1,): the direction of each one's sensor on its body, in rad
    pairs: Sequence[tuple[int, int]]  # the links whose sightings the filter gets, the lower number first


def learned_blocks(settings: RobotSettings, team: Team) -> tuple[Block, ...]:
    """The blocks for `estimator.learn`."""
    (robots, dimension), sensor = team.places.shape, settings.sensor
    blocks: list[Block] = []
    if "wind" in settings.learned and settings.wind:
        blocks.append(Wind(team.places, settings.wind))
    if "base" in settings.learned:
        blocks.append(SpeedErrors(robots, dimension, sensor.kind == "range"))
        blocks += [] if settings.heading.shared else [TurnErrors(robots, dimension, sensor.kind == "range")]
    if "sensor" in settings.learned and sensor.kind == "range":
        usual = 0.0 if sensor.range_bias else UNCALIBRATED
        blocks += [PairBiases(team.pairs, usual), LastingErrors(team.pairs, least_lasting(sensor))]
    elif "sensor" in settings.learned:
        blocks.append(SensorErrors(team.camera_yaws, sensor.field_of_view if sensor.has_blind_side else None))
    return tuple(blocks)
