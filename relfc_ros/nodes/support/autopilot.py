"""Watches a drone's autopilot through mavros, and keeps its agent waiting until that obeys it alone."""

import math
import time
from typing import Any

from rclpy.node import Node

from relfc_ros.agent.io import message_types, topics
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.safety.reasons import NOT_OBEYED, SHARED_BUS, Reason
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import STREAM
from relfc_ros.nodes.support.swarm_node import SwarmNode

_OBEYING = ("OFFBOARD", "GUIDED")  # PX4's mode, and ArduPilot's
_BUS = "/mavlink_sink"  # under /uas and the system id, whatever the namespace of mavros
_LOOK = 0.5  # s between looks at the graph


class Autopilot:
    """Call `poll` before each step, and before arming.

    `is_flown` says that the autopilot has been following the agent. Without setpoints it would go into its
    failsafe, so even a drone that is stopped is then sent zeros, until its pilot changes the mode.
    """

    def __init__(self, node: SwarmNode, plan: AgentPlan, interlock: Interlock) -> None:
        self._node, self._interlock = node, interlock
        kind, topic = message_types.AUTOPILOT_STATE, topics.autopilot_state(plan.name, plan.settings)
        self._states = node.create_subscription(message_class(kind), topic, self._hear, STREAM)
        self._mavros = self._states.topic_name.removesuffix("/state")
        self._obeys: bool | None = None  # until it has said
        self._looked = -math.inf
        self.is_flown = False

    def poll(self) -> None:
        """If nothing publishes the mode, there is nothing to wait for."""
        is_waiting = self._states.get_publisher_count() > 0 if self._obeys is None else not self._obeys
        self._wait(NOT_OBEYED, is_waiting)
        self.is_flown = bool(self._obeys) and (self.is_flown or self._interlock.armed)
        if time.monotonic() - self._looked > _LOOK:
            self._looked = time.monotonic()
            self._wait(SHARED_BUS, self._shares_a_bus())
        if SHARED_BUS in self._interlock.waits:
            self._interlock.arm(False)

    def _hear(self, state: Any) -> None:
        self._obeys = state.armed and state.mode in _OBEYING

    def _wait(self, reason: Reason, is_waiting: bool) -> None:
        (self._interlock.waits.add if is_waiting else self._interlock.waits.discard)(reason)

    def _shares_a_bus(self) -> bool:
        """Whether several mavros write to its bus, or to any bus if no name shows which is its own."""
        names = [topic for topic, _ in Node.get_topic_names_and_types(self._node) if topic.endswith(_BUS)]
        buses = [Node.get_publishers_info_by_topic(self._node, topic) for topic in names]
        own = [writers for writers in buses if any(map(self._is_own, writers))]
        return any(len(writers) > 1 for writers in own or buses)

    def _is_own(self, writer: Any) -> bool:
        return f"{writer.node_namespace.rstrip('/')}/{writer.node_name}/".startswith(f"{self._mavros}/")
