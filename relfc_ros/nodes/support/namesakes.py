"""Finds real robots that have a simulated robot's name, and so would take its commands and its sensors."""

import os
import time
from collections.abc import Iterator

import rclpy
from rclpy.context import Context
from rclpy.node import Node

from relfc_ros.agent.io import topics, wire
from relfc_ros.errors import RunError
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.scenario.scenario import Scenario

_DISCOVERY = 4.0  # s. Fast DDS announces a node every 3 s.


def refuse_namesakes(scenario: Scenario, namespace: str | None = None) -> None:
    """Listen to the network before a simulation joins it, and raise RunError if a real robot is there.

    `namespace` is the swarm's, in place of the environment's.
    """
    context = Context()
    rclpy.init(args=[], context=context)
    node = SwarmNode(
        f"relfc_up_{os.getpid()}",
        swarm_namespace=namespace,
        context=context,
        start_parameter_services=False,
        enable_rosout=False,
    )
    node.robots = scenario.names
    try:
        deadline = time.monotonic() + _DISCOVERY
        while time.monotonic() < deadline:
            time.sleep(0.2)
            check_namesakes(node, scenario, simulated=0, with_bases=True)
    finally:
        node.destroy_node()
        context.try_shutdown()


def check_namesakes(node: Node, scenario: Scenario, simulated: int, with_bases: bool) -> None:
    """Raise RunError if `node` sees a real robot. Each name may have `simulated` agents: 0 or 1.

    With `with_bases`, any driver counts too, and so does any node that may be a base.
    """
    for name in scenario.names:
        for sign in _signs(node, scenario, name, simulated, with_bases):
            raise RunError(
                f"a real robot called {name} may be on the network: {sign}. A simulation must not run "
                "beside it. Set another ROS_DOMAIN_ID, or rename the simulated robots."
            )


def _signs(node: Node, scenario: Scenario, name: str, simulated: int, with_bases: bool) -> Iterator[str]:
    settings = scenario.settings.for_robot(name)
    published = [topics.of_robot(name, topics.CONTROL_INPUT)]
    if with_bases:
        published += topics.sensor_topics(name, settings).values()
        published += [source.topic for source in wire.attitude_topics(name, settings).values()]
        published += [topics.of_robot(name, settings.topics.scan)] * settings.reads_laser
        commands = topics.of_robot(name, settings.topics.cmd_vel)
        yield from (f"{listener} listens on {commands}" for listener in _possible_bases(node, commands))
    for topic in published:
        if node.count_publishers(topic) > simulated:
            yield f"another node publishes {topic}"


def _possible_bases(node: Node, topic: str) -> Iterator[str]:
    """The nodes that subscribe to `topic`. Once the simulator does, those on its machine do not count."""
    # With Fast DDS, an id's first four bytes are the machine's. With another RMW they match only by chance.
    listeners = [
        (f"{end.node_namespace.rstrip('/')}/{end.node_name}", bytes(end.endpoint_gid[:4]))
        for end in node.get_subscriptions_info_by_topic(topic)
    ]
    here = {machine for name, machine in listeners if name == node.get_fully_qualified_name()}
    for name, machine in listeners:
        is_named = "UNKNOWN" not in name  # a node's name is discovered a little after its topics
        if is_named and machine not in here and not topics.only_listens(name):
            yield name
