"""The planner. Like an agent, it takes time as an argument and does no I/O."""

import math

from relfc_ros.agent.trip import TripOrder, TripReport
from relfc_ros.navigation.escort import NO_DOOR, Escort
from relfc_ros.navigation.goals import Goal, TripToGoal
from relfc_ros.navigation.party import is_sound
from relfc_ros.navigation.trip import Trip
from relfc_ros.scenario.scenario import Scenario

_RESTING = 8.0  # s after it has found no door, before it looks again


class Planner:
    """Give it each robot's report, and call `step` at least ten times a second.

    It has one `trip` at a time, and numbers them from `first`, which must differ from any other planner's.
    With no goal, it escorts a formation that is steered at a door.
    """

    def __init__(self, scenario: Scenario, first: int) -> None:
        self._scenario, self._number, self._rested = scenario, first, -math.inf
        self._has_lasers = any(own.reads_laser for own in scenario.settings.fleet)
        self.trip: Trip | None = None

    @property
    def is_busy(self) -> bool:
        return bool(self.trip and not self.trip.status.outcome)

    def go(self, goal: Goal, now: float) -> Trip:
        """Begin a trip in place of any other. A goal that is refused raises InputError instead."""
        self.trip = TripToGoal(self._scenario, self._number + 1, now, goal)
        self._number += 1
        return self.trip

    def hear(self, name: str, report: TripReport, now: float) -> None:
        if not is_sound(report):
            return
        if self.trip:
            self.trip.hear(name, report, now)
        if report.wants_escort and self._has_lasers and not self.is_busy and now > self._rested:
            self._number += 1
            self.trip = Escort(self._scenario, self._number, now, complex(*report.steered))

    def step(self, now: float) -> TripOrder | None:
        """The order to send now, if any."""
        if not self.trip:
            return None
        if (order := self.trip.step(now)) and self.trip.status.text == NO_DOOR:
            self._rested = now + _RESTING
        return order
