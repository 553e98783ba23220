"""Records with `ros2 bag record`, on a ROS installation that lacks the libraries of our own recorder."""

import importlib.util
import re
from dataclasses import replace

from relfc_ros.launcher.node_specs import NodeSpec, lacking_bag_libraries
from relfc_ros.logs.recorded_topics import recorded_types
from relfc_ros.scenario.scenario import Scenario


def stands_in(namespace: str) -> bool:
    """Whether it must record, and can. It cannot take a swarm's `namespace` off the topics' names."""
    return bool(lacking_bag_libraries() and importlib.util.find_spec("ros2bag") and not namespace)


def hand_over(nodes: list[NodeSpec], scenario: Scenario) -> tuple[list[NodeSpec], list[str]]:
    """Return the nodes with a recorder that only publishes the scenario, and the command that records."""
    (recorder,) = (node for node in nodes if node.executable == "swarm_recorder")
    topics = recorded_types(scenario, recorder.parameters.get("robot"))
    # A regular expression is the one way of naming topics that Humble, Jazzy and Kilted share.
    pattern = f"^({'|'.join(map(re.escape, topics))})$"
    command = ["ros2", "bag", "record", "--output", recorder.parameters["bag"], "--regex", pattern]
    command += ["--use-sim-time"] * bool(recorder.parameters.get("use_sim_time"))
    announcer = replace(recorder, parameters=recorder.parameters | {"bag": ""})
    return [announcer if node is recorder else node for node in nodes], command
