"""Reads a robot's name and settings, for the nodes beside an agent that need no designed formation."""

from relfc_ros.errors import InputError
from relfc_ros.nodes.support.running import RelfcNode
from relfc_ros.settings.loader import load_settings, parse_settings
from relfc_ros.settings.schema import Settings


def robot_of(node: RelfcNode) -> tuple[str, Settings, str]:
    """Declare `scenario` and `resolved`. Returns the robot's name, the settings, and their source."""
    source = node.parameter("scenario", "demo", "The scenario file that every robot shares.")
    text = node.parameter("resolved", "", "A complete scenario as YAML text, in place of `scenario`.")
    settings = parse_settings(text, source) if text else load_settings(source)
    if not (robot := node.get_namespace().strip("/")):
        raise InputError(f"a {node.get_name()}'s namespace is its robot's name. Add --ros-args -r __ns:=/r1.")
    return robot, settings, source
