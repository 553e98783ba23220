"""The radio's view of each neighbour: its clock, whether it is heard, and what it last said."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relfc_ros.agent.broadcast import Broadcast, Report, State
from relfc_ros.agent.io.validation import check_broadcast, read_shared
from relfc_ros.agent.perception.own_sightings import Sighting
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.swarm.silence import SilenceLimit
from relfc_ros.control.targets import ShapeFit
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.sensing.clocks import ForeignClock, Seen
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.sightings import SAME_TIME, Invalid
from relfc_ros.sensing.vectors import added, difference

_NO_REPORT = Report()


@dataclass(slots=True)
class Heard:
    """A neighbour's message that came in time."""

    sender: str
    sent: float  # by our clock
    message: Broadcast
    report: Report  # what it says of us
    sightings: Sequence[
        tuple[float, RawSightings]
    ]  # with their ages, and numbered as our filter has the robots
    has_restarted: bool  # it has dropped all its estimates since its last message


class Neighbour(NamedTuple):
    """One neighbour at one step, as its messages describe it. Times are by our clock."""

    name: str
    is_heard: bool  # it has spoken lately
    is_expected: bool  # or has not yet had time to; but not if it has left
    is_in_reach: bool  # or has at least sent something that came too late to be used
    is_foreign: bool  # its last message was of another scenario
    has_left: bool  # by the operator's order, or as a spare
    loss: float  # the share of its messages that are lost
    sent: float  # its newest message
    last_arrival: float  # of any message, even one that came too late
    last_timely: float  # the same of one that came in time
    last_idle: float  # when it last said that it was not part of the formation
    echo: tuple[float, float]  # its last stamp, and when that arrived
    state: int
    message: Broadcast  # the newest, whose vectors are along its own axes
    report: Report  # what that says of us
    fit: ShapeFit | None  # from its last word, since a fit does not age
    velocity: Sequence[float]  # as last commanded, along our axes
    had_travelled: Sequence[float] | None  # the integral of that; None unless it is heard, on known axes
    held_for: float  # s for which that velocity has held since
    sighting_of_us: Sighting | None

    @property
    def travelled(self) -> list[float] | None:
        return None if self.had_travelled is None else added(self.had_travelled, self.velocity, self.held_for)


class Peer:
    """Follows the messages of the plan's neighbour in this `row`, from the time `start` on."""

    def __init__(self, plan: AgentPlan, row: int, start: float) -> None:
        settings, still = plan.settings, [0.0] * plan.dimension
        self.name, self._plan, self._number, self._start = plan.neighbours[row], plan, row + 1, start
        self._window = settings.radio_window
        self._silence = SilenceLimit(settings.timeout(settings.safety.link_timeout), settings.control.period)
        self._seen = Seen(math.ceil(4 * self._window / settings.control.period))
        others = [sum(link) - self._number for link in plan.cross_links if self._number in link]
        self._linked = {plan.name: 0} | {plan.neighbours[number - 1]: number for number in others}
        self.clock = ForeignClock(self._window)
        self._boot_id: int | None = None  # whose clock that is
        self._echo, self._is_foreign = (0.0, 0.0), False
        self._sent = self._last_word = self._last_idle = self._last_arrival = self._last_timely = -math.inf
        self._state: int = State.ACTIVE  # until it has had time to speak, it is taken to be there
        self._message, self._report = Broadcast(0.0, 0, -1, 0, self._state, still), _NO_REPORT
        self._fit: ShapeFit | None = None
        self._velocity: Sequence[float] = still
        self._travelled = still
        self._sighting_of_us: Sighting | None = None
        #: How many steps it had taken when it was first heard, if it had moved by then.
        self.head_start = 0

    def check(self, message: Broadcast, shares_sightings: bool) -> list[tuple[float, RawSightings]]:
        """Raise Invalid unless the message is well formed, and of this scenario. Returns its sightings."""
        plan, sensors = self._plan, len(self._plan.settings.all_sensors)
        self._is_foreign = message.fingerprint != plan.fingerprint
        if self._is_foreign:
            raise Invalid("another scenario")
        check_broadcast(message, message.neighbours.get(plan.name, _NO_REPORT), plan.dimension, sensors)
        if not (shares_sightings and message.sightings):
            return []
        return read_shared(
            message.sightings, self._number, self._linked, plan.robots, plan.dimension, sensors
        )

    def take(
        self,
        message: Broadcast,
        sightings: list[tuple[float, RawSightings]],
        arrival: float,
        now: float,
        turn: float,
    ) -> Heard:
        """Take a checked message, or raise Invalid if it is a duplicate or too late.

        `turn` is the angle from our axes to the sender's.
        """
        self._seen.add((message.boot_id, message.sequence))
        if message.boot_id != self._boot_id:
            self._boot_id, self.clock = message.boot_id, ForeignClock(self._window)
        report, last = message.neighbours.get(self._plan.name, _NO_REPORT), self._message
        outbound = report.echo_arrival - report.echo_stamp if report.echo_stamp else None
        sent, self._echo = self.clock.local(message.stamp, arrival, outbound), (message.stamp, arrival)
        self._last_arrival = arrival
        if sent >= self._last_word:
            self._last_word, self._fit = sent, message.formation_frame.fit
        if now - sent > self._window + SAME_TIME:
            raise Invalid("too late")
        has_restarted, self._last_timely = False, arrival
        if sent >= self._sent:
            if self._sent > -math.inf:
                has_restarted = message.boot_id != last.boot_id or message.fresh_starts != last.fresh_starts
            elif any(message.travelled):
                self.head_start = message.sequence
            self._silence.note(sent - self._sent, now - sent)
            self._keep(message, report, sent, turn)
        return Heard(self.name, sent, message, report, sightings, has_restarted)

    def snapshot(self, now: float, knows_axes: bool, has_left: bool) -> Neighbour:
        silence, age = self._silence, now - self._sent
        is_heard = silence.allows(age)
        is_expected = (is_heard or silence.allows(now - self._start)) and not has_left
        return Neighbour(
            self.name,
            is_heard,
            is_expected,
            is_expected or now - self._last_arrival <= silence.link_timeout,
            self._is_foreign,
            has_left,
            silence.loss,
            self._sent,
            self._last_arrival,
            self._last_timely,
            self._last_idle,
            self._echo,
            self._state,
            self._message,
            self._report,
            self._fit,
            self._velocity,
            self._travelled if is_heard and knows_axes else None,
            age if age < self._window else self._window,
            self._sighting_of_us,
        )

    def _keep(self, message: Broadcast, report: Report, sent: float, turn: float) -> None:
        if way := message.travelled:
            if message.boot_id == self._message.boot_id and self._message.travelled:
                way = difference(way, self._message.travelled)
            self._travelled = added(self._travelled, rotated(way, turn) if turn else way)
        self._message, self._report, self._sent, self._state = message, report, sent, message.state
        if message.state == State.PAUSED and self._hears_nobody(message):
            self._state = State.WAITING  # it stands whatever we do, so it is no part of the formation
        if self._state < State.PAUSED:
            self._last_idle = sent
        self._velocity = rotated(message.velocity, turn) if turn else message.velocity
        self._sighting_of_us = None
        if report.sighting and not self.clock.is_guessed:
            value = rotated(report.sighting, turn) if turn else report.sighting
            self._sighting_of_us = Sighting(sent - report.sighting_age, value, report.sighting_variance)

    def _hears_nobody(self, message: Broadcast) -> bool:
        """Whether each of the sender's neighbours has been silent to it, by the stamps that it echoes."""
        heard = [report.echo_arrival for report in message.neighbours.values() if report.echo_stamp]
        return message.stamp - max(heard, default=-math.inf) > self._silence.link_timeout
