"""Reads a topic whose orders can arm a robot."""

import time
from collections.abc import Iterator
from typing import Any

from relfc_ros.agent.safety.arming import ArmOrders
from relfc_ros.nodes.support.running import take_with_info
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import time_waited

_QUEUE = 100  # messages that can wait


class ArmingTopic:
    """It is polled, since only so does rclpy give a publisher's count of its messages."""

    def __init__(self, node: SwarmNode, kind: type, topic: str) -> None:
        self._orders = ArmOrders(time.monotonic())
        self._subscription = node.create_polled_subscription(kind, topic, _QUEUE, is_reliable=True)

    def take(self) -> Iterator[tuple[Any, bool]]:
        """Each value that has come, and whether it is true or a name, and began after the agent did."""
        self._orders.note_publishers(self._subscription.get_publisher_count(), time.monotonic())
        for message, info in take_with_info(self._subscription):
            arrival = time.monotonic() - time_waited(info["received_timestamp"] * 1e-9, time.time())
            sent, count = info["source_timestamp"] * 1e-9, info.get("publication_sequence_number")
            yield message.data, bool(message.data) and self._orders.is_new(arrival, sent, count)
