"""Feeds a viewer's scene from a swarm's topics."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.subscription import Subscription
from sensor_msgs.msg import LaserScan

from relfc_ros.agent.io import topics, wire
from relfc_ros.msg import ControlInput, RelativeEstimates, SwarmTruth, TripStatus
from relfc_ros.nodes.support.running import LATCHED, take_with_info
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.view.scene import Scene

_Source = tuple[Subscription, Callable[[Any], None]]


class SceneFeed:
    """Polls subscriptions of depth 1, so that only the latest message of each topic is ever decoded.

    `prefix` goes before the topics, as /replay does. `overhear` is given each robot's name and control input.
    """

    def __init__(
        self,
        node: SwarmNode,
        scenario: Scenario,
        prefix: str,
        overhear: Callable[[str, Any], None] | None = None,
    ) -> None:
        self._node, self._scenario, self._prefix, self._overhear = node, scenario, prefix, overhear
        self.scene = Scene(scenario, is_replay=bool(prefix))
        self._truth = self._source(SwarmTruth, topics.TRUTH, self._note_truth)
        self._robots: list[_Source] = []
        if prefix:
            node.create_subscription(ControlInput, prefix + topics.MEMBERS, self._note_members, LATCHED)
        else:
            node.create_subscription(OccupancyGrid, topics.MAP, self._note_map, LATCHED)
            node.create_subscription(Path, topics.PATH, self._note_path, LATCHED)
            node.create_subscription(TripStatus, topics.TRIP_STATUS, self._note_status, LATCHED)

    def poll_truth(self) -> None:
        self._poll(*self._truth)

    def poll_robots(self, is_wanted: bool = True) -> None:
        """Agents publish estimates only while they have a subscriber, so none is kept unless it is wanted."""
        if is_wanted and not self._robots:
            self._robots = [source for name in self._scenario.names for source in self._sources_of(name)]
        while self._robots and not is_wanted:
            self._node.destroy_subscription(self._robots.pop()[0])
        for source in self._robots:
            self._poll(*source)

    def _sources_of(self, name: str) -> list[_Source]:
        settings = self._scenario.settings.for_robot(name)
        wanted = [(RelativeEstimates, topics.ESTIMATES, self._note_estimates)]
        if not self._prefix:  # a replay has only the filters
            wanted += [(ControlInput, topics.CONTROL_INPUT, self._note_broadcast)]
            wanted += [(LaserScan, settings.topics.scan, self._note_scan)] * settings.reads_laser
        robot = self._scenario.numbers[name]
        return [
            self._source(kind, topics.of_robot(name, topic), partial(note, robot))
            for kind, topic, note in wanted
        ]

    def _source(self, kind: type, topic: str, note: Callable[[Any], None]) -> _Source:
        return self._node.create_polled_subscription(kind, self._prefix + topic, depth=1), note

    def _poll(self, subscription: Subscription, note: Callable[[Any], None]) -> None:
        try:
            for message, _ in take_with_info(subscription):
                note(message)
        except (ValueError, Invalid) as error:
            warning = f"Not drawing a message on {subscription.topic_name}: {error}."
            self._node.get_logger().warning(warning, throttle_duration_sec=5)

    def _note_truth(self, message: SwarmTruth) -> None:
        stamp, positions, yaws = message.header.stamp, np.asarray(message.positions), np.asarray(message.yaws)
        self.scene.note_truth(time.monotonic(), wire.seconds(stamp), message.names, positions, yaws)

    def _note_estimates(self, robot: int, message: RelativeEstimates) -> None:
        stamp = wire.seconds(message.header.stamp)
        names, poses = wire.read_estimates(message)
        self.scene.note_estimates(
            time.monotonic(), stamp, robot, names, poses, message.heading, message.forward
        )

    def _note_broadcast(self, robot: int, message: ControlInput) -> None:
        if self._overhear:
            self._overhear(self._scenario.names[robot], message)
        self.scene.broadcasts.note(time.monotonic(), robot, wire.read_broadcast(message))

    def _note_members(self, message: ControlInput) -> None:
        self.scene.broadcasts.recorded = [wire.read_broadcast(message)]

    def _note_map(self, message: OccupancyGrid) -> None:
        info, corner = message.info, message.info.origin.position
        if len(message.data) == info.height * info.width:
            cells = np.reshape(message.data, (info.height, info.width))
            self.scene.trip.note_map(complex(corner.x, corner.y), info.resolution, cells)

    def _note_path(self, message: Path) -> None:
        places = [complex(each.pose.position.x, each.pose.position.y) for each in message.poses]
        self.scene.trip.path = np.array(places, dtype=complex)

    def _note_status(self, message: TripStatus) -> None:
        self.scene.trip.note_status(
            time.monotonic(), message.outcome, message.text, message.goal, message.remaining
        )

    def _note_scan(self, robot: int, message: LaserScan) -> None:
        self.scene.note_scan(time.monotonic(), robot, wire.read_scan(message))
