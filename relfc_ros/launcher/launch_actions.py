"""Turns a list of nodes into ROS launch actions, for the files in launch/."""

import shutil
from collections.abc import Callable, Sequence
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from relfc_ros.agent.io import topics
from relfc_ros.errors import InputError, RunError, missing_library
from relfc_ros.launcher import namespaces
from relfc_ros.launcher.messages import prepare_tf
from relfc_ros.launcher.node_specs import NodeSpec, new_bag_path
from relfc_ros.resources import share_directory
from relfc_ros.settings.kinds import SettingError, ValueKind

_GRACE = "10"  # s that a node gets to end by itself: launch's 5 are too few for a recorder that lags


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

    def swarm_namespace(self, robot: str | None = None) -> str:
        """The swarm's namespace, which an including file may have pushed. `robot` is the one to start."""
        return namespaces.swarm_namespace(self._values.get("ros_namespace"), robot)

    def bag_path(self) -> str:
        """The path of the new bag that `record` asks for, or ""."""
        return self["record"] and new_bag_path(self["record"])


def describe(
    arguments: dict[str, tuple[str | None, str]], build: Callable[[Arguments], list]
) -> LaunchDescription:
    """Make a launch description that declares `arguments`, and calls `build` on their values for its actions.

    `arguments` maps each name to its default, or None if it is required, and its meaning. The defaults are
    scoped, so that they do not become those of an including file.
    """
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]

    def actions(context: LaunchContext) -> list:
        try:
            return build(Arguments(context))
        except ModuleNotFoundError as error:
            raise missing_library(error.name) from None

    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=actions)])])


def node_actions(
    nodes: Sequence[NodeSpec], namespace: str, environment: dict[str, str], rviz: bool = False
) -> list:
    """Return an action that starts each node, and with `rviz` one for RViz if that is installed.

    `namespace` is the swarm's, and `environment` is added to their own. The launch shuts down when an
    essential node ends.
    """
    prepare_tf()  # a node that is building messages cannot end when it is asked to
    environment = environment | {namespaces.VARIABLE: namespace}
    actions = [
        Node(
            package=node.package,
            executable=node.executable,
            namespace=f"{namespace}/{node.namespace}".rstrip("/") or "/",
            parameters=[{name: _typed(value) for name, value in node.parameters.items()}],
            remappings=list(node.remappings.items()),
            output="screen",
            additional_env=environment,
            sigterm_timeout=_GRACE,
            on_exit=Shutdown(reason=f"{node.label} ended") if node.is_essential else None,
        )
        for node in nodes
    ]
    if namespace:
        advice = f"Set {namespaces.VARIABLE}={namespace} for the operator's commands."
        actions.append(LogInfo(msg=f"The swarm is under {namespace}. {advice}"))
    return [*actions, _rviz(namespace, environment)] if rviz else actions


def gazebo_action(command: list[str], nodes: Sequence[NodeSpec], environment: dict[str, str]) -> Any:
    """The action that runs Gazebo. Raises RunError if that is not installed, or a package of its `nodes`."""
    missing = sorted({node.package for node in nodes} - set(get_packages_with_prefixes()))
    if missing := [command[0]] * (not shutil.which(command[0])) + missing:
        raise RunError(f"Not installed: {', '.join(missing)}. docs/gazebo.md says what Gazebo needs.")
    ending = Shutdown(reason="Gazebo ended")
    return ExecuteProcess(cmd=command, output="screen", additional_env=environment, on_exit=ending)


def _rviz(namespace: str, environment: dict[str, str]) -> Any:
    if "rviz2" not in get_packages_with_prefixes():
        return LogInfo(msg="rviz2 is not installed, so it is not started. The markers are published.")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(share_directory() / "config" / "swarm.rviz")],
        remappings=[(topics.MARKERS, namespaces.placed(topics.MARKERS, namespace))],
        additional_env=environment,
    )


def _typed(value: Any) -> Any:
    """Mark a string parameter as a string, since launch_ros would otherwise read it as YAML."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
