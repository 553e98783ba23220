"""Moves a robot with ranges alone back and forth a little, when its directions have faded at rest."""

import math
import statistics

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.world import World
from relfc_ros.control.limits.speed import search_speed
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import rotated

_UNCERTAIN_BEARING = 0.12  # rad
_REACH, _TRIPS = 0.15, 2  # m each way, and how often
_AT_REST = 0.08  # m/s
_CALM, _TURN_TAKING = 5.0, 0.4  # s at rest before a shuttle, and more for each robot that comes earlier
_LONGEST_CALM = 120.0  # s that count


class Shuttle(Behaviour):
    """Only one robot shuttles at a time. It is JOINING meanwhile, so that the others do not follow it."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._period, self._speed = plan.settings.control.period, search_speed(plan.settings.control)
        self._calm, self._direction = 0.0, 0.0  # s at rest, and the yaw at which the shuttle began
        self._elapsed: float | None = None  # s into a shuttle

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        if self._elapsed is None:
            if not self._is_due(world, below):
                return None
            self._elapsed, self._direction = 0.0, world.body.yaw or 0.0
        self._elapsed += self._period
        angle = self._elapsed * self._speed / _REACH
        if angle > _TRIPS * math.tau:
            self.rest(world, permit)
            return None
        velocity = rotated([self._speed * math.cos(angle), 0.0, 0.0], self._direction)
        return below._replace(state=State.JOINING, velocity=np.array(velocity[: self._plan.dimension]))

    def rest(self, world: World, permit: Permit) -> None:
        self._elapsed, self._calm = None, 0.0

    def _is_due(self, world: World, below: Intent) -> bool:
        is_alone = not any(each.state == State.JOINING and each.is_heard for each in world.neighbours)
        is_allowed = is_alone and below.state >= State.PAUSED and not world.reference.is_steered
        is_at_rest = is_allowed and (below.velocity is None or math.hypot(*below.velocity) < _AT_REST)
        if is_at_rest and _is_bearing_uncertain(world.sight.estimate):
            self._calm = min(self._calm + self._period, _LONGEST_CALM)
        else:
            self._calm = max(self._calm - 4 * self._period, 0.0)
        return is_allowed and self._calm >= _CALM + _TURN_TAKING * (self._plan.rank % 16)


def _is_bearing_uncertain(estimate: Estimate) -> bool:
    """Whether the direction of a typical placed neighbour has grown uncertain."""
    positions, covariances = estimate.select(estimate.placed)
    if not len(positions):
        return False
    across = np.stack([-positions[:, 1], positions[:, 0]], axis=1)
    variances = np.einsum("ni,nij,nj->n", across, covariances[:, :2, :2], across)
    bearings = variances / ((positions**2).sum(axis=1) ** 2 + 1e-12)
    return statistics.median(bearings.tolist()) > _UNCERTAIN_BEARING**2
