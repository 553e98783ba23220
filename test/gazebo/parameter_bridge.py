"""Stands in for ros_gz_bridge's parameter_bridge: it reads the same file, and copies the same fields.

It runs in this project's Python, with Gazebo's bindings from the conda environment $RELFC_GAZEBO.
"""

import array
import importlib
import os
import sys
import threading
from pathlib import Path

import rclpy
import yaml
from rclpy.signals import SignalHandlerOptions

from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import new_executor

sys.path += map(str, Path(os.environ["RELFC_GAZEBO"]).glob("lib/python3.11/site-packages"))
_MODULES = {"LaserScan": "laserscan", "CameraInfo": "camera_info"}


def gz_class(type_name):
    name = type_name.removeprefix("gz.msgs.")
    return getattr(importlib.import_module(f"gz.msgs11.{_MODULES.get(name, name.lower())}_pb2"), name)


def _copy(source, target, names="xyz"):
    for name in names:
        setattr(target, name, getattr(source, name))


def _named(gz, key):
    return next((each.value[0].replace("::", "/") for each in gz.header.data if each.key == key), "")


def _header(gz, ros):
    ros.header.stamp.sec, ros.header.stamp.nanosec = gz.header.stamp.sec, gz.header.stamp.nsec
    ros.header.frame_id = _named(gz, "frame_id")


def _clock(gz, ros):
    ros.clock.sec, ros.clock.nanosec = gz.sim.sec, gz.sim.nsec


def _odometry(gz, ros):
    _header(gz, ros)
    ros.child_frame_id = _named(gz, "child_frame_id")
    _copy(gz.pose.position, ros.pose.pose.position)
    _copy(gz.pose.orientation, ros.pose.pose.orientation, "xyzw")
    _copy(gz.twist.linear, ros.twist.twist.linear)
    _copy(gz.twist.angular, ros.twist.twist.angular)


def _imu(gz, ros):
    _header(gz, ros)
    _copy(gz.orientation, ros.orientation, "xyzw")


def _scan(gz, ros):
    _header(gz, ros)
    _copy(gz, ros, ("angle_min", "angle_max", "range_min", "range_max"))
    ros.angle_increment, ros.ranges = gz.angle_step, array.array("f", gz.ranges)


def _image(gz, ros):
    _header(gz, ros)
    _copy(gz, ros, ("width", "height", "step"))
    ros.encoding, ros.data = {1: "mono8", 3: "rgb8"}[gz.pixel_format_type], array.array("B", gz.data)


def _camera_info(gz, ros):
    _header(gz, ros)
    _copy(gz, ros, ("width", "height"))
    ros.k, ros.p = list(gz.intrinsics.k), list(gz.projection.p)


#: The pairs of types that are used of those in ros_gz_bridge's mappings.py.
TO_ROS = {
    ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock"): _clock,
    ("nav_msgs/msg/Odometry", "gz.msgs.Odometry"): _odometry,
    ("sensor_msgs/msg/Imu", "gz.msgs.IMU"): _imu,
    ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan"): _scan,
    ("sensor_msgs/msg/Image", "gz.msgs.Image"): _image,
    ("sensor_msgs/msg/CameraInfo", "gz.msgs.CameraInfo"): _camera_info,
}
TO_GAZEBO = {
    ("geometry_msgs/msg/Twist", "gz.msgs.Twist"): lambda ros: ros,
    ("geometry_msgs/msg/TwistStamped", "gz.msgs.Twist"): lambda ros: ros.twist,
}


def bridge(node, gazebo, ros_topic_name, gz_topic_name, ros_type_name, gz_type_name, direction):
    ros_type, gz_type = message_class(ros_type_name), gz_class(gz_type_name)
    if direction == "GZ_TO_ROS":
        convert, ros = TO_ROS[ros_type_name, gz_type_name], ros_type()
        publisher, lock = node.create_publisher(ros_type, ros_topic_name, 10), threading.Lock()

        def to_ros(gz):
            with lock:
                convert(gz, ros)
                publisher.publish(ros)

        assert gazebo.subscribe(gz_type, gz_topic_name, to_ros)
        return
    assert direction == "ROS_TO_GZ"
    twist_of, wheels = TO_GAZEBO[ros_type_name, gz_type_name], gazebo.advertise(gz_topic_name, gz_type)

    def to_gazebo(ros):
        gz = gz_type()
        _copy(twist_of(ros).linear, gz.linear)
        _copy(twist_of(ros).angular, gz.angular)
        wheels.publish(gz)

    node.create_subscription(ros_type, ros_topic_name, to_gazebo, 10)


def main():
    from gz.transport14 import Node

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node, gazebo, executor = rclpy.create_node("ros_gz_bridge"), Node(), new_executor()
    for entry in yaml.safe_load(Path(node.declare_parameter("config_file", "").value).read_text()):
        bridge(node, gazebo, **entry)
    executor.add_node(node)
    try:
        while True:
            executor.spin_once(timeout_sec=0.1)
    except KeyboardInterrupt:
        os._exit(0)  # Gazebo's threads would crash an interpreter that shuts down under them


if __name__ == "__main__":
    main()
