"""Moves a robot that sees nobody back and forth a little, since only motion shows it directions."""

import math
import statistics

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.perception.own_sightings import OWN_LOOK
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit, Scope
from relfc_ros.agent.swarm.notices import Cause, Notice, first
from relfc_ros.agent.world import World
from relfc_ros.control.limits.speed import search_speed
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import rotated

_UNCERTAIN_BEARING = 0.12  # rad
_REACH, _TRIPS = 0.15, 2  # m each way, and how often
_AT_REST = 0.08  # m/s
_CALM, _TURN_TAKING = 5.0, 0.4  # s at rest before a shuttle, and more for each robot that comes earlier
_LONGEST_CALM = 120.0  # s that count
_LEAST_REACH = 0.05  # m, among robots that it has not placed
_WATCHED, _LONG_UNSEEING = 1.0, 60.0  # s


class Shuttle(Behaviour):
    """It does so to learn its heading while a neighbour watches, and when its directions have faded at rest.

    Until it knows its heading it stands, since turns that nobody sees would blur that further.
    At rest only one robot shuttles at a time. It gives notice, so that the others do not follow it.
    """

    needs = Scope.SENSE

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._period, self._rate = plan.settings.control.period, search_speed(plan.settings.control) / _REACH
        self._calm, self._direction = 0.0, 0.0  # s at rest, and the yaw at which the shuttle began
        self._elapsed: float | None = None  # s into a shuttle
        self._was_lost = False  # when that began
        self._permitted = math.inf  # since when

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        self._permitted, is_lost = min(self._permitted, world.now), self._is_lost(world)
        if self._elapsed is None:
            is_watched = world.now - world.sight.last_watched < _WATCHED
            if is_lost and not is_watched:
                return below._replace(velocity=None, aim=None)
            if not (is_lost or (permit.scope == Scope.FORM and self._has_faded(world, below))):
                return None
            self._elapsed, self._direction, self._was_lost = 0.0, world.body.yaw or 0.0, is_lost
        self._elapsed += self._period
        angle, is_at_rest = (
            self._elapsed * self._rate,
            permit.scope == Scope.FORM and not world.reference.is_steered,
        )
        if angle > _TRIPS * math.tau or not (is_lost if self._was_lost else is_at_rest):
            self._elapsed, self._calm = None, 0.0
            return None
        speed = self._rate * (self._free_reach(world) if is_lost else _REACH) * math.cos(angle)
        velocity = rotated([speed, 0.0, 0.0], self._direction)[: self._plan.dimension]
        notice = Notice(Cause.SHUTTLING, self._plan.name, hops=self._plan.reach)
        notices = below.notices if is_lost else [*below.notices, notice]
        turn_rate = 0.0 if is_lost and self._plan.settings.control.reverse else None
        return below._replace(velocity=np.array(velocity), turn_rate=turn_rate, notices=notices)

    def rest(self, world: World, permit: Permit) -> None:
        self._elapsed, self._calm, self._permitted = None, 0.0, math.inf

    def _is_lost(self, world: World) -> bool:
        """Whether it knows no neighbour's yaw, though it has been seen, and has had the time to look."""
        looked = world.now - max(self._permitted, world.sight.last_direction)
        may_see = self._plan.settings.senses_directions and looked < OWN_LOOK
        return world.sight.last_watched > -math.inf and not may_see and all(map(math.isnan, world.frame.yaws))

    def _free_reach(self, world: World) -> float:
        """Half the room to the nearest robot, which may shuttle too, by the accounts of those that see it."""
        name, distances = self._plan.name, []
        for each in world.neighbours:
            if own := each.report.estimate:
                others = [report.estimate for key, report in each.message.neighbours.items() if key != name]
                distances += [math.hypot(*own), *(math.dist(own, at) for at in others if len(at) == len(own))]
        room = min(filter(math.isfinite, distances), default=0.0) - (
            self._plan.settings.control.safe_distance or 0.0
        )
        return min(max(room / 2, _LEAST_REACH), _REACH)

    def _has_faded(self, world: World, below: Intent) -> bool:
        is_alone = (
            not first(world.notices, Cause.SHUTTLING)
            and world.now - world.sight.last_direction > _LONG_UNSEEING
        )
        is_alone &= not any(each.state == State.JOINING and each.is_heard for each in world.neighbours)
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
