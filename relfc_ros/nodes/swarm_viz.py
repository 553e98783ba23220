"""The `swarm_viz` executable, which publishes markers for RViz and every robot's frame on /tf."""

import math
import sys
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_full_topic_name import validate_full_topic_name
from visualization_msgs.msg import MarkerArray

from relfc_ros.agent.io import topics
from relfc_ros.errors import InputError
from relfc_ros.launcher.messages import tf_messages
from relfc_ros.nodes.support.markers import markers_of
from relfc_ros.nodes.support.running import RELIABLE, run_process
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.scene_feed import SceneFeed
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.sensing.planar import listed
from relfc_ros.sensing.quaternions import from_rpy
from relfc_ros.view.snapshot import Snapshot

_PERIOD = 0.1  # s
_POINTS_PER_PERIOD = 5000  # a picture with more is drawn less often, so that the cost is bounded


class SwarmViz(SwarmNode):
    """Draws the swarm from the ground truth and the agents' estimates, while anything subscribes."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_viz", **options)
        scenario = scenario_of(self)
        self._names, self._prefix = scenario.names, self._declare_prefix()
        self._feed = SceneFeed(self, scenario, self._prefix)
        self._scene = self._feed.scene
        self._periods_to_wait = 0
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, 1)
        self._tf = self.create_publisher(tf_messages().TFMessage, "/tf", RELIABLE)
        wall_timer(self, _PERIOD, self._update)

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
            self._feed.poll_robots(False)
            return
        self._feed.poll_truth()
        self._feed.poll_robots(bool(wants_markers) or self._frames_need_the_robots())
        snapshot = self._scene.snapshot(time.monotonic())
        if wants_frames:
            self._publish_frames(snapshot)
        if wants_markers:
            self._publish_markers(snapshot)

    def _frames_need_the_robots(self) -> bool:
        """The truth has all but formation_odom, which a planner listens for when it has a goal in `world`."""
        listeners = (each.node_name for each in self.get_subscriptions_info_by_topic("/tf"))
        return not self._scene.has_whole_truth(time.monotonic()) or "formation_planner" in listeners

    def _publish_markers(self, snapshot: Snapshot) -> None:
        self._scene.extend_trails(snapshot)
        self._periods_to_wait -= 1
        if self._periods_to_wait <= 0:
            picture = markers_of(self._scene.draw(snapshot), self._scene.robot_size)
            self._markers.publish(picture)
            points = sum(len(marker.points) for marker in picture.markers)
            self._periods_to_wait = math.ceil(points / _POINTS_PER_PERIOD)

    def _publish_frames(self, snapshot: Snapshot) -> None:
        """Publish each placed robot's pose on /tf, and that of formation_odom, for RViz's goals.

        The transforms bear this node's time, since tf drops old data and a replay may go back.
        """
        frames = []
        for robot in np.flatnonzero(snapshot.is_placed):
            # A robot without ground truth may be a real one, whose own frame has a parent already.
            prefix = self._prefix or ("" if snapshot.is_true[robot] else "/estimated")
            name = self.frame(f"{prefix}/{self._names[robot]}".lstrip("/"))
            frames.append(
                self._transform(
                    topics.body_frame(name), snapshot.positions[robot].tolist(), snapshot.yaws[robot]
                )
            )
        if pose := snapshot.odometry:
            frames.append(
                self._transform(
                    self.frame(topics.FORMATION_ODOMETRY_FRAME), [*listed(pose.origin), 0.0], pose.yaw
                )
            )
        if frames:
            self._tf.publish(self._tf.msg_type(transforms=frames))

    def _transform(self, child: str, position: list[float], yaw: float) -> TransformStamped:
        frame = TransformStamped(child_frame_id=child)
        frame.header.stamp, frame.header.frame_id = self.get_clock().now().to_msg(), topics.WORLD_FRAME
        place, turn = frame.transform.translation, frame.transform.rotation
        place.x, place.y, place.z = position
        turn.x, turn.y, turn.z, turn.w = from_rpy(0, 0, 0 if math.isnan(yaw) else yaw)
        return frame


def main() -> int:
    return run_process("swarm_viz", lambda: [SwarmViz()])


if __name__ == "__main__":
    sys.exit(main())
