"""Builds the filter that a scenario asks for. Only here do settings become blocks, gates and initialisers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.adapter import EstimatorAdapter, GuardedEstimator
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
from relfc_ros.estimation.gates.base import Gate
from relfc_ros.estimation.gates.chi_square import ChiSquareGate
from relfc_ros.estimation.gates.detours import DetourGate
from relfc_ros.estimation.gates.misfits import MisfitGate
from relfc_ros.estimation.gates.witnesses import WitnessGate
from relfc_ros.estimation.initialisers.base import Initialiser
from relfc_ros.estimation.initialisers.watched import Watched
from relfc_ros.estimation.turned import Filter, TurnedFilter
from relfc_ros.plugins.class_name import ClassName
from relfc_ros.settings.robot import UNFILTERED
from relfc_ros.settings.robot_settings import RobotSettings

MAX_CENTRAL_ROBOTS = 100  # an update costs the cube of their number


class Team(NamedTuple):
    """What a scenario says of the robots 0..M of one filter: a neighbourhood, or for the CRKF the swarm."""

    robots: Sequence[str]
    model: Model
    places: Array  # (M + 1, D), in the nominal shape
    sensor_yaws: Array  # (M + 1, S): the direction of each sensor on each body, in rad; NaN if it has none
    pairs: Sequence[tuple[int, int]]  # the links whose sightings the filter gets, the lower number first
    is_central: bool = False


def plain_filter(kind: str, model: Model, blocks: tuple[Block, ...] = ()) -> BlockFilter | EstimatorAdapter:
    """A filter for robots that have a compass, by its name."""
    if isinstance(kind, ClassName):
        return EstimatorAdapter(GuardedEstimator(kind.load(Estimator), model))
    if kind in UNFILTERED:
        return EstimatorAdapter(LatestSighting(model))
    positions = SeparatePositions(model) if kind == "rkf" else JointPositions(model)
    # A neighbour's sensor never overrules an estimate that the owner's own sensor still bears out.
    gate = ChiSquareGate(model.gate, trusts_owner=kind == "nrkf")
    gates = {1: _for_ranges(gate, model, blocks), positions.dimension: gate}
    return BlockFilter(positions, blocks, gates, uses_shared_sightings=kind == "nrkf")


def build_filter(settings: RobotSettings, team: Team) -> Filter:
    """The scenario's filter for a team."""
    kind, model = settings.estimator.kind, team.model
    if kind == "crkf" and not team.is_central:  # it only checks and converts its readings
        is_whole = all(each.gives_vectors for each in settings.all_sensors)
        return plain_filter("mle" if is_whole else "jrkf", model)
    if settings.has_compass:
        return plain_filter(kind, model, _learned_blocks(settings, team, has_yaws=False))
    with_yaws = _filter_with_yaws(settings, team)
    if kind in ("nrkf", "crkf"):
        return with_yaws
    own = team._replace(pairs=[pair for pair in team.pairs if not pair[0]])
    plain = plain_filter(kind, model, _learned_blocks(settings, own, has_yaws=False))
    return TurnedFilter(plain, with_yaws, settings.heading.drift)


def _filter_with_yaws(settings: RobotSettings, team: Team) -> BlockFilter:
    model, (robots, dimension) = team.model, team.places.shape
    learned = _learned_blocks(settings, team, has_yaws=True)
    yaws = Yaws(robots - 1, dimension, settings.heading.drift, model.facing_sigma)
    positions, blocks, is_shared = JointPositions(model), (yaws, *learned), settings.heading.shared
    gate: Gate = WitnessGate(model.gate, [0] * robots, [0] * robots)
    initialisers: list[Initialiser] = []
    if not settings.ranges_alone:
        of_bases = [block for block in learned if isinstance(block, SpeedErrors | TurnErrors)]
        free = Yaws(robots - 1, dimension, settings.heading.drift)
        watchers = JointPositions(replace(model, initial_sigma=None))
        initialisers.append(Watched(BlockFilter(watchers, (free, *of_bases), {dimension: gate})))
    elif is_shared:  # a robot that it lost would stay so
        gate = ChiSquareGate(model.gate, trusts_owner=True)
    gates = dict.fromkeys((1, dimension), gate)
    if not is_shared and (biases := next((each for each in learned if isinstance(each, PairBiases)), None)):
        # Imported here, since its search needs parts of SciPy that no other robot should wait for.
        from relfc_ros.estimation.initialisers.cold_start.initialiser import ColdStart

        initialisers.append(ColdStart(settings, robots, biases))
        gates[1] = MisfitGate(model.gate, biases, np.zeros(len(biases.pairs)))
    gates[1] = _for_ranges(gates[1], model, blocks)
    return BlockFilter(positions, blocks, gates, tuple(initialisers), True, starts_unplaced=not is_shared)


def _for_ranges(gate: Gate, model: Model, blocks: Sequence[Block]) -> Gate:
    """A filter that learns the radios' biases must not learn an error that passes."""
    return DetourGate(gate) if model.gate and any(isinstance(each, PairBiases) for each in blocks) else gate


def needs_headings(settings: RobotSettings) -> bool:
    """Whether the scenario's filter uses how the robots' bodies turn."""
    learns_the_view = "sensor" in settings.learned and any(
        each.has_blind_side for each in settings.all_sensors
    )
    may_search = not (settings.heading.shared or all(each.gives_directions for each in settings.all_sensors))
    return "base" in settings.learned or may_search or learns_the_view


def _learned_blocks(settings: RobotSettings, team: Team, has_yaws: bool) -> tuple[Block, ...]:
    """The blocks for `estimator.learn`."""
    robots, dimension = team.places.shape
    blocks: list[Block] = []
    if "wind" in settings.learned and settings.wind:
        blocks.append(Wind(team.places, settings.wind))
    if "base" in settings.learned:
        blocks.append(SpeedErrors(robots, dimension, settings.ranges_alone))
        blocks += [TurnErrors(robots, dimension, settings.ranges_alone)] if has_yaws else []
    learns, sets_scale = "sensor" in settings.learned, True
    for number, (sensor, yaws) in enumerate(zip(settings.all_sensors, team.sensor_yaws.T)):
        if not sensor.gives_directions:
            pairs = [pair for pair in team.pairs if np.isfinite(yaws[list(pair)]).all()]
            if pairs and (learns or (has_yaws and not settings.heading.shared)):
                blocks.append(PairBiases(pairs, 0.0 if sensor.range_bias else UNCALIBRATED, number))
                blocks.append(LastingErrors(pairs, least_lasting(sensor), number))
        elif learns and np.isfinite(yaws).any():
            view = sensor.field_of_view if sensor.has_blind_side else None
            has_distances = sensor.kind != "bearing"
            blocks.append(SensorErrors(yaws, view, number, sets_scale and has_distances, has_distances))
            sets_scale &= not has_distances
    return tuple(blocks)
