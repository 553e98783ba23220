"""Runs a planner beside running robots, by their own clocks, so that a simulator's speed cannot matter."""

import secrets
import time
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile

from relfc_ros import msg
from relfc_ros.agent.io import topics, wire
from relfc_ros.agent.trip import PERIOD, TripOrder, TripReport
from relfc_ros.control.steering import LAST_ZEROS
from relfc_ros.navigation.goals import Goal
from relfc_ros.navigation.planner import Planner
from relfc_ros.navigation.trip import NO_ANSWER, Trip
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
    """Works while its node spins. `timeout` is for robots that are silent, in s."""

    def __init__(self, node: SwarmNode, scenario: Scenario, timeout: float = 10.0) -> None:
        self._node, self._timeout = node, timeout
        self.publishers, self.planner = TripPublishers(node), Planner(scenario, secrets.randbits(62))
        self._time, self._given, self._heard = SwarmTime(), 0.0, 0.0
        for name in scenario.names:
            topic = topics.of_robot(name, topics.TRIP_REPORT)
            node.create_subscription(msg.TripReport, topic, partial(self._hear, name), _RECENT)
        wall_timer(node, PERIOD, self._ask)

    def go(self, goal: Goal) -> Trip:
        """As `Planner.go`."""
        trip = self.planner.go(goal, self._time.elapsed)
        self._time.forget_clocks()  # or the time since the last report would count as the trip's
        self._given, self._heard = time.monotonic(), 0.0
        self._ask()
        return trip

    def close(self) -> None:
        """Tell the robots to stand at once, before the process ends."""
        if trip := self.planner.trip:
            trip.end("its planner was ended")
            for _ in range(LAST_ZEROS):
                self._publish(trip.hold(self._time.elapsed))
                time.sleep(PERIOD / 2)

    def _hear(self, name: str, message: Any) -> None:
        report, self._heard = wire.read_stamped(TripReport, message), time.monotonic()
        self._time.note(name, report.stamp)
        self.planner.hear(name, report, self._time.elapsed)
        self._publish(self.planner.step(self._time.elapsed))

    def _ask(self) -> None:
        now, trip = time.monotonic(), self.planner.trip
        if trip and self.planner.is_busy and now - self._heard > _QUIET:
            patience = self._timeout * (_WITH_A_CLOCK if self._node.count_publishers("/clock") else 1)
            if now - max(self._heard, self._given) > patience:
                trip.end(NO_ANSWER)
            self._publish(trip.hold(self._time.elapsed))

    def _publish(self, order: TripOrder | None) -> None:
        if order:
            self.publishers.order(order)
        self.publishers.show(self.planner.trip, self._time.elapsed)
