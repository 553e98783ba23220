"""Reads a robot's name and settings, for the nodes beside an agent that need no designed formation."""

from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.settings.loader import load_settings, parse_settings
from relfc_ros.settings.schema import Settings


def robot_of(node: SwarmNode) -> tuple[str, Settings, str]:
    """Declare `scenario` and `resolved`. Returns the robot's name, the settings, and their source."""
    source = node.parameter("scenario", "demo", "The scenario file that every robot shares.")
    text = node.parameter("resolved", "", "A complete scenario as YAML text, in place of `scenario`.")
    settings = parse_settings(text, source) if text else load_settings(source)
    node.robots = settings.formation.names
    return node.robot_name(), settings, source
