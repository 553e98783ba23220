"""Reads the scenario from a node's parameters, for the nodes that need the whole of it."""

from relfc_ros.nodes.support.robot_parameters import settings_of
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.scenario import Scenario


def scenario_of(node: SwarmNode) -> Scenario:
    """Declare the node's `scenario` and `resolved` parameters, and load the scenario that they give."""
    return resolve(*settings_of(node))
