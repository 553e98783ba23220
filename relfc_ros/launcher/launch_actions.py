"""Turns a list of nodes into ROS launch actions, for the files in launch/."""

import dataclasses
import importlib.util
import re
from collections.abc import Callable, Sequence
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from relfc_ros.errors import InputError
from relfc_ros.launcher.messages import prepare_tf
from relfc_ros.launcher.node_specs import NodeSpec
from relfc_ros.logs.recorded_topics import recorded_types
from relfc_ros.resources import PACKAGE, share_directory
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.kinds import SettingError, ValueKind


class Arguments:
    """A launch file's arguments, once they have values."""

    def __init__(self, context: LaunchContext) -> None:
        self._values = context.launch_configurations

    def __getitem__(self, name: str) -> str:
        return str(self._values[name])

    def parsed(self, name: str, kind: ValueKind) -> Any:
        """Return the argument `name` parsed as `kind`, or None if it is empty."""
        try:
            return kind.parse(self[name]) if self[name] else None
        except SettingError as error:
            raise InputError(f"{name}:= {error}") from None


def describe(
    arguments: dict[str, tuple[str | None, str]], build: Callable[[Arguments], list]
) -> LaunchDescription:
    """Make a launch description that declares `arguments`, and calls `build` on their values for its actions.

    `arguments` maps each name to its default, or None if it is required, and its meaning.
    """
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=lambda context: build(Arguments(context)))])


def node_actions(nodes: Sequence[NodeSpec], environment: dict[str, str], rviz: bool = False) -> list:
    """Return an action that starts each node, and with `rviz` one for RViz if that is installed.

    `environment` is added to their own. The launch shuts down when an essential node ends.
    """
    if any(node.executable == "swarm_viz" for node in nodes):
        prepare_tf()  # a node that is building messages cannot end when it is asked to
    actions = [
        Node(
            package=PACKAGE,
            executable=node.executable,
            namespace=f"/{node.namespace}",
            parameters=[{name: _typed(value) for name, value in node.parameters.items()}],
            output="screen",
            additional_env=environment,
            on_exit=Shutdown(reason=f"{node.label} ended") if node.is_essential else None,
        )
        for node in nodes
    ]
    if not rviz:
        return actions
    if "rviz2" not in get_packages_with_prefixes():
        return [
            LogInfo(msg="rviz2 is not installed, so it is not started. The markers are published."),
            *actions,
        ]
    configuration = str(share_directory() / "config" / "swarm.rviz")
    return [
        *actions,
        Node(
            package="rviz2", executable="rviz2", arguments=["-d", configuration], additional_env=environment
        ),
    ]


def has_rosbag2() -> bool:
    return importlib.util.find_spec("ros2bag") is not None


def prefer_rosbag2(
    nodes: list[NodeSpec], scenario: Scenario, environment: dict[str, str]
) -> tuple[list[NodeSpec], list]:
    """Hand the recording over to `ros2 bag record`, if that is installed.

    Our recorder then only publishes the scenario for it. Returns the nodes, and the actions to add.
    """
    recorder = next((node for node in nodes if node.executable == "swarm_recorder"), None)
    if recorder is None or not has_rosbag2():
        return nodes, []
    topics = recorded_types(scenario, recorder.parameters.get("robot"))
    # A regular expression is the one way of naming topics that Humble, Jazzy and Kilted share.
    pattern = f"^({'|'.join(map(re.escape, topics))})$"
    command = ["ros2", "bag", "record", "--output", recorder.parameters["bag"], "--regex", pattern]
    announcer = dataclasses.replace(recorder, parameters=recorder.parameters | {"bag": ""})
    others = [announcer if node is recorder else node for node in nodes]
    return others, [ExecuteProcess(cmd=command, output="screen", additional_env=environment)]


def _typed(value: Any) -> Any:
    """Mark a string parameter as a string, since launch_ros would otherwise read it as YAML."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
