"""Reports an agent's health on /diagnostics and in its log, once a second."""

import math
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from relfc_ros.agent import topics
from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.checks.failures import SEES_NOBODY, Cause
from relfc_ros.nodes.support.running import RELIABLE

PERIOD = 1.0  # s
_LOG_PERIOD = 5.0  # s between warnings
_ERRORS = (State.BLIND, State.UNCERTAIN, State.FAULT)
_CONSISTENT = (0.25, 2.5)


class Health:
    """The node counts late steps in `overruns`, and calls `report` every PERIOD."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, RELIABLE)
        self._logged_drops: Counter[str] = Counter()
        self._logged_fault: str | None = None
        self._logged_checks: set[tuple[Cause, str]] = set()
        self._logged_warnings: list[str] = []
        self._last_warnings: list[str] = []
        self._logged_expired = 0
        self._logged_at = -float("inf")
        self.overruns = 0

    def report(self, agent: Agent, now: float) -> None:
        """Log what is new, and publish the status if anyone listens. `now` is on the agent's clock."""
        failed, warnings = [check.text for check in agent.failed_checks], self._warnings(agent, now)
        self._log(agent, warnings, now)
        if not self._publisher.get_subscription_count():
            return
        level = DiagnosticStatus.OK if agent.state == State.ACTIVE and not warnings else DiagnosticStatus.WARN
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if failed or agent.state in _ERRORS else level,
            name=f"formation_agent: {agent.plan.name}",
            hardware_id=agent.plan.name,
            message="; ".join([agent.state.name.lower(), *failed, *warnings]),
            values=[KeyValue(key=key, value=value) for key, value in self._values(agent, now).items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _values(self, agent: Agent, now: float) -> dict[str, str]:
        inbox, perception = agent.inbox, agent.inbox.perception
        values = {
            "state": agent.state.name.lower(),
            "parked": str(agent.pilot.parking.is_parked).lower(),
            "fingerprint": f"{agent.plan.fingerprint:016x}",
            "rejected sightings": str(perception.rejected),
            "innovation consistency": f"{perception.consistency:.2f}",
            "loop overruns": str(self.overruns),
            "sensor clock offset": f"{inbox.sensor_clock.offset:.3f}",
        }
        for name, peer, sighted in zip(agent.plan.neighbours, inbox.peers, perception.last_sighted):
            values[f"{name} sighting age"] = f"{now - sighted:.3f}"
            values[f"{name} message age"] = f"{now - peer.heard:.3f}"
            values[f"{name} clock offset"] = f"{peer.clock.offset:.3f}"
        for name, angle in zip(agent.plan.neighbours, agent.monitor.mutual.heading_differences(now)):
            if not math.isnan(angle):
                values[f"{name} heading difference"] = f"{angle:.3f}"
        for name, yaw in zip(agent.plan.neighbours, agent.formation_frame.yaws):
            values[f"{name} yaw"] = f"{yaw:.3f}"
        if not agent.plan.settings.heading.shared:
            values["looking for"] = ", ".join(agent.plan.neighbours[row] for row in agent.lookout.wanted)
        return values | {f"dropped: {reason}": str(count) for reason, count in agent.dropped.items()}

    def _warnings(self, agent: Agent, now: float) -> list[str]:
        warnings = [f"it {SEES_NOBODY}"] if agent.sees_nobody() else []
        if agent.state == State.PAUSED and agent.is_cut_off(now):
            warnings.append("it hears no neighbour, so it stands")
        if agent.monitor.is_displaced:
            warnings.append("it has been moved or turned, and stands until it has found the others again")
        elif agent.state == State.UNCERTAIN and agent.lookout.wanted:
            warnings.append("it is turning to look for its neighbours")
        lost = [name for name, present in zip(agent.plan.neighbours, agent.pilot.present) if not present]
        if lost and agent.state >= State.JOINING:
            warnings.append(f"without {', '.join(lost)}")
        if agent.state >= State.JOINING and (ambiguous := agent.ambiguous_neighbours()):
            warnings.append(f"ranges leave the direction of {', '.join(ambiguous)} ambiguous")
        is_consistent = _CONSISTENT[0] < agent.inbox.perception.consistency < _CONSISTENT[1]
        if not (is_consistent or agent.failed_checks):
            warnings.append("the noise settings do not match the sensor; try relfc calibrate")
        return warnings

    def _log(self, agent: Agent, warnings: list[str], now: float) -> None:
        logger = self._node.get_logger()
        if agent.interlock.error and agent.interlock.error != self._logged_fault:
            logger.error(f"Stopped by an internal error. Arm again to go on.\n{agent.interlock.error}")
        self._logged_fault = agent.interlock.error
        failed = {(check.cause, check.robot): check for check in agent.failed_checks}
        for key in sorted(failed.keys() - self._logged_checks):
            logger.error(failed[key].text)
        self._logged_checks = set(failed)
        if agent.steering.expired > self._logged_expired:
            logger.warning(
                "A scale or a shape came while the swarm was not armed. Send it again after arming."
            )
        self._logged_expired = agent.steering.expired
        lasting, self._last_warnings = [each for each in warnings if each in self._last_warnings], warnings
        news = [warning for warning in lasting if warning not in self._logged_warnings]
        news += [
            f"dropped {count}: {reason}" for reason, count in (agent.dropped - self._logged_drops).items()
        ]
        if news and abs(now - self._logged_at) >= _LOG_PERIOD:
            logger.warning("; ".join(news))
            self._logged_at, self._logged_warnings, self._logged_drops = now, lasting, agent.dropped.copy()
