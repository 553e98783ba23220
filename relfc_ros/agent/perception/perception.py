"""Takes a robot's own readings and its neighbours' messages to its localiser."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from relfc_ros.agent.broadcast import Broadcast
from relfc_ros.agent.io.inbox import Inbox
from relfc_ros.agent.perception.channel import Channel, Reading
from relfc_ros.agent.perception.laser.scanner import Known, Scanner, View
from relfc_ros.agent.perception.occlusion import hidden
from relfc_ros.agent.perception.odometry import Odometer, Odometry
from relfc_ros.agent.perception.own_sightings import Sighting, add_sightings
from relfc_ros.agent.perception.surroundings import Surveyor
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.swarm.peers import Heard
from relfc_ros.agent.world import Sight
from relfc_ros.control.bases.base import Command
from relfc_ros.estimation.gates.base import threshold
from relfc_ros.estimation.lifecycle import Confirmations
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.timeline import Judged
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import SAME_TIME, Sightings

_NO_LASER = View()


class Perception:
    """A robot's channels, odometry and localiser, which know nothing at `start` but its `odometer`.

    All times are on the robot's own clock.
    """

    def __init__(self, plan: AgentPlan, inbox: Inbox, start: float, odometer: Odometer) -> None:
        settings, count = plan.settings, len(plan.neighbours)
        self._plan, self._inbox, self._start = plan, inbox, start
        self._window, self._still = settings.filter_window, [0.0] * plan.dimension
        self.localiser = Localiser(settings, plan.team, start)
        self.shares_sightings = self.localiser.filter.uses_shared_sightings
        self.odometry = Odometry(plan, odometer)
        self.channels = {
            number: Channel(plan, number, self.odometry.attitudes) for number in settings.carried
        }
        self.distrusted: Collection[int] = ()  # the sensors whose readings it only watches
        self.scanner = Scanner(plan, self.odometry.attitudes, start) if settings.reads_laser else None
        self.surveyor = Surveyor(plan, self.scanner.obstacles if self.scanner else None, self.localiser)
        self._known = Known(start, self.localiser.filter.poses(), [-math.inf] * count)
        self._confirmations = Confirmations(count, bool(plan.model.gate))
        self._keeps_sightings = settings.safety.checks or settings.can_search
        self._latest: dict[int, list[Sighting | None]] = {number: [None] * count for number in self.channels}
        self._vectors: list[Sighting | None] = [None] * count
        self._minds_occlusion = settings.looks_around or settings.reads_laser
        has_no_start = settings.heading.shared and plan.model.initial_sigma is None
        #: The neighbours that ranges alone cannot place.
        self._unplaceable = set(plan.neighbours if has_no_start and settings.ranges_alone else ())
        self._last_overruled = self._last_direction = self._last_watched = -math.inf
        self.rejected = 0
        self.consistency = 1.0  # a running mean of the scores; 1 when the noise settings are right
        for name in plan.neighbours:  # unheard: perhaps standing, perhaps not
            self.localiser.add_motion(name, start - self._window, self._still, -2)

    def take_message(self, heard: Heard, now: float, cruise: Sequence[float] | None) -> None:
        """Take a neighbour's motion and sightings. `cruise` is the formation's velocity along its axes."""
        sender, sent, message, report = heard.sender, heard.sent, heard.message, heard.report
        size = self._plan.dimension
        if heard.has_restarted:
            self.localiser.note_restart(sender)
        if heard.has_restarted and message.laser.position:  # no blob has a tag to say that it was moved
            self.localiser.forget(sender, sent)
        if self.scanner:
            self.scanner.hear(heard)
        if sender in self._unplaceable and report.estimate:  # so start from its estimate of us
            ends, covariance = ((self.localiser.rows[sender],), (0,)), report.estimate_variance * np.eye(size)
            sighting = Sightings(*ends, np.array([report.estimate]), covariance[None])
            self.localiser.add_sightings(sent, from_common_frame(sighting, size))
            self._unplaceable.remove(sender)
        take_motion(self.localiser, sender, message, sent, message.sequence, cruise)
        for age, sightings in heard.sightings:
            if now - sent + age > self._window + SAME_TIME:
                self._inbox.dropped["too late"] += 1
            else:
                self.localiser.add_sightings(sent - age, sightings)
                if 0 in sightings.targets and not sightings.model.gives_ranges:
                    self._last_watched = now

    def sense(self, now: float, elapsed: float, command: Command) -> Sight:
        """Take the readings of the `elapsed` seconds since the last step, which gave this command."""
        inbox, localiser, base_timeout = self._inbox, self.localiser, self._plan.settings.base_timeout
        if elapsed > base_timeout:  # we stalled, and the base stopped
            localiser.add_motion(self._plan.name, now - elapsed + base_timeout, self._still)
        inbox.drain(inbox.attitudes, now, self.odometry.take)
        body = self.odometry.advance(now, elapsed, command)
        readings: list[Reading | None] = []
        for number, queue in inbox.measurements.items():
            readings += inbox.drain(queue, now, self.channels[number].take)
        if self.scanner:
            self.scanner.advance(now, body)
            readings += inbox.drain(inbox.scans, now, self._take_scan, self.scanner)
        read: list[tuple[float, RawSightings]] = []
        for reading in filter(None, readings):
            read += [(reading.time, batch) for batch in reading.linked]
            self.surveyor.take_reading(reading)
        sighted = [(time, batch) for time, batch in read if batch.sensor not in self.distrusted]
        for time, batch in sighted:
            localiser.add_sightings(time, batch)
            self._last_direction = self._last_direction if batch.model.gives_ranges else now
        new = self._keep(read, command.turn_rate) if self._keeps_sightings else []
        for judged in localiser.advance(now):
            self._note(judged)
        return self.sight(now, sighted, new)

    def sight(
        self,
        now: float,
        sighted: Sequence[tuple[float, RawSightings]] = (),
        new: Sequence[tuple[int, Sighting]] = (),
    ) -> Sight:
        confirmations, obstacles = self._confirmations, self.surveyor.obstacles
        poses, points = self.localiser.filter.poses(), obstacles.points if obstacles else np.empty((0, 2))
        self._known = Known(now, poses, confirmations.confirmed)
        return Sight(
            poses,
            self.localiser.winds(),
            sighted,
            new,
            {number: tuple(latest) for number, latest in self._latest.items()},
            tuple(self._vectors),
            hidden(poses.estimate, points) if self._minds_occlusion else [False] * len(self._vectors),
            confirmations.tentative(now),
            tuple(confirmations.sighted),
            tuple(confirmations.confirmed),
            self._last_overruled,
            self._last_direction,
            self._last_watched,
            {
                number: each.last_report
                for number, each in self.channels.items()
                if number not in self.distrusted
            },
            self.scanner.view(now, self.odometry.body) if self.scanner else _NO_LASER,
            self._start,
        )

    def _take_scan(self, scan: Scan, arrival: float, now: float, scanner: Scanner) -> Reading | None:
        if not (named := scanner.take(scan, arrival, now, self._known)):
            return None
        for robot in scanner.misplaced:
            self.localiser.forget(robot, named.stamp)
        return self.channels[named.sensor].read(named, named.stamp)

    def _keep(
        self, read: Sequence[tuple[float, RawSightings]], turn_rate: float
    ) -> list[tuple[int, Sighting]]:
        """Keep the latest sightings, and return those of the sensors that it trusts."""
        trusted = []
        for time, batch in read:
            new = add_sightings(self._latest[batch.sensor], time, batch, turn_rate)
            if batch.sensor not in self.distrusted:
                trusted += new
                for row, sighting in new if batch.model.gives_vectors else ():
                    self._vectors[row] = sighting
        return trusted

    def _note(self, judged: Judged) -> None:
        (time, sightings, verdict), gate = judged, self._plan.model.gate
        bound = (
            threshold(gate, 1 if sightings.model.gives_ranges else self._plan.dimension) if gate else math.inf
        )
        for observer, target, score, accepted in zip(sightings.observers, sightings.targets, *verdict):
            if accepted:
                self._confirmations.note(time, observer, target)
                if score > bound and not (observer and target):
                    self._last_overruled = max(self._last_overruled, time)
            if not observer:
                self.rejected += not accepted
                if score >= 0:  # not NaN. The cap keeps an outlier from swamping the mean.
                    self.consistency += 0.01 * ((score if score < 10.0 else 10.0) - self.consistency)


def take_motion(
    localiser: Localiser,
    sender: str,
    message: Broadcast,
    sent: float,
    sequence: int | None = None,
    cruise: Sequence[float] | None = None,
) -> None:
    """Give a localiser the motion that a message reports. Without a `sequence`, none is taken to be lost."""
    velocity = message.measured_velocity or message.velocity
    localiser.add_motion(sender, sent, velocity, sequence, cruise, message.heading)
    if message.tag:
        localiser.add_tag(sender, sent, message.tag)
