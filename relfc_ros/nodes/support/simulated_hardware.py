"""The topics of one simulated robot's hardware: its sensors, its laser, its odometry or IMU, and its base."""

from collections.abc import Callable, Iterator
from typing import Any

from geometry_msgs.msg import Quaternion, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu, LaserScan

from relfc_ros.agent.io import topics, wire
from relfc_ros.msg import RelativeMeasurements
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import COMPLETE, RELIABLE, STREAM, refill, stamp
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.quaternions import from_rpy
from relfc_ros.sensing.sightings import Measurement
from relfc_ros.settings.robot_settings import RobotSettings


class SimulatedHardware:
    """Publishes one simulated robot's measurements and attitudes, and passes its `cmd_vel` to `obey`."""

    def __init__(
        self, node: Node, name: str, settings: RobotSettings, lockstep: bool, obey: Callable[[Twist], None]
    ) -> None:
        self._name = name
        self._measurements = {sensor: RelativeMeasurements() for sensor in settings.published}
        for sensor, message in self._measurements.items():
            message.header.frame_id = topics.sensor_frame(name, settings, sensor)

        def publisher(kind: type, topic: str) -> Any:
            return node.create_publisher(
                kind, topics.of_robot(name, topic), COMPLETE if lockstep else RELIABLE
            )

        self._sensors = {
            sensor: publisher(RelativeMeasurements, topic)
            for sensor, topic in topics.sensor_topics(name, settings).items()
        }
        sources = wire.attitude_topics(name, settings).values()
        self._attitudes = [publisher(message_class(source.type), source.topic) for source in sources]
        self._lasers = [publisher(LaserScan, settings.topics.scan)] if settings.reads_laser else []
        is_plain = settings.control.cmd_vel == "twist"
        kind, callback = (Twist, obey) if is_plain else (TwistStamped, lambda message: obey(message.twist))
        self._node = node
        self._commands = [
            topics.of_robot(name, topic) for topic in (settings.topics.cmd_vel, topics.SIMULATED_CMD_VEL)
        ]
        for topic in self._commands:
            node.create_subscription(kind, topic, callback, COMPLETE if lockstep else STREAM)

    def is_connected(self) -> bool:
        """Whether a node commands the base, and every sensor has a subscriber."""
        sensors = (*self._sensors.values(), *self._attitudes, *self._lasers)
        is_heard = all(publisher.get_subscription_count() for publisher in sensors)
        return is_heard and any(map(self._node.count_publishers, self._commands))

    def publish(
        self, measurements: Iterator[Measurement], attitudes: list[Attitude], scan: Scan | None
    ) -> None:
        """It takes from `measurements` one for each of its sensors."""
        for publisher, attitude in zip(self._attitudes, attitudes):
            publisher.publish(self._attitude_message(attitude))
        if scan:
            message = LaserScan(**wire.scan_fields(scan))
            message.header.stamp, message.header.frame_id = stamp(scan.stamp), topics.laser_frame(self._name)
            self._lasers[0].publish(message)
        for (sensor, reading), measurement in zip(self._measurements.items(), measurements):
            reading.header.stamp = stamp(measurement.stamp)
            self._sensors[sensor].publish(refill(reading, wire.measurement_fields(measurement)))

    def _attitude_message(self, attitude: Attitude) -> Imu | Odometry:
        """Build an Imu message, or an Odometry message if the attitude has a velocity.

        The odometry has no position, since ground truth must never reach an agent.
        """
        orientation = Quaternion(**dict(zip("xyzw", from_rpy(*attitude.rpy))))
        if attitude.velocity is None:
            message = Imu(orientation=orientation)
            message.header.frame_id = topics.body_frame(self._name)
        else:
            message = Odometry(child_frame_id=topics.body_frame(self._name))
            message.header.frame_id = topics.odometry_frame(self._name)
            message.pose.pose.orientation = orientation
            linear = message.twist.twist.linear
            linear.x, linear.y, linear.z = attitude.velocity
        message.header.stamp = stamp(attitude.stamp)
        return message
