"""What all of a planner's trips share: it hears the robots, waits while any cannot move, and gives orders."""

import math
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import Any, NamedTuple

from relfc_ros.agent.trip import PERIOD, Mode, TripOrder, TripReport
from relfc_ros.control.steering import LAST_ZEROS
from relfc_ros.navigation.course import Course
from relfc_ros.navigation.party import Party
from relfc_ros.navigation.terrain import Sizes
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.planar import listed

_ANSWERING, _SILENCE = 3.0, 1.5  # s for the robots to answer, and after which one is not heard
_HINDERED = 45.0  # s for which it waits for a robot
REPLACED, NO_ANSWER = "another goal has taken its place", "no robot answers"


class Outcome(IntEnum):
    UNDER_WAY = 0
    ARRIVED = 1
    ENDED = 2


class Status(NamedTuple):
    """TripStatus.msg describes the fields."""

    outcome: Outcome
    text: str
    goal: complex | None = None
    remaining: float = math.nan

    @property
    def progress(self) -> str:
        return self.text + f", {self.remaining:.1f} m to go" * (self.remaining >= 0.05 and not self.outcome)


class Trip(ABC):
    """Its party is the robots that take its `number`. A `time` counts from its start, and `now` does not."""

    def __init__(self, scenario: Scenario, number: int, now: float) -> None:
        settings = scenario.settings
        self._fingerprint, self._number, self._began = scenario.fingerprint, number, now
        self._sizes, self._party = (
            Sizes.of(settings),
            Party(len(scenario.names), settings.timeout(_SILENCE)),
        )
        self._refusals: dict[str, str] = {}  # of the robots that never set off
        self._root, self._sequence, self._holds_left, self._stepped = 0, 0, LAST_ZEROS, -math.inf
        self._trouble: tuple[float, float] | None = None  # the patience that it has, and since when
        self.course: Course | None = None
        self.status = Status(Outcome.UNDER_WAY, "waiting for the robots")

    def hear(self, name: str, report: TripReport, now: float) -> None:
        last = self._party.reports.get(name)
        if self.status.outcome or not report.trip or (last and 0 <= last.stamp - report.stamp < _SILENCE):
            return
        if report.fingerprint != self._fingerprint:
            self.end(f"{name} runs another scenario")
        elif refusal := report.refusal if report.trip == self._number else REPLACED:
            self._refusals[name] = refusal
            if last and not report.has_left:
                self.end(refusal)
        else:
            self._party.hear(name, report, now)
            if self.course and len(report.ranges):
                self.course.see(name, report, now - self._began)

    def end(self, reason: str, outcome: Outcome = Outcome.ENDED) -> None:
        """End the trip, unless it is over. The next few orders tell the robots to stand."""
        self._note(outcome=outcome, text=reason)

    def step(self, now: float) -> TripOrder | None:
        """The order to send now, if any."""
        if now - self._stepped < 0.8 * PERIOD or not self._holds_left:
            return None
        self._stepped = now
        course = None if self.status.outcome else self._steer(now)
        self._holds_left -= bool(self.status.outcome)
        if self.status.outcome or not course or course.mode == Mode.HOLD:
            return self.hold(now)
        offsets, waypoints = self._party.offsets, course.waypoints
        rows = [(*listed(place - offsets[name]), speed) for name, (place, speed) in waypoints.items()]
        return self.hold(now)._replace(
            mode=int(course.mode),
            velocity=listed(complex(course.velocity)),
            robots=list(waypoints),
            waypoints=[float(number) for row in rows for number in row],
        )

    def hold(self, now: float) -> TripOrder:
        """An order to stand, which also asks the robots to report."""
        self._sequence += 1
        return TripOrder(now, self._number, self._sequence, now - self._began)

    @abstractmethod
    def _set_course(self, heading: float, time: float) -> Course | None:
        """Once the party is complete. `heading` is the formation's. None if that ends the trip."""

    @abstractmethod
    def _follow(self, course: Course, time: float) -> None:
        """Say how the trip stands after the course has steered, or end it."""

    def _steer(self, now: float) -> Course | None:
        party, time = self._party, now - self._began
        refusals = [
            text for name, text in self._refusals.items() if not party.reports or name in party.unheard
        ]
        if refusals or not party.reports:
            self._wait(min(refusals, default=NO_ANSWER), _ANSWERING, time)
            return None
        if hindrance := party.hindrance(now):
            self._wait(hindrance, _HINDERED, time)
            if self.course:
                self.course.pause()
            return None
        party.update(now)
        report = next(iter(party.reports.values()))
        if not self.course:
            self.course, self._root = self._set_course(report.heading, time), report.root
        if report.root != self._root:
            self.end("the robots have lost their axes, and with them the way")
        if self.course:
            self.course.steer(time)
            self._follow(self.course, time)
        return self.course

    def _wait(self, reason: str, patience: float, time: float) -> None:
        """Give up once the same kind of trouble has lasted this long."""
        if not self._trouble or self._trouble[0] != patience:
            self._trouble = patience, time
        if time - self._trouble[1] > patience:
            self.end(reason)
        elif time > _SILENCE:
            self._note(text=f"waiting: {reason}")

    def _go_on(self, doing: str) -> None:
        self._trouble = None
        self._note(text=doing)

    def _note(self, **news: Any) -> None:
        if not self.status.outcome:
            self.status = self.status._replace(**news)
