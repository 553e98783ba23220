"""Reads the scenario from a node's parameters, for the nodes that need the whole of it."""

from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import parse_settings


def scenario_of(node: SwarmNode) -> Scenario:
    """Declare the node's `scenario` and `resolved` parameters, and load the scenario that they give."""
    source = node.parameter("scenario", "demo", "A scenario file, or a bundled scenario's name.")
    text = node.parameter("resolved", "", "A complete scenario as YAML text, in place of `scenario`.")
    scenario = resolve(parse_settings(text, source), source) if text else load_scenario(source)
    node.robots = scenario.names
    return scenario
