"""Compares the first ranges with `formation.start`, on which a filter for ranges alone depends."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import UNDECIDED
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.estimation.gates.base import threshold
from relfc_ros.sensing.vectors import difference

_SAMPLES = 7  # of each range. The second shortest is taken, since reflections only lengthen a range.
_PATIENCE = 3.0  # s to wait for them
_SPREADING = 0.5  # s for another robot's failure to arrive
_PAIR_BIAS, _SHARED_BIAS = 0.1, 0.15  # m: the sigmas of each pair's own bias, and of one that all share
_PLACING = 0.15  # m: the sigma of a robot that is put down within 0.3 m, unless `initial_sigma` is given
_CONFIDENCE = 1 - 1e-4
_MOVED = 0.05  # m
_WATCHED = 30.0  # s from the first motion
_BETWEEN_JUMPS = (1.0, 10.0)  # s. Sightings that overrule the estimate sooner count as one jump.
_DRIVEN = 0.15  # m between two jumps; at rest they come of reflections


def has_moved(travelled: Sequence[float] | None) -> bool:
    """Whether a robot has left its start, by the integral of its commands."""
    return math.hypot(*travelled or ()) > _MOVED


class StartRanges(Check):
    """A chi-square test of a robot's ranges, for as long as the swarm has not moved.

    Ranges are the same if the whole start is turned or mirrored, so that is left to `FirstMotion`.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        offsets = plan.model.start[1:] - plan.model.start[0]
        self._expected = np.linalg.norm(offsets, axis=1)
        directions = offsets / (self._expected[:, None] + 1e-12)
        identity, settings = np.eye(len(offsets)), plan.settings
        placing = (settings.estimator.initial_sigma or _PLACING) ** 2 * (identity + directions @ directions.T)
        self._covariance = (
            placing
            + _SHARED_BIAS**2
            + (_PAIR_BIAS**2 + settings.all_sensors[0].range_sigma ** 2 / 3) * identity
        )
        self._ranges: list[deque[float]] = [deque(maxlen=_SAMPLES) for _ in offsets]
        self._first_range = self._passed = math.inf  # times
        self._origin: list[float] | None = None
        self._is_over = False
        self._rows: list[int] = []  # those that had enough ranges at the last test
        self._weights = np.empty((0, 0))  # the inverse of their covariance

    def run(self, world: World) -> list[Notice]:
        if self._is_over:
            return []
        now, ranges = world.now, self._ranges
        for row, sighting in world.sight.new:
            ranges[row].append(math.hypot(*sighting.value))
        self._origin = self._origin or world.body.odometer.travelled
        others_moved = any(has_moved(each.travelled) for each in world.neighbours)
        moved = has_moved(difference(world.body.odometer.travelled, self._origin))
        self.reason = UNDECIDED if now < self._passed + _SPREADING else None
        if self._passed < math.inf and (moved or others_moved):
            self._is_over = not self.reason
            return []
        if any(ranges):
            self._first_range = min(self._first_range, now)
        rows = [row for row, own in enumerate(ranges) if len(own) >= _SAMPLES]
        if (len(rows) < len(ranges) and now - self._first_range < _PATIENCE) or not rows:
            return []
        errors = np.array([sorted(ranges[row])[1] for row in rows]) - self._expected[rows]
        if rows != self._rows:
            self._rows, self._weights = rows, np.linalg.inv(self._covariance[np.ix_(rows, rows)])
        score = errors.dot(self._weights).dot(errors) / len(rows)
        if score <= threshold(_CONFIDENCE, len(rows)):
            self._passed = min(self._passed, now)
            return []
        self._passed, worst = math.inf, int(np.argmax(abs(errors)))
        # A robot that is late among others that are under way stands alone, and counts as lost.
        hops = 0 if others_moved else self._plan.reach
        other = self._plan.neighbours[rows[worst]]
        return [Notice(Cause.START, self._plan.name, float(errors[worst]), other, hops)]


class FirstMotion(Check):
    """Once the robots move, a filter with wrong directions keeps being overruled by the ranges.

    Only the first motion is watched, since later an obstacle can lengthen a range for a while.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._began = math.inf
        self._jump: tuple[float, list[float]] = (-math.inf, [])  # its time, and the odometer then

    def run(self, world: World) -> list[Notice]:
        plan, travelled = self._plan, world.body.odometer.travelled
        if has_moved(travelled):
            self._began = min(self._began, world.now)
        jump, (last_jump, last_travelled) = world.sight.last_overruled, self._jump
        if not max(self._began, last_jump + _BETWEEN_JUMPS[0]) < jump < self._began + _WATCHED:
            return []
        self._jump = (jump, travelled)
        if jump > last_jump + _BETWEEN_JUMPS[1] or math.dist(travelled, last_travelled) < _DRIVEN:
            return []
        least = plan.settings.all_sensors[0].range_sigma * math.sqrt(
            threshold(plan.model.gate or _CONFIDENCE, 1)
        )
        return [Notice(Cause.RANGES, plan.name, least, "", self._plan.reach)]
