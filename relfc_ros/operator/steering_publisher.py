"""The operator's steering topics, from the sending end."""

import time
from collections.abc import Sequence

from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64, String

from relfc_ros.agent.io import topics
from relfc_ros.control.steering import LAST_ZEROS
from relfc_ros.nodes.support.running import RELIABLE

PERIOD = 0.05  # s of real time between commands, at most


class SteeringPublisher:
    """Publishes the velocity, scale, shape and orders that a `Script` gives."""

    def __init__(self, node: Node, with_calls: bool = False) -> None:
        self._drive = node.create_publisher(Twist, topics.DRIVE, RELIABLE)
        self._scale = node.create_publisher(Float64, topics.SCALE, RELIABLE)
        self._shape = node.create_publisher(String, topics.SHAPE, RELIABLE)
        self._calls = (
            {
                order: node.create_publisher(String, topic, RELIABLE)
                for order, topic in topics.ROBOT_ORDERS.items()
            }
            if with_calls
            else {}
        )
        self._publishers = [self._drive, self._scale, self._shape, *self._calls.values()]
        self._twist = Twist()  # the last one sent

    @property
    def listeners(self) -> int:
        return min(each.get_subscription_count() for each in self._publishers)

    @property
    def is_driving(self) -> bool:
        return self._twist != Twist()

    def drive(self, velocity: Sequence[float], turn_rate: float, now: float) -> None:
        self._twist = twist = Twist()
        twist.linear.x, twist.linear.y, twist.linear.z = [*velocity, 0.0][:3]
        twist.angular.z = turn_rate
        self._drive.publish(twist)

    def repeat(self) -> None:
        """Send the last velocity again, unless it was zero. The agents listen best-effort."""
        if self.is_driving:
            self._drive.publish(self._twist)

    def set_scale(self, scale: float) -> None:
        self._scale.publish(Float64(data=scale))

    def set_shape(self, name: str) -> None:
        self._shape.publish(String(data=name))

    def call(self, order: str, robot: str) -> None:
        self._calls[order].publish(String(data=robot))

    def let_go(self) -> None:
        for _ in range(LAST_ZEROS):
            self._drive.publish(Twist())
            time.sleep(PERIOD)
        for publisher in self._publishers:
            publisher.wait_for_all_acked(Duration(seconds=1))
