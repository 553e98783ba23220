"""Sensors with the topics, types and frames that their drivers' sources have. Each is called at every step.

Import this only where there is ROS.
"""

import math

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped, TransformStamped
from layouts import driver_layouts
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Range

from relfc_ros.launcher.messages import tf_messages
from stock.bases import put, stamped

_TO_OPTICAL = Rotation.from_matrix([[0, -1, 0], [0, 0, -1], [1, 0, 0]])


def _number(base):
    return int(base.name[1:])


def _seen(base, other):
    return base.turn.inv().apply(other.position - base.position)


def camera(base, others, random, true_size, assumed_size):
    """Returns a function that publishes the camera's info, and gives each tag's id, position and rotation.

    A tag is the face of a cube that is most nearly turned toward the camera.
    """
    topics, frame, ahead, view = base.camera
    infos = base.node.create_publisher(CameraInfo, f"{topics}/camera_info", 1)

    def tags(now):
        infos.publish(stamped(CameraInfo(), now, frame))
        for other in others:
            centre = _seen(base, other) - (ahead, 0, 0)
            bearing = math.atan2(centre[1], centre[0])
            aspect = bearing + math.remainder(other.yaw - base.yaw - bearing, math.pi / 2)
            face = centre - 0.625 * true_size * np.array([math.cos(aspect), math.sin(aspect), 0])
            place = _TO_OPTICAL.apply(face) * assumed_size / true_size * random.normal(1, 0.01)
            if abs(bearing) < view / 2:
                yield _number(other), place, Rotation.from_euler("y", -aspect).as_quat()

    return tags


def apriltag(base, others, random, true_size, parameters, tf="/tf"):
    tags = camera(base, others, random, true_size, parameters.get("size", 1.0))
    publisher = base.node.create_publisher(tf_messages().TFMessage, tf, 100)

    def sense(now):
        message = publisher.msg_type()
        for number, place, rotation in tags(now):
            tag = stamped(TransformStamped(child_frame_id=f"tag36h11:{number}"), now, base.camera[1])
            put(tag.transform.translation, place)
            put(tag.transform.rotation, rotation)
            message.transforms.append(tag)
        publisher.publish(message)

    return sense


def aruco(base, others, random, true_size, parameters):
    """It is silent while it sees nobody, or listens to no camera."""
    tags = camera(base, others, random, true_size, parameters.get("marker_size", 0.0625))
    publisher = base.node.create_publisher(driver_layouts().ArucoMarkers, "aruco_markers", 10)
    wanted = {
        key: f"{base.camera[0]}/{end}"
        for key, end in (("image", "image_raw"), ("camera_info", "camera_info"))
    }
    has_pictures = all(parameters.get(f"{key}_topic") == topic for key, topic in wanted.items())

    def sense(now):
        message = stamped(publisher.msg_type(), now, base.camera[1])
        for number, place, rotation in tags(now):
            message.marker_ids.append(number)
            message.poses.append(Pose())
            put(message.poses[-1].position, place)
            put(message.poses[-1].orientation, rotation)
        if message.poses and has_pictures:
            publisher.publish(message)

    return sense


def uwb(base, others, random):
    topic = "/uwb/tof/n_{}/n_{}/distance"
    pairs = [other for other in others if _number(other) > _number(base)]
    publishers = [
        base.node.create_publisher(Range, topic.format(_number(base), _number(each)), 10) for each in pairs
    ]

    def sense(now):
        for other, publisher in zip(pairs, publishers):
            distance = math.dist(base.position, other.position) + random.normal(0, 0.1)
            publisher.publish(stamped(Range(range=distance), now, ""))

    return sense


def uwb_angle(base, others, random):
    kinds = driver_layouts()
    publisher = base.node.create_publisher(kinds.LinktrackAoaNodeframe0, "nlink_linktrack_aoa_nodeframe0", 10)

    def node(other):
        x, y, _ = _seen(base, other)
        distance, angle = math.hypot(x, y) + random.normal(0, 0.1), math.atan2(y, x) + random.normal(0, 0.09)
        return kinds.AoaNode(id=_number(other), dis=distance, angle=math.degrees(angle))

    return lambda _: publisher.publish(publisher.msg_type(id=_number(base), nodes=list(map(node, others))))


def uvdar(base, others, random):
    kinds = driver_layouts()
    publisher = base.node.create_publisher(kinds.PoseWithCovarianceArrayStamped, "uvdar/measuredPoses", 10)

    def pose(other):
        found = kinds.IdentifiedPose(id=_number(other), covariance=(0.4**2 * np.eye(6)).ravel())
        put(found.pose.position, _seen(base, other) + random.normal(0, 0.4, 3))
        return found

    return lambda now: publisher.publish(
        stamped(publisher.msg_type(poses=list(map(pose, others))), now, f"{base.name}/fcu")
    )


def motion_capture(base, others, random):
    topic = f"/vrpn_mocap/robot{_number(base)}/pose"
    publisher = base.node.create_publisher(PoseStamped, topic, qos_profile_sensor_data)

    def sense(now):
        message = stamped(PoseStamped(), now, "world")
        put(message.pose.position, base.position + random.normal(0, 0.002, 3))
        put(message.pose.orientation, base.turn.as_quat())
        publisher.publish(message)

    return sense


def laser(base, others, random):
    """The base has it."""
    return lambda _: None
