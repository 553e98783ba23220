"""What has been heard from one neighbour, and the checks on what it sends."""

import math
from collections.abc import Sequence

from relfc_ros.agent.broadcast import Broadcast, FrameClaim, State
from relfc_ros.agent.broadcast_checks import BroadcastChecker
from relfc_ros.agent.checks.failures import FailedCheck
from relfc_ros.agent.checks.recent_sightings import Sighting
from relfc_ros.agent.holds import NO_HOLD, Hold
from relfc_ros.agent.silence import SilenceLimit
from relfc_ros.control.laws import Frame
from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.sightings import SAME_TIME, Invalid
from relfc_ros.sensing.vectors import added, difference
from relfc_ros.settings.schema import RobotSettings

_REMEMBERED = 2048


class Seen:
    """Tells a message from its duplicates, in bounded memory."""

    def __init__(self, capacity: int = _REMEMBERED) -> None:
        self._capacity = capacity
        self._keys: dict[object, None] = {}

    def add(self, key: object) -> None:
        if key in self._keys:
            raise Invalid("duplicate")
        self._keys[key] = None
        if len(self._keys) > 2 * self._capacity:
            self._keys = dict.fromkeys(list(self._keys)[self._capacity :])


class Peer:
    """One neighbour, as its messages describe it. Until it has had time to speak, it is taken to be there.

    `numbering` is its entry in `AgentPlan.numberings`, and `start` is when this robot began to listen.
    """

    def __init__(self, numbering: Sequence[int], start: float, settings: RobotSettings) -> None:
        window, period = settings.timeout(settings.estimator.window), settings.control.period
        self.numbering = numbering
        self.clock = ForeignClock(window)
        self.echo = (0.0, 0.0)  # its last stamp, and when that arrived
        self.heard = -math.inf  # when its newest message was sent
        self.last_word = -math.inf  # the same, counting messages that came too late to be used
        self._start = start
        self._silence = SilenceLimit(settings.timeout(settings.safety.link_timeout), period)
        self.state: int = State.ACTIVE
        self.alarm = 0
        self.last_idle = -math.inf  # when it last said that it was not part of the formation
        self.is_foreign = False  # its last message was of another scenario
        self.frame: Frame | None = None
        self.claim = FrameClaim()
        self.yaw_of_us = math.nan  # the direction of our x axis along its axes
        #: The angle from our axes to its axes; None while the two robots do not agree on it.
        self.turn: float | None = 0.0 if settings.heading.shared else None
        self.velocity: Sequence[float] = ()  # as last commanded
        self.own_velocity: Sequence[float] = ()  # the same along its own axes
        self.wind_offer: Sequence[float] = ()  # its wind command, less half its estimate of our wind
        self.life: tuple[int, int] | None = None  # its boot id and its count of fresh starts
        self.estimate_of_us: tuple[Sequence[float], float] | None = None  # along its axes, at `heard`
        self.sighting_of_us: Sighting | None = None
        self.reshaping = 0
        self.hold = NO_HOLD
        self.failed_checks: Sequence[FailedCheck] = ()
        self._travelled: Sequence[float] = ()
        self._checker = BroadcastChecker(len(numbering) - 1)
        self._counted: tuple[int, Sequence[float]] | None = None  # its last boot id and `travelled`
        self._window = window
        self._our_index = numbering.index(0) - 1  # among its neighbours
        self._boot_id: int | None = None
        self._seen = Seen(math.ceil(4 * window / period))

    def is_heard(self, now: float) -> bool:
        """Whether it has spoken lately."""
        return self._silence.allows(now - self.heard)

    def is_expected(self, now: float) -> bool:
        """Whether it has spoken lately, or has not yet had time to."""
        return self._silence.allows(now - self.heard) or self._silence.allows(now - self._start)

    def is_in_reach(self, now: float) -> bool:
        """Whether it is expected, or has at least sent something that came too late to be used."""
        return self.is_expected(now) or now - self.last_word <= self._silence.link_timeout

    def check(self, message: Broadcast, fingerprint: int, dimension: int) -> None:
        """Raise Invalid unless the message is well formed, and of this scenario."""
        self.is_foreign = message.fingerprint != fingerprint
        if self.is_foreign:
            raise Invalid("another scenario")
        self._checker.check(message, dimension)

    def sent_at(self, message: Broadcast, arrival: float, now: float) -> float:
        """When the message was sent, by our clock. Raises Invalid for a duplicate or a late one."""
        self._seen.add((message.boot_id, message.sequence))
        if message.boot_id != self._boot_id:
            self._boot_id, self.clock = message.boot_id, ForeignClock(self._window)
        our_stamp, their_arrival = message.echoes[2 * self._our_index : 2 * self._our_index + 2]
        sent = self.clock.local(message.stamp, arrival, their_arrival - our_stamp if our_stamp else None)
        self.echo = (message.stamp, arrival)
        if sent >= self.last_word:  # a frame does not age, and robots that differ on it chase each other
            self.last_word = sent
            self.frame = Frame(message.frame[0], tuple(message.frame[1:])) if message.frame else None
        if now - sent > self._window + SAME_TIME:
            raise Invalid("too late")
        return sent

    def note(self, message: Broadcast, sent: float, now: float) -> None:
        """Keep what the message says of the sender, unless a newer one has come already."""
        if sent >= self.heard:
            self._silence.note(sent - self.heard, now - sent)
            self.heard = sent
            self.state, self.alarm = message.state, message.alarm
            if self.state == State.PAUSED and self._hears_nobody(message):
                self.state = State.WAITING  # it stands whatever we do, so it is no part of the formation
            if self.state < State.PAUSED:
                self.last_idle = sent
            self._note_links(message, sent)

    def travelled_by(self, now: float) -> list[float] | None:
        """The integral of its commands up to `now`, in m, or None if it does not say."""
        if self.turn is None or not self._travelled:
            return None
        return added(self._travelled, self.velocity, min(now - self.heard, self._window))

    def _hears_nobody(self, message: Broadcast) -> bool:
        """Whether each of the sender's neighbours has been silent to it, by the stamps that it echoes."""
        stamps, arrivals = message.echoes[::2], message.echoes[1::2]
        heard = [arrival for stamp, arrival in zip(stamps, arrivals) if stamp]
        return message.stamp - max(heard, default=-math.inf) > self._silence.link_timeout

    def _note_links(self, message: Broadcast, sent: float) -> None:
        size, index, turn = len(message.velocity), self._our_index, self.turn or 0.0
        ours = slice(index * size, (index + 1) * size)  # of a field with a vector for each of its neighbours
        self.velocity, self.own_velocity = rotated(message.velocity, turn), message.velocity
        self.claim = message.formation_frame
        self.yaw_of_us = message.yaws[index] if message.yaws else math.nan
        self.failed_checks, self.reshaping = message.failed_checks, message.reshaping
        held = message.held_robot
        self.hold = Hold(held, message.held_pace, message.held_hops) if held else NO_HOLD
        self.life = (message.boot_id, message.fresh_starts)
        self.wind_offer = added(message.wind_command, message.winds[ours], -0.5) if message.winds else ()
        self.estimate_of_us = self.sighting_of_us = None
        if message.estimates and (variance := message.estimate_variances[index]) < math.inf:
            self.estimate_of_us = (message.estimates[ours], variance)
        has_timed_sightings = message.last_sightings and not self.clock.is_guessed
        if has_timed_sightings and (age := message.sighting_ages[index]) < math.inf:
            value = rotated(message.last_sightings[ours], turn)
            self.sighting_of_us = Sighting(sent - age, value, message.sighting_variances[index])
        if way := message.travelled:
            if self._counted and self._counted[0] == message.boot_id:
                way = difference(way, self._counted[1])
            self._travelled = added(self._travelled or [0.0] * size, rotated(way, turn))
            self._counted = (message.boot_id, message.travelled)
