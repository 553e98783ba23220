"""The planner in a simulation, which takes the goals of the manoeuvre from behind the scenario's radio."""

from collections.abc import Sequence

from relfc_ros.agent.trip import TripOrder, TripReport
from relfc_ros.navigation.planner import Goal, Outcome, Planner
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.simulation.radio import Radio


class Trips:
    """`planner` is that of the last goal."""

    def __init__(self, scenario: Scenario, run: int) -> None:
        self._scenario = scenario
        self._radio: Radio[TripReport] = Radio(scenario.settings, "", run)
        self._given: list[str] = []  # what each goal is called
        self._warnings: dict[str, str] = {}
        self.planner: Planner | None = None

    def go(self, goal: Sequence[float], elapsed: float, now: float) -> None:
        if self.planner and self.planner.status.outcome:
            self._warnings = self.warnings()
        self._given.append(f"The trip to ({goal[0]:g}, {goal[1]:g}) that began at {elapsed:.4g} s")
        self.planner = Planner(self._scenario, Goal(complex(*goal)), len(self._given), now)

    def hear(self, name: str, report: TripReport, now: float) -> None:
        if report.trip:
            self._radio.send(name, report, round(report.stamp * 1000), now)

    def step(self, now: float) -> TripOrder | None:
        if not self.planner:
            return None
        for arrival, name, report in self._radio.deliver(now):
            self.planner.hear(name, report, arrival)
        return self.planner.step(now)

    def warnings(self) -> dict[str, str]:
        """A sentence for each trip that was given up, and for one that is still under way."""
        if not self.planner or (status := self.planner.status).outcome == Outcome.ARRIVED:
            return self._warnings
        how = "ended" if status.outcome else "was not over at the end"
        return self._warnings | {f"trip {len(self._given)}": f"{self._given[-1]} {how}: {status.text}."}
