"""The short-lived node through which a command talks to a swarm, in the user's own ROS environment."""

import os
import re
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.io import topics
from relfc_ros.agent.io.wire import read_notices, read_part, seconds
from relfc_ros.agent.safety.checks.failures import FailedCheck, failed_checks
from relfc_ros.agent.swarm.notices import Cause, first
from relfc_ros.control.membership import Calls, merged_calls
from relfc_ros.launcher.discovery import as_super_client
from relfc_ros.nodes.support.running import STREAM
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.clock_view import ClockView
from relfc_ros.sensing.swarm_time import SwarmTime

#: It matches every publisher, holds none back, and keeps only what is newest.
LATEST = QoSProfile(depth=1, reliability=STREAM.reliability)


@contextmanager
def operator_node(command: str) -> Iterator[SwarmNode]:
    """Start ROS and a node. A signal raises KeyboardInterrupt, and leaves ROS up for a last message."""
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in signals}
    with as_super_client():
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = SwarmNode(
            f"relfc_{command}_{os.getpid()}", start_parameter_services=False, enable_rosout=False
        )
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def robots_on_network(node: Node, nested: bool = False) -> list[str]:
    """The namespaces in which something publishes a control input. If `nested`, those like fleet/r1 too."""
    pattern = topics.of_robot(r"([\w/]+)" if nested else r"(\w+)", topics.CONTROL_INPUT)
    found = (re.fullmatch(pattern, topic) for topic, _ in node.get_topic_names_and_types())
    return [match[1] for match in found if match and node.count_publishers(match[0])]


class RollCall:
    """Keeps each robot's latest state and failed checks while the node spins. A state is None until heard.

    Without a node it subscribes to nothing, and is given the control inputs through `hear`.
    """

    def __init__(self, node: Node | None, names: Iterable[str]) -> None:
        self._node = node
        self.states: dict[str, State | None] = {}
        self.failed_checks: dict[str, list[FailedCheck]] = {}
        self.calls: dict[str, Calls] = {}
        self.blocked: set[str] = set()  # the robots for which the formation waits
        self.is_changing = False  # whether any robot has a change of size or shape to finish
        self.time = SwarmTime()
        self.clock = ClockView()  # as the command last saw it
        self.include(names)

    def include(self, names: Iterable[str]) -> None:
        from relfc_ros.msg import ControlInput  # not before: it may need building, and a stop cannot wait

        for name in names:
            if name not in self.states:
                self.states[name] = None
                if self._node:
                    topic = topics.of_robot(name, topics.CONTROL_INPUT)
                    self._node.create_subscription(ControlInput, topic, partial(self.hear, name), LATEST)

    @property
    def left(self) -> frozenset[str]:
        """The spares and the robots that have left, by those that are heard."""
        return merged_calls(self.calls.values()).left

    @property
    def members(self) -> dict[str, State | None]:
        """The states of all others."""
        left = self.left
        return {name: state for name, state in self.states.items() if name not in left}

    @property
    def is_any_armed(self) -> bool:
        return any(state is not None and state not in UNARMED for state in self.states.values())

    def who(self, condition: Callable[[State | None], bool]) -> dict[str, State | None]:
        return {name: state for name, state in self.states.items() if condition(state)}

    def hear(self, name: str, message: Any) -> None:
        self.states[name] = State(message.state) if message.state <= max(State) else None
        self.time.note((name, message.boot_id), seconds(message.stamp))
        self.calls[name], notices = read_part(message, "calls"), read_notices(message)
        self.failed_checks[name], hold = failed_checks(notices), first(notices, Cause.HELD)
        is_blocked = hold is not None and hold.robot == name and not hold.size
        self.blocked = self.blocked | {name} if is_blocked else self.blocked - {name}
        self.is_changing |= message.orders.is_changing
