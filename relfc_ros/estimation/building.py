"""Builds the filter that a scenario asks for. Only here do settings become blocks, gates and initialisers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.adapter import EstimatorAdapter
from relfc_ros.estimation.base import Estimator, Model
from relfc_ros.estimation.baselines import LatestSighting
from relfc_ros.estimation.blocks.base import Block
from relfc_ros.estimation.blocks.base_errors import SpeedErrors, TurnErrors
from relfc_ros.estimation.blocks.positions import JointPositions, SeparatePositions
from relfc_ros.estimation.blocks.range_errors import UNCALIBRATED, LastingErrors, PairBiases, least_lasting
from relfc_ros.estimation.blocks.sensor_errors import SensorErrors
from relfc_ros.estimation.blocks.wind import Wind
from relfc_ros.estimation.blocks.yaws import Yaws
from relfc_ros.estimation.filter import BlockFilter
from relfc_ros.estimation.gates.chi_square import ChiSquareGate
from relfc_ros.estimation.gates.misfits import MisfitGate
from relfc_ros.estimation.gates.witnesses import WitnessGate
from relfc_ros.estimation.turned import Filter, TurnedFilter
from relfc_ros.settings.robot import UNFILTERED
from relfc_ros.settings.schema import RobotSettings

DISTRIBUTED = (*UNFILTERED, "rkf", "jrkf", "nrkf")  # the CRKF needs the whole swarm, so no robot can run it
MAX_CENTRAL_ROBOTS = 100  # an update costs the cube of their number


class Team(NamedTuple):
    """What a scenario says of the robots 0..M of one filter: a neighbourhood, or for the CRKF the swarm."""

    robots: Sequence[str]
    model: Model
    places: Array  # (M + 1, D), in the nominal shape
    camera_yaws: Array  # (M + 1,): the direction of each one's sensor on its body, in rad
    pairs: Sequence[tuple[int, int]]  # the links whose sightings the filter gets, the lower number first
    is_central: bool = False


def plain_filter(
    kind: str | type[Estimator], model: Model, blocks: tuple[Block, ...] = ()
) -> BlockFilter | EstimatorAdapter:
    """A filter for robots that have a compass, by its name or as a user's class."""
    if not isinstance(kind, str):
        return EstimatorAdapter(kind(model))
    if kind in UNFILTERED:
        return EstimatorAdapter(LatestSighting(model))
    positions = SeparatePositions(model) if kind == "rkf" else JointPositions(model)
    # A neighbour's sensor never overrules an estimate that the owner's own sensor still bears out.
    gates = dict.fromkeys((1, positions.dimension), ChiSquareGate(model.gate, trusts_owner=kind == "nrkf"))
    return BlockFilter(positions, blocks, gates, uses_shared_sightings=kind == "nrkf")


def build_filter(settings: RobotSettings, team: Team, estimator: type[Estimator] | None = None) -> Filter:
    """The scenario's filter for a team. `estimator` replaces it."""
    kind, model = str(settings.estimator.kind), team.model
    if kind == "crkf" and not (team.is_central or estimator):  # it only checks and converts its readings
        return plain_filter("jrkf" if settings.sensor.kind == "range" else "mle", model)
    if settings.has_compass:
        return plain_filter(estimator or kind, model, _learned_blocks(settings, team, has_yaws=False))
    with_yaws = _filter_with_yaws(settings, team)
    if kind in ("nrkf", "crkf") and not estimator:
        return with_yaws
    own = team._replace(pairs=[pair for pair in team.pairs if not pair[0]])
    plain = plain_filter(estimator or kind, model, _learned_blocks(settings, own, has_yaws=False))
    return TurnedFilter(plain, with_yaws, settings.heading.drift)


def _filter_with_yaws(settings: RobotSettings, team: Team) -> BlockFilter:
    model, (robots, dimension) = team.model, team.places.shape
    learned = _learned_blocks(settings, team, has_yaws=True)
    yaws = Yaws(robots - 1, dimension, settings.heading.drift, model.facing_sigma)
    positions, blocks = JointPositions(model), (yaws, *learned)
    if settings.sensor.kind == "range" and settings.heading.shared:  # a robot that it lost would stay so
        gates = dict.fromkeys((1, dimension), ChiSquareGate(model.gate, trusts_owner=True))
        return BlockFilter(positions, blocks, gates, None, True)
    if not settings.starts_from_ranges:
        witnesses = WitnessGate(model.gate, [0] * robots, [0] * robots)
        return BlockFilter(positions, blocks, dict.fromkeys((1, dimension), witnesses), None, True)
    # Imported here, since its search needs parts of SciPy that no other robot should wait for.
    from relfc_ros.estimation.initialisers.cold_start.initialiser import ColdStart

    biases = next(block for block in learned if isinstance(block, PairBiases))
    gate = MisfitGate(model.gate, biases, np.zeros(len(team.pairs)))
    return BlockFilter(positions, blocks, {1: gate}, ColdStart(settings, robots, biases), True)


def needs_headings(settings: RobotSettings) -> bool:
    """Whether the scenario's filter uses how the robots' bodies turn."""
    learns_the_view = "sensor" in settings.learned and settings.sensor.has_blind_side
    return "base" in settings.learned or settings.starts_from_ranges or learns_the_view


def _learned_blocks(settings: RobotSettings, team: Team, has_yaws: bool) -> tuple[Block, ...]:
    """The blocks for `estimator.learn`."""
    (robots, dimension), sensor = team.places.shape, settings.sensor
    blocks: list[Block] = []
    if "wind" in settings.learned and settings.wind:
        blocks.append(Wind(team.places, settings.wind))
    if "base" in settings.learned:
        blocks.append(SpeedErrors(robots, dimension, sensor.kind == "range"))
        blocks += [TurnErrors(robots, dimension, sensor.kind == "range")] if has_yaws else []
    if sensor.kind == "range" and (
        "sensor" in settings.learned or (settings.starts_from_ranges and has_yaws)
    ):
        usual = 0.0 if sensor.range_bias else UNCALIBRATED
        blocks += [PairBiases(team.pairs, usual), LastingErrors(team.pairs, least_lasting(sensor))]
    elif "sensor" in settings.learned:
        blocks.append(SensorErrors(team.camera_yaws, sensor.field_of_view if sensor.has_blind_side else None))
    return tuple(blocks)
