"""Runs the doctor again and again, for as long as the view is up."""

import time

from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.doctor.diagnosis import diagnose
from relfc_ros.operator.doctor.observer import Observer
from relfc_ros.operator.doctor.records import Finding
from relfc_ros.operator.sim_clock import SimClock
from relfc_ros.scenario.scenario import Scenario

_ROUND = 4.0  # s in which everything that works is heard
_FIRST_ROUND = 8.0  # s, since DDS must first find the robots


class Checkup:
    """Each round starts afresh, so that a fault that has been mended goes, and a new one shows."""

    def __init__(self, node: SwarmNode, scenario: Scenario, clock: SimClock) -> None:
        self._scenario, self.observer = scenario, Observer(node, scenario, clock)
        self._due = time.monotonic() + _FIRST_ROUND
        self.findings: list[Finding] | None = None  # until the first round is over

    def update(self) -> None:
        self.observer.drop_probes()
        if time.monotonic() >= self._due:
            self.findings = diagnose(self._scenario, self.observer.look())
            self.observer.start_afresh()
            self._due = time.monotonic() + self._scenario.settings.timeout(_ROUND)
