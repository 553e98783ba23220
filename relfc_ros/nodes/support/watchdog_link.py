"""How a watchdog tells its agent that it hears it, so that the robot never moves unwatched.

DDS connects each direction of each topic by itself, which can take seconds. So it is not enough for the agent
to see the watchdog in the graph. The watchdog sends back the boot id of the agent that it hears.
"""

from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import UInt64

from relfc_ros.agent.io import topics
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.safety.reasons import UNWATCHED
from relfc_ros.nodes.support.running import LATCHED

_WATCHED = "watched"


def watch_announcer(node: Node, robot: str) -> Callable[[int], None]:
    """Return the function with which a watchdog announces the boot id of the agent that it hears."""
    publisher = node.create_publisher(UInt64, topics.of_robot(robot, _WATCHED), LATCHED)
    return lambda boot_id: publisher.publish(UInt64(data=boot_id))


def await_watchdog(node: Node, robot: str, boot_id: int, interlock: Interlock) -> None:
    """Keep the robot standing until its watchdog has announced this `boot_id`."""

    def hear(watched: UInt64) -> None:
        if watched.data == boot_id:
            interlock.waits.discard(UNWATCHED)

    interlock.waits.add(UNWATCHED)
    node.create_subscription(UInt64, topics.of_robot(robot, _WATCHED), hear, LATCHED)
