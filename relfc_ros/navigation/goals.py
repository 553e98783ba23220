"""A trip to a goal: when it has arrived, and when it gives up."""

import cmath
import math
from typing import NamedTuple

from relfc_ros.agent.trip import Mode
from relfc_ros.errors import InputError
from relfc_ros.navigation.course import Course, MappedCourse
from relfc_ros.navigation.search import length
from relfc_ros.navigation.trip import Outcome, Trip
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.planar import listed
from relfc_ros.settings.rehearsal import FARTHEST_GOAL

_ARRIVED = 0.25  # m from the goal, by the robots' own account
_FORMED, _FORMING = 0.06, 12.0  # m from its place that each robot must be within, or the s that it waits
_OUT_OF_SHAPE = 0.3  # m, which is then too far
_NO_WAY, _NO_HEADWAY = 20.0, 90.0  # s after which it gives up
_NEARER, _NEW_CELLS = 0.5, 200  # m of route, and cells of the map, that count as headway
_RETHOUGHT, _MOST_RETHINKS = 2.0, 8  # m by which a route grows when it is another, and how often that counts
_DOING = {Mode.HOLD: "looking round", Mode.SHAPE: "on its way", Mode.FILE: "on its way in single file"}


class Goal(NamedTuple):
    """Where the formation's centre is to go, in m."""

    place: complex
    is_relative: bool = True  # in formation_base_link as that is at the start, or else in formation_odom


def refusal_of(goal: Goal) -> str:
    """What is wrong with a goal that is not finite, or is relative and too far."""
    if not cmath.isfinite(goal.place):
        return "the goal is not finite"
    if goal.is_relative and (distance := math.hypot(*listed(goal.place))) > FARTHEST_GOAL:
        return f"the goal is {distance:.4g} m away, past the limit of {FARTHEST_GOAL:g} m. Go in stages"
    return ""


class TripToGoal(Trip):
    """A goal that is refused at once raises InputError."""

    def __init__(self, scenario: Scenario, number: int, now: float, goal: Goal) -> None:
        if refusal := refusal_of(goal):
            raise InputError(refusal)
        if not scenario.settings.is_driven:
            raise InputError("with `control.law: none` the robots only estimate, and go nowhere")
        super().__init__(scenario, number, now)
        self._goal, self._headway, self._at_the_end = goal, _Headway(), math.inf

    def _set_course(self, heading: float, time: float) -> Course | None:
        party, sizes, (goal, is_relative) = self._party, self._sizes, self._goal
        if is_relative:
            goal = party.centre + goal * cmath.rect(1, heading)
        elif not any(each.centre for each in party.reports.values()):
            self.end("formation_odom needs `control.agreement`. Give the goal in formation_base_link")
        elif refusal := refusal_of(Goal(goal - party.centre)):
            self.end(refusal)
        if self.status.outcome:
            return None
        self._note(goal=goal)
        return MappedCourse(sizes, party, goal, time) if sizes.clearance else Course(sizes, party, goal)

    def _follow(self, course: Course, time: float) -> None:
        remaining = math.nan if course.route is None else length(course.route)
        self._note(remaining=remaining)
        if course.obstruction:
            self._wait(course.obstruction, _NO_WAY, time)
            return
        yielding = [name for name, report in self._party.reports.items() if report.is_yielding]
        who = "".join(f", where {name} yields to someone" for name in yielding[:1])
        self._go_on(_DOING[course.mode] + who)
        if (
            course.is_at_the_end
            or (remaining < _ARRIVED and course.mode == Mode.SHAPE)
            or time > self._at_the_end
        ):
            self._finish(course, time)
        known = int(course.survey.is_known.sum()) if course.survey else 0
        if self._headway.lacking_for(remaining + self._party.misfit, known, time) > _NO_HEADWAY:
            self.end(f"it has got no nearer for {_NO_HEADWAY:g} s, with {remaining:.1f} m to go{who}")

    def _finish(self, course: Course, time: float) -> None:
        party, self._at_the_end = self._party, min(self._at_the_end, time)
        miss = abs(party.centre - course.goal)
        self._note(text="taking its shape at the goal")
        is_done = course.is_at_the_end and not course.is_in_file and party.misfit < _FORMED
        if not is_done and time - self._at_the_end < _FORMING:
            return
        self._at_the_end = math.inf
        if course.is_in_file:
            if course.is_at_the_end:
                self.end("the shape has no room near the goal, so the robots stand there in single file")
        elif party.misfit > _OUT_OF_SHAPE:
            self.end(f"it is at the goal, but a robot stays {party.misfit:.1f} m from its place")
        elif miss < _ARRIVED:
            self.end("arrived", Outcome.ARRIVED)
        elif abs(party.centre - course.end) < _ARRIVED:
            self.end(f"the shape has no room at the goal, so it stands {miss:.1f} m from it")


class _Headway:
    """A trip gets on while what is left shrinks or its map grows. Another route gets a few fresh chances."""

    def __init__(self) -> None:
        self._shortest = self._last = self._since = math.inf
        self._known = self._rethinks = 0

    def lacking_for(self, remaining: float, known: int, time: float) -> float:
        has_learned = known > self._known + _NEW_CELLS
        is_rethought = remaining > self._last + _RETHOUGHT and self._rethinks < _MOST_RETHINKS
        if has_learned or is_rethought or remaining < self._shortest - _NEARER:
            self._rethinks += is_rethought and not has_learned
            self._shortest, self._known, self._since = remaining, known, time
        self._last = remaining
        return time - self._since
