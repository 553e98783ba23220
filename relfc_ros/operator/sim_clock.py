"""Watches a simulator's /clock. A command never waits on a ROS timer, so it works while that clock stands."""

import time
from collections.abc import Callable

from rosgraph_msgs.msg import Clock

from relfc_ros.agent.io.wire import seconds
from relfc_ros.nodes.support.running import take_with_info
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.clock_view import ClockView

_TOPIC = "/clock"


class SimClock:
    """Reads /clock whenever it is looked at. `is_asked_for` is the user's --use-sim-time."""

    def __init__(self, node: SwarmNode, is_asked_for: bool) -> None:
        self._node, self._is_asked_for = node, is_asked_for
        self._subscription = node.create_polled_subscription(Clock, _TOPIC, 1)
        self._reading: float | None = None
        self._elapsed = 0.0
        self._first_tick = self._last_tick = time.monotonic()

    def look(self) -> ClockView:
        now = time.monotonic()
        for message, _ in take_with_info(self._subscription):
            self._note(seconds(message.clock), now)
        subscribers = self._node.get_subscriptions_info_by_topic(_TOPIC)
        homes = (end.node_namespace for end in subscribers if end.node_name == "formation_agent")
        agents = (home.removeprefix(f"{self._node.swarm_namespace}/") for home in homes)
        return ClockView(
            is_asked_for=self._is_asked_for,
            is_published=self._node.count_publishers(_TOPIC) > 0,
            followers=None if any("UNKNOWN" in end.node_name for end in subscribers) else frozenset(agents),
            elapsed=self._elapsed,
            still_for=now - self._last_tick,
            speed=self._elapsed / (self._last_tick - self._first_tick) if self._elapsed else 1.0,
        )

    def deadline(self, timeout: float) -> Callable[[], bool]:
        """Return a test of whether `timeout` seconds have passed from now.

        With --use-sim-time they must have passed on /clock too, unless that has stood for as long.
        """
        began, start = time.monotonic(), self.look().elapsed

        def has_passed() -> bool:
            view = self.look()
            is_behind = view.is_asked_for and view.elapsed - start < timeout and view.still_for < timeout
            return time.monotonic() - began >= timeout and not is_behind

        return has_passed

    def _note(self, reading: float, now: float) -> None:
        if self._reading is None:
            self._first_tick = self._last_tick = now
        elif reading != self._reading:  # a paused simulator may go on publishing one time
            self._elapsed += max(reading - self._reading, 0.0)
            self._last_tick = now
        self._reading = reading
