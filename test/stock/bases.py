"""Bases with the topics, types, frames and habits that their drivers' sources have. The physics is plain.

Import this only where there is ROS.
"""

import cmath
import math

import numpy as np
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import LaserScan
from std_msgs.msg import UInt8MultiArray

from relfc_ros.launcher.messages import messages_of, tf_messages
from relfc_ros.nodes.support.running import stamp

STEP = 0.1  # s
_ROOM, _COLLAR = 4.0, 0.05  # m from the origin to each wall, and a collar's radius


def stamped(message, now, frame):
    message.header.stamp, message.header.frame_id = stamp(now), frame
    return message


def put(target, values, names="xyzw"):
    for name, value in zip(names, values):
        setattr(target, name, float(value))


class Base:
    """A base on omni wheels. `node` is its driver's, in its namespace."""

    command_topic, odometry_topic, odometry_qos, lag = "cmd_vel", "odom", 10, 0.15
    laser = (0.0, 0.0, 3.5, math.inf)  # its x and yaw, its range, and what a ray that meets nothing reads
    camera = ("camera", "camera", 0.07, 1.08)  # its topics, frame, x and field of view

    def __init__(self, node, position, yaw):
        self.node, self.name = node, node.get_namespace().split("/")[1]
        self.position, self.yaw, self._first_yaw = np.array(position, dtype=float), yaw, yaw
        self.command, self.commands, self._twist = np.zeros(4), [], np.zeros(4)
        self._odometry = node.create_publisher(Odometry, self.odometry_topic, self.odometry_qos)
        self._scans = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        node.create_subscription(TwistStamped, self.command_topic, self._hear, qos_profile_sensor_data)

    @property
    def place(self):
        return complex(*self.position[:2])

    @property
    def turn(self):
        return Rotation.from_euler("z", self.yaw)

    def wanted(self, now):
        """Its velocity along its body, and its turn rate."""
        return self.command

    def step(self, now):
        self._twist += (self.wanted(now) - self._twist) * -math.expm1(-STEP / self.lag)
        self.position += Rotation.from_euler("z", self.yaw + self._twist[3] * STEP / 2).apply(
            self._twist[:3] * STEP
        )
        self.yaw += self._twist[3] * STEP
        message = stamped(Odometry(), now, "odom")
        put(message.pose.pose.orientation, Rotation.from_euler("z", self.yaw - self._first_yaw).as_quat())
        put(message.twist.twist.linear, self._twist[:3])
        self._odometry.publish(message)

    def scan(self, now, others):
        _, yaw, reach, nothing = self.laser
        angles = np.arange(360) * math.tau / 360
        rays, origin = np.exp(1j * (angles + self.yaw + yaw + 1e-9)), self._turret()
        ranges = np.minimum(
            (np.sign(rays.real) * _ROOM - origin.real) / rays.real,
            (np.sign(rays.imag) * _ROOM - origin.imag) / rays.imag,
        )
        for centre in ((other._turret() - origin) * rays.conj() for other in others):
            is_hit = (abs(centre.imag) < _COLLAR) & (centre.real > 0)
            face = centre.real - np.sqrt(abs(_COLLAR**2 - centre.imag**2))
            ranges = np.where(is_hit, np.minimum(ranges, face), ranges)
        ranges += np.random.default_rng(round(now / STEP)).normal(0, 0.005, len(ranges))
        message = LaserScan(angle_increment=math.tau / 360, range_min=0.12, range_max=reach)
        message.ranges = np.where(ranges < reach, ranges, nothing).tolist()
        self._scans.publish(stamped(message, now, "base_scan"))

    def _turret(self):
        return self.place + cmath.rect(self.laser[0], self.yaw)

    def _hear(self, message):
        twist = message.twist
        self.command = np.array([twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z])
        self.commands.append(self.command)


class Burger(Base):
    laser = (-0.032, 0.0, 3.5, 0.0)

    def wanted(self, now):
        return np.trunc(self.command * 100) / 100 * (1, 0, 0, 1)


class Waffle(Burger):
    laser = (-0.064, 0.0, 3.5, 0.0)


class TurtleBot4(Base):
    odometry_qos, laser = qos_profile_sensor_data, (-0.04, math.pi / 2, 12.0, math.inf)
    camera = ("oakd/rgb/preview", "oakd_rgb_camera_optical_frame", -0.06, 0.74)

    def __init__(self, node, *arguments):
        super().__init__(node, *arguments)
        self._tf = node.create_publisher(tf_messages().TFMessage, "tf", 10)

    def wanted(self, now):
        return np.array([max(self.command[0], 0), 0, 0, self.command[3]])

    def step(self, now):
        super().step(now)
        own = stamped(TransformStamped(child_frame_id="base_link"), now, "odom")
        self._tf.publish(self._tf.msg_type(transforms=[own]))


class Drone(Base):
    """PX4 behind mavros. It hovers, and enters OFFBOARD, once its pilot `asks`, only while setpoints come."""

    command_topic, odometry_topic = "mavros/setpoint_velocity/cmd_vel", "mavros/local_position/odom"
    odometry_qos, lag = qos_profile_sensor_data, 0.4

    def __init__(self, node, *arguments, mavros, system):
        """`mavros` is the node that writes to the MAVLink bus. Nothing reads the type on that."""
        super().__init__(node, *arguments)
        self._first_yaw = 0.0  # it counts its yaw from east
        self.asks, self.mode, self.failsafes = False, "POSCTL", 0
        self._heard, self._count = -math.inf, 0
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._states = mavros.create_publisher(messages_of("mavros_msgs").State, "state", latched)
        mavros.create_publisher(UInt8MultiArray, f"/uas{system}/mavlink_sink", qos_profile_sensor_data)

    def wanted(self, now):
        if len(self.commands) > self._count:
            self._heard, self._count = now, len(self.commands)
        is_fed = now - self._heard < 1.0
        if self.mode == "OFFBOARD" and not is_fed:
            self.asks, self.failsafes = False, self.failsafes + 1
        self.mode = "OFFBOARD" if self.asks and is_fed else "POSCTL"
        if round(now / STEP) % 10 == 0:  # at each heartbeat
            self._states.publish(
                self._states.msg_type(connected=True, armed=True, guided=True, mode=self.mode)
            )
        return np.append(self.turn.inv().apply(self.command[:3]), self.command[3]) * (self.mode == "OFFBOARD")


BASES = {
    "turtlebot3": Burger,
    "turtlebot3_waffle": Waffle,
    "turtlebot4": TurtleBot4,
    "holonomic": Base,
    "mavros": Drone,
}
