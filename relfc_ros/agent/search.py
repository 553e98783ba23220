"""How a robot with ranges alone moves so that they show where its neighbours are.

A range says nothing of direction until the robots move. So a robot that has not placed its neighbours drives
a slow figure of eight, and one whose directions have faded at rest shuttles back and forth a little.
"""

import math
import statistics

import numpy as np

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.inbox import Inbox
from relfc_ros.agent.links import Links
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.range_guard import RangeGuard
from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Command
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import rotated

_SPEED = 0.2  # m/s
_RADII = (0.16, 0.36)  # m. Robots that drive alike cannot be told apart, so each has its own loops.
_CLIMB = 0.7  # the fastest climb in 3-D, over that speed. The pattern is all above its start.
_PATIENCE = 20.0  # s for which a robot with some links goes on looking for the rest
_LONGEST = 120.0  # s of searching, after which it gives up until it is armed again
_FADED = 0.12  # rad
_SHUTTLE, _SHUTTLES = 0.15, 2  # m each way, and how often
_AT_REST = 0.08  # m/s
_CALM, _TURN_TAKING = 5.0, 0.4  # s at rest before a shuttle, and more for each robot that comes earlier


class Search:
    """Drives the pattern until the neighbours are placed, and the shuttles after that.

    Call `update` at each step, and `move` for the velocity of a robot that may move.
    """

    def __init__(self, plan: AgentPlan) -> None:
        control = plan.settings.control
        self._plan, self._period = plan, control.period
        share = plan.rank * (math.sqrt(5) - 1) / 2 % 1  # spreads any number of robots evenly
        self._radius = 1 / (share / _RADII[0] + (1 - share) / _RADII[1])
        self._speed = min(_SPEED, control.max_speed or math.inf, control.max_turn_rate * _RADII[0])
        self._guard = RangeGuard(plan)
        self._is_unplaced = np.ones(len(plan.neighbours), dtype=bool)
        self._searched = self._linked = self._calm = 0.0  # s
        self._shuttled: float | None = None  # s into a shuttle
        self._direction = 0.0  # in which the pattern or the shuttle began
        self.is_over = False  # whether the robot may form up
        self.missing: list[str] = []  # the neighbours that it is ranging, but has not placed

    @property
    def has_given_up(self) -> bool:
        return self._searched > _LONGEST

    def update(
        self, now: float, inbox: Inbox, estimate: Estimate, links: Links, last: Command, is_armed: bool
    ) -> None:
        """Take in one step. `last` is the previous step's command."""
        peers, still = inbox.peers, [0.0] * self._plan.dimension
        self._is_unplaced = ~estimate.placed
        is_linked = estimate.placed & links.usable
        if not is_linked.all():
            theirs = np.array([peer.own_velocity if peer.is_heard(now) else still for peer in peers])
            self._guard.update(now, last.velocity, theirs, inbox.sighted)
        is_ranged = self._guard.is_ranged(now)
        self.missing = [
            name for name, lost in zip(self._plan.neighbours, self._is_unplaced & is_ranged) if lost
        ]
        takes_part = np.array([peer.is_heard(now) and peer.state not in UNARMED for peer in peers])
        self._linked = self._linked + self._period if any(links.usable) else 0.0
        is_complete = is_linked[takes_part & is_ranged].all() or self._linked > _PATIENCE
        self.is_over = any(links.usable) and (self.is_over or bool(is_complete))
        if self.is_over or not is_armed:
            self._searched = 0.0

    def rest(self) -> None:
        """Note that the robot may not move just now."""
        self._shuttled, self._calm = None, 0.0

    def move(
        self, now: float, yaw: float, state: State, wanted: Array | None, has_faded: bool, may_shuttle: bool
    ) -> tuple[State, Array | None]:
        """The state and the velocity, given those that the formation asks for. `yaw` is the body's."""
        if not self.is_over:
            self.rest()
            wanted = self._pattern(yaw)
        elif (
            shuttle := self._shuttle(yaw, wanted, has_faded, may_shuttle and state >= State.PAUSED)
        ) is not None:
            state, wanted = State.JOINING, shuttle  # so that the others do not follow it
        if wanted is not None and self._is_unplaced.any():
            wanted = self._guard.steer(now, wanted, self._is_unplaced, self._speed)
        return state, wanted

    def _pattern(self, yaw: float) -> Array | None:
        if self.has_given_up:
            return None
        if not self._searched:
            self._direction = yaw
        self._searched += self._period
        angle = self._searched * self._speed / self._radius
        loops, within = divmod(angle, math.tau)
        sense = (-1) ** int(loops + self._plan.rank)
        climb = _CLIMB * math.sin(0.6 * angle)
        velocity = rotated([self._speed, 0.0, self._speed * climb], self._direction + sense * within)
        return np.array(velocity[: self._plan.dimension])

    def _shuttle(self, yaw: float, wanted: Array | None, has_faded: bool, is_allowed: bool) -> Array | None:
        if self._shuttled is None:
            is_at_rest = is_allowed and (wanted is None or math.hypot(*wanted) < _AT_REST)
            self._calm = (
                min(self._calm + self._period, _LONGEST)
                if is_at_rest and has_faded
                else max(self._calm - 4 * self._period, 0.0)
            )
            if not is_allowed or self._calm < _CALM + _TURN_TAKING * (self._plan.rank % 16):
                return None
            self._shuttled, self._direction = 0.0, yaw
        self._shuttled += self._period
        angle = self._shuttled * self._speed / _SHUTTLE
        if angle > _SHUTTLES * math.tau:
            self.rest()
            return None
        return np.array(
            rotated([self._speed * math.cos(angle), 0.0, 0.0], self._direction)[: self._plan.dimension]
        )


def has_faded(estimate: Estimate) -> bool:
    """Whether the direction of a typical placed neighbour has grown uncertain."""
    positions, covariances = estimate.select(estimate.placed)
    if not len(positions):
        return False
    across = np.stack([-positions[:, 1], positions[:, 0]], axis=1)
    variances = np.einsum("ni,nij,nj->n", across, covariances[:, :2, :2], across)
    return statistics.median((variances / ((positions**2).sum(axis=1) ** 2 + 1e-12)).tolist()) > _FADED**2
