"""One trip to a goal, from the first report to its end. It takes time as an argument and does no I/O."""

import cmath
import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.trip import PERIOD, Mode, TripOrder, TripReport
from relfc_ros.control.steering import LAST_ZEROS
from relfc_ros.errors import InputError
from relfc_ros.navigation.course import Course, MappedCourse
from relfc_ros.navigation.party import Party, is_sound
from relfc_ros.navigation.search import length
from relfc_ros.navigation.terrain import Sizes
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.planar import listed
from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.settings.rehearsal import FARTHEST_GOAL

ARRIVED = 0.3  # m from the goal
_FORMED, _FORMING = 0.06, 12.0  # m from its place that each robot must be within, or the s that it waits
_OUT_OF_SHAPE = 0.3  # m, which is then too far
_ANSWERING, _SILENCE = 3.0, 1.5  # s for the robots to answer, and after which one is not heard
_HINDERED, _NO_WAY, _NO_HEADWAY = 45.0, 20.0, 90.0  # s after which it gives up
_NEARER, _NEW_CELLS = 0.5, 200  # m of route, and cells of the map, that count as headway
_RETHOUGHT, _MOST_RETHINKS = 2.0, 8  # m by which a route grows when it is another, and how often that counts
REPLACED, NO_ANSWER = "another goal has taken its place", "no robot answers"


class Goal(NamedTuple):
    """Where the formation's centre is to go, in m."""

    place: complex
    is_relative: bool = True  # in formation_base_link as that is at the start, or else in formation_odom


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


def check_goal(goal: Goal) -> None:
    """Raise InputError for a goal that is not finite, or is relative and too far."""
    if not cmath.isfinite(goal.place):
        raise InputError("the goal is not finite")
    if goal.is_relative and (distance := math.hypot(*listed(goal.place))) > FARTHEST_GOAL:
        raise InputError(
            f"the goal is {distance:.4g} m away, past the limit of {FARTHEST_GOAL:g} m. Go in stages"
        )


class Planner:
    """Give it each robot's report, and call `step` at least ten times a second. Then see `status`.

    `number` must differ from any other trip's. A goal that is refused at once raises InputError.
    """

    def __init__(self, scenario: Scenario, goal: Goal, number: int, now: float) -> None:
        settings = scenario.settings
        check_goal(goal)
        if not settings.is_driven:
            raise InputError("with `control.law: none` the robots only estimate, and go nowhere")
        self._scenario, self._goal, self._number, self._began = scenario, goal, number, now
        self._party = Party(settings.shape_floats, settings.timeout(_SILENCE))
        self._refusals: dict[str, str] = {}  # of the robots that never set off
        self._root, self._sequence, self._holds_left = 0, 0, LAST_ZEROS
        self._stepped = -math.inf
        self._trouble: tuple[float, float] | None = None  # the patience that it has, and since when
        self._headway, self._at_the_end = _Headway(), math.inf
        self.course: Course | None = None
        self.status = Status(Outcome.UNDER_WAY, "waiting for the robots")

    def hear(self, name: str, report: TripReport, now: float) -> None:
        party, last = self._party, self._party.reports.get(name)
        if (
            self.status.outcome
            or not (report.trip and is_sound(report))
            or (last and 0 <= last.stamp - report.stamp < _SILENCE)
        ):
            return
        if report.fingerprint != self._scenario.fingerprint:
            self.end(f"{name} runs another scenario")
        elif refusal := report.refusal if report.trip == self._number else REPLACED:
            self._refusals[name] = refusal
            if last and not report.has_left:
                self.end(refusal)
        else:
            party.hear(name, report, now)
            if self.course and len(report.ranges):
                self.course.see(name, report, now - self._began)

    def end(self, reason: str, outcome: Outcome = Outcome.ENDED) -> None:
        """End the trip, unless it is over. The next orders tell the robots to stand."""
        if not self.status.outcome:
            self.status = self.status._replace(outcome=outcome, text=reason)

    def step(self, now: float) -> TripOrder | None:
        """The order to send now, if any."""
        if now - self._stepped < 0.8 * PERIOD - SAME_TIME or not self._holds_left:
            return None
        self._stepped = now
        course = None if self.status.outcome else self._steer(now)
        self._holds_left -= bool(self.status.outcome)
        if self.status.outcome or not course or course.mode == Mode.HOLD:
            return self.hold(now)
        offsets, waypoints = self._party.offsets, course.waypoints
        return self.hold(now)._replace(
            mode=int(course.mode),
            velocity=listed(complex(course.velocity)),
            robots=list(waypoints),
            waypoints=[
                float(number)
                for name, (place, speed) in waypoints.items()
                for number in (*listed(place - offsets[name]), speed)
            ],
        )

    def hold(self, now: float) -> TripOrder:
        """An order to stand, which also asks the robots to report."""
        self._sequence += 1
        return TripOrder(now, self._number, self._sequence, now - self._began)

    def _steer(self, now: float) -> Course | None:
        party, time = self._party, now - self._began
        refusals = [
            text for name, text in self._refusals.items() if name in party.unheard or not party.reports
        ]
        if refusals or not party.reports:
            self._wait(min(refusals, default=NO_ANSWER), _ANSWERING, time)
            return None
        if hindrance := party.hindrance(now):
            self._wait(hindrance, _HINDERED, time)
            if self.course:
                self.course.pause()
            return None
        party.update(now, not (self.course and self.course.is_in_file))
        report = next(iter(party.reports.values()))
        if not (course := self.course or self._set_course(report, time)):
            return None
        if report.root != self._root:
            self.end("the robots have lost their axes, so the goal is not known any more")
        course.steer(time)
        remaining = math.nan if course.route is None else length(course.route)
        self.status = self.status._replace(remaining=remaining)
        if course.obstruction:
            self._wait(course.obstruction, _NO_WAY, time)
        elif course.is_at_the_end or time > self._at_the_end:
            self._finish(course, time)
        else:
            self._go_on(course, time)
        return course

    def _set_course(self, report: TripReport, time: float) -> Course | None:
        party, (goal, is_relative), sizes = self._party, self._goal, Sizes.of(self._scenario.settings)
        if is_relative:
            goal = party.centre + goal * cmath.rect(1, report.heading)
        elif not any(each.centre for each in party.reports.values()):
            self.end("formation_odom needs `control.agreement`. Give the goal in formation_base_link")
            return None
        try:
            check_goal(self._goal if is_relative else Goal(goal - party.centre))
        except InputError as error:
            self.end(str(error))
            return None
        self.course = (
            MappedCourse(sizes, party, goal, time) if sizes.clearance else Course(sizes, party, goal)
        )
        self._root, self.status = report.root, self.status._replace(goal=goal)
        return self.course

    def _wait(self, reason: str, patience: float, time: float) -> None:
        """Give up once the same kind of trouble has lasted this long."""
        if not self._trouble or self._trouble[0] != patience:
            self._trouble = patience, time
        if time - self._trouble[1] > patience:
            self.end(reason)
        self._say(f"waiting: {reason}" if self.course or time > _SILENCE else self.status.text)

    def _go_on(self, course: Course, time: float) -> None:
        self._trouble, party = None, self._party
        yielding = [name for name, report in party.reports.items() if report.is_yielding]
        doing = {Mode.HOLD: "looking round", Mode.SHAPE: "on its way", Mode.FILE: "on its way in single file"}
        self._say(
            doing[course.mode]
            + "".join(f", and {name} yields to something that moves" for name in yielding[:1])
        )
        known = np.count_nonzero(course.survey.is_known) if course.survey else 0
        if self._headway.lacking_for(self.status.remaining, known, time) > _NO_HEADWAY:
            self.end(f"it has got no nearer for {_NO_HEADWAY:g} s, with {self.status.remaining:.1f} m to go")

    def _finish(self, course: Course, time: float) -> None:
        party, self._trouble = self._party, None
        self._at_the_end = min(self._at_the_end, time)
        self._say("taking its shape at the goal")
        if time - self._at_the_end < _FORMING and (
            course.is_in_file or not course.is_at_the_end or party.misfit > _FORMED
        ):
            return
        if course.is_in_file:
            if course.is_at_the_end:
                self.end("the shape has no room near the goal, so the robots stand there in single file")
        elif abs(course.end - course.goal) > ARRIVED - 0.1:
            self.end(
                f"the shape has no room at the goal, so it stands {abs(party.centre - course.goal):.1f} m from it"
            )
        elif party.misfit > _OUT_OF_SHAPE:
            self.end(f"it is at the goal, but a robot stays {party.misfit:.1f} m from its place")
        elif abs(party.centre - course.goal) < ARRIVED - 0.05:
            self.end("arrived", Outcome.ARRIVED)
        self._at_the_end = math.inf

    def _say(self, text: str) -> None:
        if not self.status.outcome:
            self.status = self.status._replace(text=text)


class _Headway:
    """A trip gets on while its route shrinks or its map grows. Another route gets a few fresh chances."""

    def __init__(self) -> None:
        self._shortest, self._last, self._known, self._rethinks, self._since = (
            math.inf,
            math.inf,
            0,
            0,
            math.inf,
        )

    def lacking_for(self, remaining: float, known: int, time: float) -> float:
        is_rethought = remaining > self._last + _RETHOUGHT and self._rethinks < _MOST_RETHINKS
        if known > self._known + _NEW_CELLS or remaining < self._shortest - _NEARER or is_rethought:
            self._rethinks += known <= self._known + _NEW_CELLS and is_rethought
            self._shortest, self._known, self._since = remaining, known, time
        self._last = remaining
        return time - self._since
