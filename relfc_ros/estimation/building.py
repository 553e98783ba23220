"""Builds the filter that a scenario asks for, and its timeline."""

import math
from collections.abc import Sequence

from relfc_ros.estimation.base import Estimator, Model
from relfc_ros.estimation.filters import DISTRIBUTED, LatestSighting, NeighbourhoodFilter
from relfc_ros.estimation.inputs import InputHistory
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.estimation.learning.blocks import Team, learned_blocks
from relfc_ros.estimation.learning.motion_history import MotionHistory
from relfc_ros.estimation.own_heading.filter import OwnHeadingFilter
from relfc_ros.estimation.tags import Tags
from relfc_ros.estimation.tracker import Inputs, Judged, Tracker
from relfc_ros.settings.schema import RobotSettings


def build_filter(model: Model, settings: RobotSettings, team: Team, is_central: bool = False) -> Estimator:
    """Build a scenario's filter: for one robot, or the CRKF for the whole swarm."""
    kind = settings.estimator.kind
    if kind == "crkf" and not is_central:  # the robot only checks and converts its readings
        return JointFilter(model) if settings.sensor.kind == "range" else LatestSighting(model)
    blocks = learned_blocks(settings, team)
    if settings.starts_from_ranges:
        # Imported here, since its search needs parts of SciPy that no other robot should wait for.
        from relfc_ros.estimation.cold_start.filter import RangeFilter

        return RangeFilter(model, settings, team.pairs, blocks)
    if not settings.heading.shared:
        return OwnHeadingFilter(model, settings.heading.drift, blocks)
    if is_central or kind == "jrkf":
        return JointFilter(model, blocks)
    return NeighbourhoodFilter(model, blocks) if kind == "nrkf" else DISTRIBUTED[kind](model)


def input_history(settings: RobotSettings, dimension: int) -> InputHistory:
    """An empty record of one robot's commands."""
    return InputHistory(
        dimension, settings.control.period, settings.estimator.input_decay, settings.base_timeout
    )


def build_tracker(
    estimator: Estimator, settings: RobotSettings, start: float, on_verdict: Judged, inputs: Sequence[Inputs]
) -> Tracker:
    """Build a timeline for `estimator` with a scenario's window. `inputs` has each robot's."""
    period, window = settings.control.period, settings.timeout(settings.estimator.window)
    needs_motion = "base" in settings.learned or settings.starts_from_ranges
    needs_motion |= "sensor" in settings.learned and settings.sensor.has_blind_side
    motions = [MotionHistory() for _ in inputs] if needs_motion else []
    capacity, tags = max(300, math.ceil(4 * window / period)), Tags(settings.heading.shared)
    return Tracker(estimator, inputs, start, window, capacity, on_verdict, tags, motions)
