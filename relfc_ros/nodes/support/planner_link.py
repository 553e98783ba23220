"""Runs a planner beside running robots, by their own clocks, so that a simulator's speed cannot matter."""

import secrets
import time
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile

from relfc_ros import msg
from relfc_ros.agent.io import topics, wire
from relfc_ros.agent.trip import PERIOD, TripReport
from relfc_ros.control.steering import LAST_ZEROS
from relfc_ros.navigation.planner import NO_ANSWER, Goal, Planner
from relfc_ros.nodes.support.running import STREAM
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.nodes.support.trip_publishers import TripPublishers
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.swarm_time import SwarmTime

_RECENT = QoSProfile(depth=3, reliability=STREAM.reliability)
_QUIET = 1.0  # s of real time without a report, after which it asks the robots anew
_WITH_A_CLOCK = 10  # times as long it waits for them under a simulator, which may be paused


class PlannerLink:
    """Works while its node spins. `planner` is that of the last goal. `timeout` is for silent robots, in s."""

    def __init__(self, node: SwarmNode, scenario: Scenario, timeout: float = 10.0) -> None:
        self._node, self._scenario, self._timeout = node, scenario, timeout
        self.publishers = TripPublishers(node)
        self.planner: Planner | None = None
        self._number, self._time = secrets.randbits(62), SwarmTime()
        self._given = self._heard = 0.0
        for name in scenario.names:
            node.create_subscription(
                msg.TripReport, topics.of_robot(name, topics.TRIP_REPORT), partial(self._hear, name), _RECENT
            )
        wall_timer(node, PERIOD, self._ask)

    @property
    def is_under_way(self) -> bool:
        return bool(self.planner and not self.planner.status.outcome)

    def go(self, goal: Goal) -> Planner:
        """Begin a trip in place of any other. A goal that is refused raises InputError, and changes nothing."""
        self.planner = Planner(self._scenario, goal, self._number + 1, 0.0)
        self._number, self._time = self._number + 1, SwarmTime()
        self._given, self._heard = time.monotonic(), 0.0
        self._ask()
        return self.planner

    def close(self) -> None:
        """Tell the robots to stand at once, before the process ends."""
        if self.planner:
            self.planner.end("its planner was ended")
            self.publishers.show(self.planner, self._time.elapsed)
            for _ in range(LAST_ZEROS):
                self.publishers.order(self.planner.hold(self._time.elapsed))
                time.sleep(PERIOD / 2)

    def _hear(self, name: str, message: Any) -> None:
        if not (planner := self.planner):
            return
        report, self._heard = wire.read_stamped(TripReport, message), time.monotonic()
        self._time.note(name, report.stamp)
        planner.hear(name, report, self._time.elapsed)
        if order := planner.step(self._time.elapsed):
            self.publishers.order(order)
        self.publishers.show(planner, self._time.elapsed)

    def _ask(self) -> None:
        now = time.monotonic()
        if not (self.planner and self.is_under_way and now - self._heard > _QUIET):
            return
        patience = self._timeout * (_WITH_A_CLOCK if self._node.count_publishers("/clock") else 1)
        if now - max(self._heard, self._given) > patience:
            self.planner.end(NO_ANSWER)
        self.publishers.order(self.planner.hold(self._time.elapsed))
        self.publishers.show(self.planner, self._time.elapsed)
