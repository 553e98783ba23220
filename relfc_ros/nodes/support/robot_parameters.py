"""Reads a robot's name and settings, for the nodes beside an agent that need no designed formation."""

from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.settings.loader import parse_settings
from relfc_ros.settings.schema import Settings


def settings_of(node: SwarmNode) -> tuple[Settings, str]:
    """Declare the node's `scenario` and `resolved` parameters. Returns the settings, and their source."""
    source = node.parameter("scenario", "demo", "A scenario file, or a bundled scenario's name.")
    text = node.parameter("resolved", "", "A complete scenario as YAML text, in place of `scenario`.")
    if text:
        settings = parse_settings(text, source)
    else:
        from relfc_ros.scenario.resolve import (
            load_scenario,  # NetworkX and SciPy, which `resolved` does without
        )

        settings = load_scenario(source).settings
    node.robots = settings.formation.names
    return settings, source


def robot_of(node: SwarmNode) -> tuple[str, Settings, str]:
    """The name of the node's robot, and what `settings_of` gives."""
    settings, source = settings_of(node)
    return node.robot_name(), settings, source
