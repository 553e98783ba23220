"""Publishes where the formation is: /formation/odom, and the same on /tf."""

from typing import Any

from geometry_msgs.msg import Quaternion, TransformStamped
from nav_msgs.msg import Odometry

from relfc_ros.agent.io import topics
from relfc_ros.agent.swarm.centre import FormationPose
from relfc_ros.launcher.messages import tf_messages
from relfc_ros.nodes.support.running import RELIABLE, stamp
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.sensing.quaternions import from_rpy


class FormationOdometry:
    """Only one robot speaks for the swarm, so a node has no such publishers until its turn comes."""

    def __init__(self, node: SwarmNode) -> None:
        self._node, self._tf_type = node, tf_messages().TFMessage
        self._publishers: list[Any] = []
        self._frames = [node.frame(topics.FORMATION_ODOMETRY_FRAME), node.frame(topics.FORMATION_FRAME)]

    def publish(self, pose: FormationPose, time: float) -> None:
        """`time` is by the ROS clock."""
        self._publishers = self._publishers or [
            self._node.create_publisher(kind, topic, RELIABLE)
            for kind, topic in ((Odometry, topics.ODOMETRY), (self._tf_type, "/tf"))
        ]
        if not any(publisher.get_subscription_count() for publisher in self._publishers):
            return
        odometry = Odometry(child_frame_id=self._frames[1])
        odometry.header.stamp, odometry.header.frame_id = stamp(time), self._frames[0]
        link = TransformStamped(header=odometry.header, child_frame_id=self._frames[1])
        turn = Quaternion(**dict(zip("xyzw", from_rpy(0.0, 0.0, pose.yaw))))
        odometry.pose.pose.orientation = link.transform.rotation = turn
        for place in (odometry.pose.pose.position, link.transform.translation):
            place.x, place.y = pose.position.real, pose.position.imag
        twist = odometry.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = (
            pose.velocity.real,
            pose.velocity.imag,
            pose.turn_rate,
        )
        for publisher, message in zip(self._publishers, (odometry, self._tf_type(transforms=[link]))):
            publisher.publish(message)
