"""Publishes a node's status on /diagnostics."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from relfc_ros.agent.io import topics
from relfc_ros.nodes.support.running import RELIABLE

REPORT_PERIOD = 1.0  # s


class StatusPublisher:
    """The status of one robot's `executable`, or of its part for one named `sensor`."""

    def __init__(self, node: Node, executable: str, robot: str, sensor: str = "") -> None:
        self._node, self._name, self._robot = node, f"{executable}: {robot}/{sensor}".rstrip("/"), robot
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, RELIABLE)

    @property
    def is_heard(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def publish(self, level: bytes, text: str, values: Mapping[str, object]) -> None:
        """`level` is one of DiagnosticStatus's."""
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        status = DiagnosticStatus(
            level=level, name=self._name, hardware_id=self._robot, message=text, values=pairs
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
