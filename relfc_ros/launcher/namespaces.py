"""Puts a whole swarm under a ROS namespace, so that /r1/cmd_vel becomes /fleet/r1/cmd_vel. It imports no ROS.

Like ROS_DOMAIN_ID, the namespace is an environment variable, so that no command needs an option.
"""

import os
import re
from collections.abc import Container

from relfc_ros.errors import InputError

VARIABLE = "RELFC_NAMESPACE"

# The first parts of topics' names.
_OF_THE_SWARM = ("formation", "swarm", "replay", "diagnostics")
_OF_ROS = ("clock", "parameter_events", "tf")


def swarm_namespace(pushed: str | None = None, robot: str | None = None) -> str:
    """Return the swarm's namespace, as "/fleet", or "" if it has none.

    It is the one that a launch file has `pushed`, or else the environment's. A pushed namespace that ends
    in the name of the `robot` being started is that robot's own, and the swarm's is what comes before.
    """
    text = pushed or os.environ.get(VARIABLE, "")
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[A-Za-z_]\w*", part, re.ASCII) for part in parts):
        raise InputError(f"{VARIABLE}: {text!r} is not a ROS namespace. Give one like /fleet.")
    if pushed and parts[-1:] == [robot]:
        parts.pop()
    return "".join(f"/{part}" for part in parts)


def placed(topic: str, namespace: str, robots: Container[str] | None = None) -> str:
    """Return the name that `topic` has when the swarm is in `namespace`.

    The topics of the swarm and of its `robots` move, and others, such as a motion capture system's, stay.
    Where the robots are not known, any name may be a robot's.
    """
    if not topic.startswith("/"):
        return topic
    first = topic.split("/")[1]
    is_robots = first not in _OF_ROS if robots is None else first in robots
    return namespace + topic if is_robots or first in _OF_THE_SWARM else topic
