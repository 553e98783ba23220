"""Reads a robot's name and settings, for the nodes beside an agent that need no designed formation."""

from relfc_ros.errors import InputError
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.settings.defaults import with_defaults
from relfc_ros.settings.kinds import SettingError
from relfc_ros.settings.loader import load_settings, parse_settings
from relfc_ros.settings.schema import Settings


def settings_of(node: SwarmNode) -> tuple[Settings, str]:
    """Declare the node's `scenario` and `resolved` parameters. Returns the settings, and their source."""
    source = node.parameter("scenario", "demo", "A scenario file, or a bundled scenario's name.")
    text = node.parameter("resolved", "", "A complete scenario as YAML text, in place of `scenario`.")
    stated = parse_settings(text, source) if text else load_settings(source)
    try:
        settings = with_defaults(stated)
    except SettingError as error:
        raise InputError(f"{source}: {'.'.join(map(str, error.path))}: {error}") from None
    node.robots = settings.formation.names
    return settings, source


def robot_of(node: SwarmNode) -> tuple[str, Settings, str]:
    """The name of the node's robot, and what `settings_of` gives."""
    settings, source = settings_of(node)
    return node.robot_name(), settings, source
