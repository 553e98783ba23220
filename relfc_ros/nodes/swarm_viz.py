"""The `swarm_viz` executable, which publishes markers for RViz and every robot's frame on /tf."""

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.subscription import Subscription
from rclpy.validate_full_topic_name import validate_full_topic_name
from visualization_msgs.msg import MarkerArray

from relfc_ros.agent import topics, wire
from relfc_ros.errors import InputError
from relfc_ros.launcher.messages import tf_messages
from relfc_ros.msg import RelativeEstimates, SwarmTruth
from relfc_ros.nodes.support.markers import Painter
from relfc_ros.nodes.support.running import RELIABLE, run_process, take
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.sensing.quaternions import from_rpy
from relfc_ros.view.scene import Scene, Snapshot

_PERIOD = 0.1  # s
_POINTS_PER_PERIOD = 5000  # a picture with more is drawn less often, so that the cost is bounded


class SwarmViz(SwarmNode):
    """Draws the swarm from the ground truth and the agents' estimates, while anything subscribes."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_viz", **options)
        scenario = scenario_of(self)
        self._names, self._prefix = scenario.names, self._declare_prefix()
        self._scene = Scene(scenario)
        self._painter = Painter(scenario, self._scene.robot_size)
        self._periods_to_wait = 0
        self._truth = self._subscribe(SwarmTruth, topics.TRUTH)
        self._estimates: list[Subscription] = []
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, 1)
        self._tf = self.create_publisher(tf_messages().TFMessage, "/tf", RELIABLE)
        self.create_timer(_PERIOD, self._update, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _declare_prefix(self) -> str:
        given = self.parameter("prefix", "", "Goes before the input topics and the frames, as /replay does.")
        prefix = f"/{given.strip('/')}".rstrip("/")
        try:
            validate_full_topic_name(prefix + topics.TRUTH)
        except InvalidTopicNameException:
            raise InputError(
                f"parameter prefix: {given!r} is not a namespace. Give one like /replay."
            ) from None
        return prefix

    def _update(self) -> None:
        wants_markers, wants_frames = (
            self._markers.get_subscription_count(),
            self._tf.get_subscription_count(),
        )
        if not wants_markers:
            self._scene.clear_trails()
        if not (wants_markers or wants_frames):
            self._follow_estimates(False)
            return
        self._take(self._truth, self._note_truth)
        # Agents publish estimates only while they have a subscriber, so this spares them too.
        self._follow_estimates(bool(wants_markers) or not self._scene.has_whole_truth(time.monotonic()))
        for robot, subscription in enumerate(self._estimates):
            self._take(subscription, partial(self._note_estimates, robot))
        snapshot = self._scene.snapshot(time.monotonic())
        if wants_frames:
            self._publish_frames(snapshot)
        if wants_markers:
            self._publish_markers(snapshot)

    def _subscribe(self, kind: type, topic: str) -> Subscription:
        """Make a polled subscription of depth 1, so that only the latest message is ever decoded."""
        return self.create_polled_subscription(kind, self._prefix + topic, depth=1)

    def _follow_estimates(self, is_wanted: bool) -> None:
        if is_wanted and not self._estimates:
            sources = (topics.of_robot(name, topics.ESTIMATES) for name in self._names)
            self._estimates = [self._subscribe(RelativeEstimates, topic) for topic in sources]
        while self._estimates and not is_wanted:
            self.destroy_subscription(self._estimates.pop())

    def _take(self, subscription: Subscription, note: Callable[[Any], None]) -> None:
        try:
            for message, *_ in take(subscription):
                note(message)
        except ValueError as error:
            warning = f"Not drawing a message on {subscription.topic_name}: {error}."
            self.get_logger().warning(warning, throttle_duration_sec=5)

    def _note_truth(self, message: SwarmTruth) -> None:
        stamp, positions, yaws = message.header.stamp, np.asarray(message.positions), np.asarray(message.yaws)
        self._scene.note_truth(time.monotonic(), wire.seconds(stamp), message.names, positions, yaws)

    def _note_estimates(self, robot: int, message: RelativeEstimates) -> None:
        stamp = wire.seconds(message.header.stamp)
        names, estimate = wire.read_estimates(message)
        self._scene.note_estimates(
            time.monotonic(), stamp, robot, names, estimate, message.heading, message.forward
        )

    def _publish_markers(self, snapshot: Snapshot) -> None:
        trails = self._scene.extend_trails(snapshot)
        self._periods_to_wait -= 1
        if self._periods_to_wait <= 0:
            picture = self._painter.paint(snapshot, trails)
            self._markers.publish(picture)
            points = sum(len(marker.points) for marker in picture.markers)
            self._periods_to_wait = math.ceil(points / _POINTS_PER_PERIOD)

    def _publish_frames(self, snapshot: Snapshot) -> None:
        """Publish each placed robot's pose on /tf.

        The transforms bear this node's time, since tf drops old data and a replay may go back.
        """
        stamp, frames = self.get_clock().now().to_msg(), []
        for robot in np.flatnonzero(snapshot.is_placed):
            # A robot without ground truth may be a real one, whose own frame has a parent already.
            prefix = self._prefix or ("" if snapshot.is_true[robot] else "/estimated")
            name = f"{self.swarm_namespace}{prefix}/{self._names[robot]}".lstrip("/")
            frame = TransformStamped(child_frame_id=topics.body_frame(name))
            frame.header.stamp, frame.header.frame_id = stamp, topics.WORLD_FRAME
            place, turn, yaw = frame.transform.translation, frame.transform.rotation, snapshot.yaws[robot]
            place.x, place.y, place.z = snapshot.positions[robot].tolist()
            turn.x, turn.y, turn.z, turn.w = from_rpy(0, 0, 0 if math.isnan(yaw) else yaw)
            frames.append(frame)
        if frames:
            self._tf.publish(self._tf.msg_type(transforms=frames))


def main() -> int:
    return run_process("swarm_viz", lambda: [SwarmViz()])


if __name__ == "__main__":
    sys.exit(main())
