"""What a viewer learns from the robots' control inputs: the operator's command, headings and motion."""

from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.agent.swarm.notices import Cause, first
from relfc_ros.arrays import Array
from relfc_ros.control.membership import merged_calls
from relfc_ros.control.steering import Steering
from relfc_ros.scenario.lineup import Lineup, lineup_of
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Invalid

_MOVING = (State.JOINING, State.DEGRADED, State.ACTIVE)
_FASTEST = 100.0  # m/s: a robot that reports more is not believed


class Commanded(NamedTuple):
    """The formation as the robots have been told to hold it."""

    shares: Array  # (S,): of each shape at present
    heading: float  # of the formation's axes, in rad
    velocity: Array  # (D,): along them, in m/s
    scale: float  # the size that it has, or is changing to
    shape_name: str  # likewise
    is_in_file: bool  # so that a planner says where the robots go, and not the shape


class Broadcasts:
    """Keeps each robot's latest control input for `lifetime` seconds of the viewer's time."""

    def __init__(self, scenario: Scenario, lifetime: float) -> None:
        self._scenario, self._lifetime = scenario, lifetime
        self._latest: dict[int, tuple[float, Broadcast]] = {}
        self._moved: dict[int, Array] = {}
        self.recorded: list[Broadcast] = []  # in a replay: one that has only calls and a roster

    def note(self, now: float, robot: int, broadcast: Broadcast) -> None:
        """Raises ValueError for one from a robot that runs another scenario."""
        if broadcast.fingerprint != self._scenario.fingerprint:
            raise ValueError("it is of another scenario")
        _, last = self._latest.get(robot, (now, broadcast))
        self._latest[robot] = (now, broadcast)
        sizes = {len(last.travelled), len(broadcast.travelled)}
        if last.boot_id == broadcast.boot_id and sizes == {self._scenario.dimension}:
            step = np.subtract(broadcast.travelled, last.travelled)
            if np.linalg.norm(step) <= _FASTEST * (broadcast.stamp - last.stamp):
                self._moved[robot] = self._moved.get(robot, 0.0) + step

    def fresh(self, now: float) -> dict[int, Broadcast]:
        """By robot, of those that have been heard lately and have not shut down."""
        return {
            robot: broadcast
            for robot, (arrival, broadcast) in self._latest.items()
            if now - arrival <= self._lifetime and broadcast.state != State.SHUTDOWN
        }

    def lineup(self, now: float, commanded: Commanded | None) -> Lineup:
        """Who has which place, by those that are heard, or in a replay by what was `recorded`."""
        scenario, heard = self._scenario, [*self.fresh(now).values(), *self.recorded]
        left = merged_calls([each.calls for each in heard]).left
        shape = scenario.shape_set.names.index(commanded.shape_name) if commanded else 0
        return lineup_of(scenario, [each.roster for each in heard], left, shape)

    def take_motion(self) -> dict[int, Array]:
        """How far each robot has driven since the last call, by its own commands and along its own axes."""
        moved, self._moved = self._moved, {}
        return moved

    def commanded(self, now: float) -> Commanded | None:
        """By the account of the robot that takes most part in the formation. None if nobody is heard."""
        scenario = self._scenario
        for broadcast in sorted(self.fresh(now).values(), key=lambda each: -each.state):
            orders, hold = broadcast.orders, first(broadcast.notices, Cause.HELD)
            steering = Steering(scenario.shape_set, scenario.settings, scenario.dimension, scenario.top_speed)
            try:
                steering.check(orders)
            except Invalid:
                continue
            steering.merge(orders, 0.0)
            steering.reference = steering.reference._replace(shares=np.array(orders.shares))
            pace = min(max(0.0, hold.size), 1.0) if hold else 1.0
            reference = steering.advance(0.0, pace=pace, is_led=bool(broadcast.calls.followed))
            velocity = reference.velocity(-reference.heading) if broadcast.state in _MOVING else None
            return Commanded(
                shares=reference.shares,
                heading=reference.heading,
                velocity=np.array(velocity or [0.0] * scenario.dimension),
                scale=orders.scale,
                shape_name=orders.shape,
                is_in_file=orders.is_in_file,
            )
        return None
