"""Reports an agent's health on /diagnostics and in its log, once a second."""

from collections import Counter

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from relfc_ros.agent import status
from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.swarm.notices import Cause
from relfc_ros.errors import ClassError
from relfc_ros.nodes.support.diagnostics import StatusPublisher

_LOG_PERIOD = 5.0  # s between warnings
_ERRORS = (State.BLIND, State.UNCERTAIN, State.FAULT)


class Health:
    """The node counts late steps in `overruns`, and calls `report` every REPORT_PERIOD."""

    def __init__(self, node: Node, robot: str) -> None:
        self._node = node
        self._publisher = StatusPublisher(node, "formation_agent", robot)
        self._logged_drops: Counter[str] = Counter()
        self._logged_fault = ""
        self._logged_checks: set[tuple[Cause, str]] = set()
        self._logged_warnings: list[str] = []
        self._last_warnings: list[str] = []
        self._logged_expired = 0
        self._logged_at = -float("inf")
        self.overruns = 0

    def report(self, agent: Agent, now: float) -> None:
        """Log what is new, and publish the status if anyone listens. `now` is on the agent's clock."""
        failed, warnings = (
            [check.text for check in agent.failed_checks],
            list(status.warnings(agent).values()),
        )
        self._log(agent, warnings, now)
        if not self._publisher.is_heard:
            return
        level = DiagnosticStatus.OK if agent.state == State.ACTIVE and not warnings else DiagnosticStatus.WARN
        self._publisher.publish(
            DiagnosticStatus.ERROR if failed or agent.state in _ERRORS else level,
            "; ".join([agent.state.name.lower(), *failed, *warnings]),
            status.figures(agent, now) | {"loop overruns": str(self.overruns)},
        )

    def _log(self, agent: Agent, warnings: list[str], now: float) -> None:
        logger = self._node.get_logger()
        if (error := str(agent.interlock.error or "")) and error != self._logged_fault:
            cause = "your own class" if isinstance(agent.interlock.error, ClassError) else "an internal error"
            logger.error(f"Stopped by {cause}. Arm again to go on.\n{error}")
        self._logged_fault = error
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
            f"dropped {count}: {reason}"
            for reason, count in (agent.inbox.dropped - self._logged_drops).items()
        ]
        if news and abs(now - self._logged_at) >= _LOG_PERIOD:
            logger.warning("; ".join(news))
            self._logged_at, self._logged_warnings, self._logged_drops = (
                now,
                lasting,
                agent.inbox.dropped.copy(),
            )
