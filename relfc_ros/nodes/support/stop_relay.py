"""Connects a node's record of stops to /formation/stop, and to every other robot's record."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import Bool

from relfc_ros import msg
from relfc_ros.agent.io import topics
from relfc_ros.agent.swarm.stops import Stop, StopRecord
from relfc_ros.nodes.support.running import RELIABLE, STREAM, take_with_info
from relfc_ros.nodes.support.saved_stops import SavedStops
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import time_waited, wall_timer

_PERIOD = 0.25  # s between repeats of the record
_PERIOD_PER_ENTRY = 0.02  # s. Everyone hears everyone, so a large swarm repeats more slowly.
_LONG_AGO = 3600.0  # s: the age that a saved stop is given, so that a clear which is under way names it
_QUEUE = 1000  # messages on /formation/stop that can wait


def read_stop(entry: Any) -> Stop:
    return Stop(entry.robot, entry.boot_id, entry.issued, entry.cleared)


def stops_message(stops: Iterable[Stop], known_for: Callable[[Stop], float] = lambda _: 0.0) -> Any:
    return msg.Stops(stops=[msg.Stop(**stop._asdict(), known_for=known_for(stop)) for stop in stops])


class StopRelay:
    """Obeys and passes on stops, on timers that do not depend on /clock.

    `record()` gives the node's record. `on_stop` is called when it has gained a stop, and is latched.
    The record is saved under the name of any `physical_robot`, unless the node follows a simulator's /clock.
    /formation/stop is polled, since rclpy's EventsExecutor cannot give a callback the sequence number.
    """

    def __init__(
        self,
        node: SwarmNode,
        record: Callable[[], StopRecord],
        physical_robot: str | None,
        on_stop: Callable[[], None] = lambda: None,
    ) -> None:
        self._record, self._on_stop = record, on_stop
        self._learned: dict[tuple, float] = {}  # when each entry's newest stop came
        self._issued, self._was_latched, self._due = 0, False, 0.0
        self._publisher = node.create_publisher(msg.Stops, topics.STOPS, RELIABLE)
        node.create_subscription(msg.Stops, topics.STOPS, self._hear, STREAM)
        self._flags = node.create_polled_subscription(Bool, topics.STOP, _QUEUE, is_reliable=True)
        self._polled = time.monotonic()
        self._file: SavedStops | None = None
        if physical_robot and not node.get_parameter("use_sim_time").value:
            self._file = SavedStops(
                node.swarm_namespace, physical_robot, lambda text: node.get_logger().error(text)
            )
            self._file.restore(record())
            self._learned = dict.fromkeys([stop[:3] for stop in record().stops], self._polled - _LONG_AGO)
        wall_timer(node, _PERIOD, self._repeat)

    def poll(self) -> None:
        """Obey what has come on /formation/stop. Call it before anything that a stop must come before."""
        earliest, self._polled = self._polled, time.monotonic()
        for stopped, info in take_with_info(self._flags):
            received = info["received_timestamp"] * 1e-9
            arrival = max(time.monotonic() - time_waited(received, time.time()), earliest)
            self._record().obey(stopped.data, arrival, info.get("publication_sequence_number") or None)
            self._note_changes(arrival)

    def _hear(self, message: Any) -> None:
        self.poll()  # or a false that is waiting would clear these later stops
        self._record().merge(map(read_stop, message.stops))
        self._note_changes(time.monotonic())

    def _note_changes(self, now: float) -> None:
        record = self._record()
        if record.issued != self._issued:
            self._issued = record.issued
            self._learned = {stop[:3]: self._learned.get(stop[:3], now) for stop in record.stops}
            if record.is_latched:
                self._on_stop()
        if record.is_latched != self._was_latched:
            self._was_latched = record.is_latched
            self._publish()

    def save(self) -> None:
        """Save any change. Call it after the base has its command, since a disk can be slow."""
        if self._file:
            self._file.save(self._record())

    def _repeat(self) -> None:
        self.poll()
        self._note_changes(time.monotonic())
        if (stops := self._record().stops) and time.monotonic() >= self._due:
            self._due = time.monotonic() + _PERIOD_PER_ENTRY * len(stops)
            self._publish()

    def _publish(self) -> None:
        now = time.monotonic()
        self._publisher.publish(
            stops_message(self._record().stops, lambda stop: now - self._learned.get(stop[:3], now))
        )
