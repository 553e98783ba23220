"""The `sensor_bridge` executable, which turns a driver's topics into one robot's `measurements`."""

import sys
from collections import Counter
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import QoSProfile

from relfc_ros.agent.io import topics, wire
from relfc_ros.errors import InputError
from relfc_ros.msg import RelativeMeasurements
from relfc_ros.nodes.support.diagnostics import REPORT_PERIOD, StatusPublisher
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.robot_parameters import robot_of
from relfc_ros.nodes.support.running import RELIABLE, STREAM, run_process, stamp
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.sensing.bridge.base import Bridge
from relfc_ros.sensing.bridge.families import build_bridges
from relfc_ros.sensing.sightings import Measurement
from relfc_ros.settings.robot_settings import RobotSettings

_DRIVER = QoSProfile(depth=100, reliability=STREAM.reliability)  # deep, since all robots may share a topic


class SensorBridge(SwarmNode):
    """Runs the bridge of each of a robot's sensors."""

    def __init__(self, **options: Any) -> None:
        super().__init__("sensor_bridge", **options)
        robot, settings, source = robot_of(self)
        if not (bridges := build_bridges(settings, robot, source)):
            raise InputError(
                f"{source}: there is no `bridge` section for {robot}. Copy one from config/examples."
            )
        trials, own = build_bridges(settings, robot, source), settings.for_robot(robot)
        self._relays = [_Relay(self, robot, own, sensor, bridges[sensor]) for sensor in bridges]
        for relay, trial in zip(self._relays, trials.values()):
            relay.subscribe(trial, source)


class _Relay:
    """Passes a driver's messages through a `Bridge`, and reports dropped readings on /diagnostics."""

    def __init__(
        self, node: SwarmNode, robot: str, settings: RobotSettings, sensor: int, bridge: Bridge
    ) -> None:
        self._node, self._bridge, self._name = node, bridge, settings.sensor_names[sensor]
        self._frame = topics.sensor_frame(robot, settings, sensor)
        self._received = self._passed_before = 0
        self._logged: Counter[str] = Counter()
        topic = topics.sensor_topics(robot, settings)[sensor]
        self._measurements = node.create_publisher(RelativeMeasurements, topic, RELIABLE)
        self._status = StatusPublisher(node, "sensor_bridge", robot, self._name)

    def subscribe(self, trial: Bridge, source: str) -> None:
        """`trial` is a bridge like its own, which is given an empty message of each topic."""
        place = f"{source}: " + f"sensors.{self._name}." * bool(self._name)
        for topic, type_name in self._bridge.topics.items():
            kind = _driver_class(type_name, f"{place}bridge.type")
            trial.convert(topic, kind(), 0.0)  # a wrong path fails now, unless it lies inside an array
            self._node.create_subscription(kind, topic, partial(self._receive, topic), _DRIVER)
        for topic, type_name in self._bridge.alive_topics.items():
            kind = _driver_class(type_name, f"{place}bridge.alive.type")
            self._node.create_subscription(kind, topic, self._note_life, STREAM, raw=True)
        wall_timer(self._node, REPORT_PERIOD, self._report)

    def _receive(self, topic: str, message: Any) -> None:
        self._received += 1
        self._publish(self._bridge.convert(topic, message, self._node.get_clock().now().nanoseconds * 1e-9))

    def _note_life(self, _: bytes) -> None:
        self._publish(self._bridge.sign_of_life(self._node.get_clock().now().nanoseconds * 1e-9))

    def _publish(self, measurement: Measurement | None) -> None:
        if measurement is not None:
            output = RelativeMeasurements(**wire.measurement_fields(measurement))
            output.header.stamp, output.header.frame_id = stamp(measurement.stamp), self._frame
            self._measurements.publish(output)

    def _report(self) -> None:
        passed, dropped = self._bridge.passed, self._bridge.dropped
        is_passing, self._passed_before = passed > self._passed_before, passed
        counts = {"messages": self._received, "readings": passed}
        counts |= {f"dropped: {reason}": count for reason, count in dropped.items()}
        if is_passing:
            self._status.publish(DiagnosticStatus.OK, "passing readings", counts)
        else:
            self._status.publish(DiagnosticStatus.WARN, "no valid readings", counts)
        # Each reason is logged when it first comes up, and again whenever its count has grown tenfold.
        if news := {reason: count for reason, count in dropped.items() if count >= 10 * self._logged[reason]}:
            dropping = "; ".join(f"dropped {news[reason]}: {reason}" for reason in news)
            self._node.get_logger().warning(f"{self._name}: " * bool(self._name) + dropping)
            self._logged |= Counter(news)


def _driver_class(type_name: str, place: str) -> type:
    try:
        return message_class(type_name)
    except InputError as error:
        remedy = "Source the driver's workspace, and compare the name with `ros2 topic info`."
        raise InputError(f"{place}: {error} {remedy}") from None


def main() -> int:
    return run_process("sensor_bridge", lambda: [SensorBridge()])


if __name__ == "__main__":
    sys.exit(main())
