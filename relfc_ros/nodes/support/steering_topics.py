"""Subscribes a node to the operator's steering topics."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from std_msgs.msg import Float64, String

from relfc_ros.agent.io import topics
from relfc_ros.control.reference import Source
from relfc_ros.control.steering import Steering
from relfc_ros.nodes.support.running import RELIABLE, STREAM
from relfc_ros.sensing.sightings import Invalid


def follow_steering(
    node: Node,
    steering: Callable[[], Steering],
    call: Callable[[str, str], None],
    now: Callable[[], float],
    on_invalid: Callable[[str], None],
) -> None:
    """Subscribe `steering()` to the velocity, plain and stamped, and to the scale and the shape.

    `call` is given each order that names a robot, with that name.
    """

    def subscribe(kind: type, topic: str, qos: Any, obey: Callable[[Any], None]) -> None:
        def receive(message: Any) -> None:
            try:
                obey(message)
            except Invalid as reason:
                on_invalid(str(reason))

        node.create_subscription(kind, topic, receive, qos)

    def drive(twist: Twist) -> None:
        velocity = (twist.linear.x, twist.linear.y, twist.linear.z)
        steering().drive(velocity, twist.angular.z, now(), Source.OPERATOR)

    subscribe(Twist, topics.DRIVE, STREAM, drive)
    subscribe(TwistStamped, topics.STAMPED_DRIVE, STREAM, lambda message: drive(message.twist))
    subscribe(Float64, topics.SCALE, RELIABLE, lambda scale: steering().set_scale(scale.data))
    subscribe(String, topics.SHAPE, RELIABLE, lambda shape: steering().set_shape(shape.data.strip()))
    for order, topic in topics.ROBOT_ORDERS.items():
        subscribe(String, topic, RELIABLE, lambda robot, order=order: call(order, robot.data.strip()))  # type: ignore[misc]
