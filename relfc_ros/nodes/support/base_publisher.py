"""Publishes commands to a base, as whichever Twist type it takes."""

from collections.abc import Sequence

from geometry_msgs.msg import TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile

from relfc_ros.agent.io import topics, wire
from relfc_ros.settings.robot_settings import RobotSettings


class BasePublisher:
    """The publisher on one robot's `cmd_vel`, or on `topic` in its place."""

    def __init__(
        self, node: Node, robot: str, settings: RobotSettings, qos: QoSProfile, topic: str = ""
    ) -> None:
        self._stamped = TwistStamped()
        self._stamped.header.frame_id = topics.command_frame(robot, settings)
        self._message = self._stamped if settings.control.cmd_vel == "twist_stamped" else self._stamped.twist
        topic = topics.of_robot(robot, topic or settings.topics.cmd_vel)
        self._publisher = node.create_publisher(type(self._message), topic, qos)

    @property
    def is_heard(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def publish(self, linear: Sequence[float], turn_rate: float, time: float) -> None:
        """In m/s and rad/s. `time` is by the ROS clock, against which a base checks the stamp."""
        stamp, twist = self._stamped.header.stamp, self._stamped.twist
        stamp.sec, stamp.nanosec = wire.stamp_parts(time)
        twist.linear.x, twist.linear.y, twist.linear.z = [*linear, 0.0][:3]
        twist.angular.z = turn_rate
        self._publisher.publish(self._message)

    def flush(self) -> None:
        """Wait briefly until the base has the last command."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.3))
