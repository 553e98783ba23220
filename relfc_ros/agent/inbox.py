"""Everything that reaches a robot: queued on arrival, then checked and put on its own clock."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from relfc_ros.agent.broadcast import Broadcast, unpack_sightings
from relfc_ros.agent.interlock import Interlock
from relfc_ros.agent.obstacles import Obstacles
from relfc_ros.agent.peers import Peer, Seen
from relfc_ros.agent.perception import Perception
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.steering import Steering
from relfc_ros.estimation.base import Estimator
from relfc_ros.estimation.learning.motion_history import Heading
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import Attitude, rotation
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import SAME_TIME, Invalid, Measurement

# Messages that are kept between two steps. Each source has its own queue, so a flood crowds out no other.
SENSOR_QUEUE, NEIGHBOUR_QUEUE = 64, 16


class Mailboxes:
    """Bounded queues of (message, time of arrival). The oldest gives way, and is counted."""

    def __init__(self, plan: AgentPlan, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self.attitudes: deque[tuple[Attitude, float]] = deque(maxlen=SENSOR_QUEUE)
        self.measurements: deque[tuple[Measurement, float]] = deque(maxlen=SENSOR_QUEUE)
        self.scans: deque[tuple[Scan, float]] = deque(maxlen=1)  # only the newest matters
        self.broadcasts: dict[str, deque[tuple[Broadcast, float]]] = {
            name: deque(maxlen=NEIGHBOUR_QUEUE) for name in plan.neighbours
        }

    def put(self, queue: deque, message: Any, arrival: float) -> None:
        if len(queue) == queue.maxlen:
            self._dropped["queue full"] += 1
        queue.append((message, arrival))


class Inbox:
    """Empties the mailboxes into the robot's perception. A bad message is dropped whole, and counted."""

    def __init__(
        self,
        plan: AgentPlan,
        steering: Steering,
        interlock: Interlock,
        dropped: Counter[str],
        start: float,
        estimator: type[Estimator] | None,
    ) -> None:
        settings = plan.settings
        self._plan, self._steering, self._dropped = plan, steering, dropped
        self._interlock, self._dimension = interlock, plan.dimension
        self._window = window = settings.timeout(settings.estimator.window)
        self._seen = Seen(SENSOR_QUEUE)
        self._attitude_clocks = {"imu": ForeignClock(window), "odometry": ForeignClock(window)}
        self._odometry: tuple[float, list[float]] = (-math.inf, [])
        self._now = start
        self.sensor_clock = ForeignClock(window)
        self.perception = Perception(plan, start, estimator)
        self.obstacles = Obstacles(settings, self.perception.attitudes) if settings.reads_laser else None
        self._scan_clock, self._scan_stamp = ForeignClock(window), math.nan
        self.peers = [Peer(numbering, start, settings) for numbering in plan.numberings]
        self._hearers = [partial(self._hear, number) for number in range(1, len(self.peers) + 1)]
        self.last_report = -math.inf  # of the sensor, even if it saw nobody
        self.sighted: list[tuple[float, RawSightings]] = []  # own sightings in the last `drain`
        #: The most steps taken by a neighbour that had already moved when it was first heard.
        self.steps_of_moved_peer = 0
        for number in range(1, len(self.peers) + 1):  # unheard: perhaps standing, perhaps not
            self.perception.tracker.add_input(number, start - window, [0.0] * plan.dimension, -2)

    def drain(self, mailboxes: Mailboxes, now: float, commanded: Sequence[float]) -> None:
        """Handle every message that has arrived since the last step, which `commanded` this velocity."""
        self._now, self.sighted = now, []
        self._each(mailboxes.attitudes, self._orient)
        for queue, hear in zip(mailboxes.broadcasts.values(), self._hearers):
            self._each(queue, hear)
        self._each(mailboxes.measurements, self._sense)
        if self.obstacles:
            measured = self.measured_velocity  # which some sources of Odometry leave at zero
            self.obstacles.advance(now, measured if any(measured) else commanded)
            self._each(mailboxes.scans, partial(self._scan, self.obstacles))

    def _each(self, queue: deque, handle: Callable[[Any, float], None]) -> None:
        while queue:
            message, arrival = queue.popleft()
            try:
                handle(message, arrival if arrival < self._now else self._now)
            except Invalid as reason:
                self._dropped[str(reason)] += 1

    def _timely(self, clock: ForeignClock, stamp: float, arrival: float) -> float:
        if not math.isfinite(stamp):
            raise Invalid("NaN or huge value")
        time = clock.local(stamp, arrival)
        if self._now - time > self._window + SAME_TIME:
            raise Invalid("too late")
        return time

    def _orient(self, attitude: Attitude, arrival: float) -> None:
        if not math.hypot(*attitude.rpy, *(attitude.velocity or ())) < 1e6:
            raise Invalid("NaN or huge value")
        settings, attitudes = self._plan.settings, self.perception.attitudes
        source = "imu" if attitude.velocity is None else "odometry"
        time = self._timely(self._attitude_clocks[source], attitude.stamp, arrival)
        if source == settings.heading_source:
            attitudes.add(time, attitude.rpy)
        if attitude.velocity is not None:
            velocity = rotation(attitudes.at(time) or (0.0, 0.0, 0.0)).dot(attitude.velocity)
            self._odometry = (time, velocity[: self._dimension].tolist())

    @property
    def measured_velocity(self) -> list[float]:
        """The robot's velocity by its odometry, in the common frame; empty if that is absent or stale."""
        time, velocity = self._odometry
        return velocity if self._now - time <= self._window else []

    def _sense(self, measurement: Measurement, arrival: float) -> None:
        time = self._timely(self.sensor_clock, measurement.stamp, arrival)
        if measurement.stamp:
            self._seen.add(hash((measurement.stamp, *measurement.neighbours, measurement.values.tobytes())))
        self.sighted += [(time, batch) for batch in self.perception.sense(measurement, time)]
        self.last_report = max(self.last_report, time)

    def _scan(self, obstacles: Obstacles, scan: Scan, arrival: float) -> None:
        if scan.stamp and scan.stamp == self._scan_stamp:
            raise Invalid("duplicate")
        self._scan_stamp = scan.stamp
        obstacles.add(scan, self._timely(self._scan_clock, scan.stamp, arrival), arrival)

    def _hear(self, number: int, message: Broadcast, arrival: float) -> None:
        peer, tracker, dimension = self.peers[number - 1], self.perception.tracker, self._dimension
        peer.check(message, self._plan.fingerprint, dimension)
        stop, steering = message.steering[:2], message.steering[2:]
        self._steering.check(steering)
        shared = []
        if message.sightings and self.perception.shares_sightings:
            shared = list(unpack_sightings(message.sightings, peer.numbering, dimension))
        self._interlock.compare(stop)  # however late it is
        sent = peer.sent_at(message, arrival, self._now)
        if peer.heard == -math.inf and any(message.travelled):
            self.steps_of_moved_peer = max(self.steps_of_moved_peer, message.sequence)
        life = peer.life
        peer.note(message, sent, self._now)
        if life not in (None, peer.life):
            tracker.note_restart(number)
        if self.perception.awaits_placing and peer.estimate_of_us:
            self.perception.place_by_neighbour(number, sent, *peer.estimate_of_us)
        self._steering.merge(steering, sent)
        velocity = message.measured_velocity or message.velocity
        cruise = self._steering.velocity(message.formation_frame.yaw)
        heading = Heading(message.heading) if tracker.needs_headings else None
        tracker.add_input(number, sent, velocity, message.sequence, cruise, heading)
        if message.tag:
            tracker.tags.add(number, sent, message.tag)
        for age, sightings in shared:
            if self._now - sent + age > self._window + SAME_TIME:
                self._dropped["too late"] += 1
            else:
                tracker.add_sightings(sent - age, from_common_frame(sightings, dimension))
