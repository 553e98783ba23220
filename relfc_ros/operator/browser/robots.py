"""Follows a live swarm's robots for the page: who is heard, what each is doing, and the doctor's findings."""

import time
from typing import Any

from relfc_ros.agent.broadcast import State
from relfc_ros.control.membership import merged_calls
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.browser.checkup import Checkup
from relfc_ros.operator.operator_node import RollCall
from relfc_ros.operator.sim_clock import SimClock
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.view import words

_IN_OWN_LINE = ("disarmed", "stopped", "paused", "degraded", "left", "followed")


class LiveRobots:
    """Give `hear` each control input, and call `update` regularly."""

    def __init__(self, node: SwarmNode, scenario: Scenario) -> None:
        self._clock, self._scenario = SimClock(node, False), scenario
        self.roll, self._checkup = RollCall(None, scenario.names), Checkup(node, scenario, self._clock)
        self._heard: dict[str, tuple[float, State | None]] = {}  # when each last was, and in which state

    def hear(self, name: str, message: Any) -> None:
        self.roll.hear(name, message)
        self._checkup.observer.hear(name, message)
        self._heard[name] = (time.monotonic(), self.roll.states[name])

    def update(self, lifetime: float) -> None:
        """A robot that has been silent for `lifetime` seconds has no state, and so confirms nothing."""
        self.roll.clock = self._clock.look()
        for name, (heard, _) in self._heard.items():
            if time.monotonic() - heard > lifetime:
                self.roll.states[name] = None
                self.roll.calls.pop(name, None)
        self._checkup.update()

    def lines(self) -> list[words.RobotLine]:
        lines, scenario = (
            [self._line(name, state) for name, state in self.roll.states.items()],
            self._scenario,
        )
        if not scenario.settings.sensors_differ:
            return lines
        return [words.with_sensors(line, scenario.robots[scenario.numbers[line.name]]) for line in lines]

    def findings(self) -> list[dict[str, Any]] | None:
        """The doctor's, or None until it has any. A robot's own line says some things sooner."""
        if (findings := self._checkup.findings) is None:
            return None
        return [vars(each) for each in findings if each.code not in _IN_OWN_LINE]

    def _line(self, name: str, state: State | None) -> words.RobotLine:
        calls = merged_calls(self.roll.calls.values())
        if name in calls.left:
            return words.describe_left(name, state is not None)
        if state is None:
            heard, last_state = self._heard.get(name, (0.0, None))
            return words.describe_silent(name, last_state, time.monotonic() - heard)
        report = self._checkup.observer.latest_report(name)
        said_state, _, details = report.get("message", "").partition("; ")
        if said_state != state.name.lower():  # that report is older than the state
            details = "; ".join(check.text for check in self.roll.failed_checks.get(name, ()))
        return words.describe(name, state, details, report.get("parked") == "true", name == calls.followed)
