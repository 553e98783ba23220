"""The planner in a simulation, which takes the goals of the manoeuvre from behind the scenario's radio."""

from collections.abc import Sequence

from relfc_ros.agent.trip import TripOrder, TripReport
from relfc_ros.navigation.goals import Goal
from relfc_ros.navigation.planner import Planner
from relfc_ros.navigation.trip import REPLACED, Outcome, Trip
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.simulation.radio import Radio


class Trips:
    """`given` has the trip to each goal so far."""

    def __init__(self, scenario: Scenario, run: int) -> None:
        self.planner = Planner(scenario, 0)
        self._radio: Radio[TripReport] = Radio(scenario.settings, "", run)
        self.given: list[Trip] = []
        self._names: list[str] = []

    def go(self, goal: Sequence[float], elapsed: float, now: float) -> None:
        if self.given:
            self.given[-1].end(REPLACED)
        self.given.append(self.planner.go(Goal(complex(*goal)), now))
        self._names.append(f"The trip to ({goal[0]:g}, {goal[1]:g}) that began at {elapsed:.4g} s")

    def hear(self, name: str, report: TripReport, now: float) -> None:
        self._radio.send(name, report, round(report.stamp * 1000), now)

    def step(self, now: float) -> TripOrder | None:
        for arrival, name, report in self._radio.deliver(now):
            self.planner.hear(name, report, arrival)
        return self.planner.step(now)

    def warnings(self) -> dict[str, str]:
        """A sentence for each trip that has not arrived."""
        return {
            name: f"{name} {'ended' if status.outcome else 'was not over at the end'}: {status.progress}."
            for name, status in zip(self._names, (trip.status for trip in self.given))
            if status.outcome != Outcome.ARRIVED
        }
