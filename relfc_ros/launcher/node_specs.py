"""Lists the nodes that a scenario needs, for both the launch files and `relfc up`. It imports no ROS."""

import importlib.util
import math
import os
import socket
from dataclasses import dataclass, field, replace
from typing import Any

from relfc_ros.errors import InputError, missing_library
from relfc_ros.resources import PACKAGE
from relfc_ros.scenario.classes import import_classes
from relfc_ros.scenario.observability import check_observable
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import dump_settings

_MAX_PROCESSES = 24  # of agents, by default: DDS looks for only about 32 participants on one host


@dataclass(frozen=True)
class NodeSpec:
    """One node to start: its executable, namespace and parameters."""

    executable: str  # also its module in relfc_ros.nodes, and the node's name
    namespace: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    #: Whether the run ends when it does. The swarm outlives a single agent, or its picture.
    is_essential: bool = False
    package: str = PACKAGE
    remappings: dict[str, str] = field(default_factory=dict)
    # The rest is for nodes that only `relfc` starts, and no launch file.
    module: str = ""  # if it is not in relfc_ros.nodes
    environment: dict[str, str] = field(default_factory=dict)
    sockets: tuple[socket.socket, ...] = ()  # that its process takes over

    @property
    def label(self) -> str:
        return f"{self.namespace}/{self.executable}".lstrip("/")


def scenario_parameters(scenario: Scenario) -> dict[str, Any]:
    """The node parameters that carry a whole scenario. The node reads them with `scenario_of`."""
    return {"scenario": scenario.source, "resolved": dump_settings(scenario.settings)}


def class_parameters(scenario: Scenario, with_law: bool = True) -> dict[str, Any]:
    """The parameter by which an agent finds the user's classes. Raises InputError if they cannot run."""
    folders = {str(name.folder) for name in import_classes(scenario, with_law) if name.folder}
    if with_law and scenario.settings.classes:
        check_observable(scenario)  # now that it is known whose sightings the estimator takes
    return {"class_folders": sorted(folders)} if folders else {}


def planner_node(scenario: Scenario) -> NodeSpec:
    """The node that takes the formation to the goals of the page and of RViz."""
    return NodeSpec("formation_planner", "", scenario_parameters(scenario))


def viz_node(scenario: Scenario) -> NodeSpec:
    return NodeSpec("swarm_viz", "", scenario_parameters(scenario))


def swarm_nodes(
    scenario: Scenario,
    *,
    lockstep: bool = False,
    endless: bool = False,
    agents_per_process: int | None = None,
    viz: bool = True,
    network: bool = False,
    record: str = "",
    results: str = "",
) -> list[NodeSpec]:
    """List the nodes of a simulated swarm: the agents, the simulator, and any planner, viewer and recorder.

    `network` says that other machines may see them. `record` is the path of a bag to write.
    `results` is a folder for the simulator's status and result.
    """
    check_distributed(scenario)
    names, whole = scenario.names, scenario_parameters(scenario)
    if agents_per_process is not None and agents_per_process < 1:
        raise InputError(f"{agents_per_process} agents in each process: give 1 or more.")
    group = agents_per_process or (
        1 if len(names) <= _MAX_PROCESSES else math.ceil(len(names) / _processors())
    )
    mode = {"simulated": True, "armed": True, "lockstep": lockstep, "network": network}
    mode |= class_parameters(scenario)
    nodes = []
    for first in range(0, len(names), group):
        plans = [scenario.plan(name).to_json() for name in names[first : first + group]]
        others = {"other_plans": plans[1:]} if plans[1:] else {}
        nodes.append(
            NodeSpec("formation_agent", names[first], {"plan": plans[0], **others, **mode}, lockstep)
        )
    simulator = {
        "lockstep": lockstep,
        "network": network,
        "endless": endless,
        "results": results,
        "wait_for_recorder": bool(record),
    }
    nodes.append(NodeSpec("swarm_sim", "", whole | simulator, is_essential=True))
    if scenario.settings.is_driven and not lockstep:
        nodes.append(planner_node(scenario))
    if viz:
        nodes.append(viz_node(scenario))
    if record:
        nodes.append(NodeSpec("swarm_recorder", "", whole | {"bag": record, "lockstep": lockstep}, True))
    return nodes


def robot_nodes(scenario: Scenario, name: str, *, record: str = "") -> list[NodeSpec]:
    """List the nodes of one physical robot: its agent, its watchdog, and any sensor bridge and recorder.

    The robot starts disarmed, and none of the scenario's simulated faults apply.
    """
    check_distributed(scenario)
    scenario, drives = scenario.for_physical_robots(), scenario.settings.is_driven
    agent = {"plan": scenario.plan(name).to_json(), "wait_for_watchdog": drives} | class_parameters(scenario)
    nodes = [NodeSpec("formation_agent", name, agent, is_essential=True)]
    if drives:
        nodes.append(NodeSpec("watchdog", name, scenario_parameters(scenario), is_essential=True))
    if any(scenario.settings.bridges[sensor] for sensor in scenario.settings.for_robot(name).carried):
        nodes.append(NodeSpec("sensor_bridge", name, scenario_parameters(scenario), is_essential=True))
    if record:
        recorder = scenario_parameters(scenario) | {"bag": record, "robot": name}
        nodes.append(NodeSpec("swarm_recorder", name, recorder))
    return nodes


def on_sim_time(nodes: list[NodeSpec]) -> list[NodeSpec]:
    """Return the nodes with `use_sim_time` set, so that they take their time from /clock."""
    return [replace(node, parameters=node.parameters | {"use_sim_time": True}) for node in nodes]


def new_bag_path(text: str) -> str:
    """Return the absolute path for a new recording. Raises InputError rather than overwrite one.

    A recorder that cannot run is refused here too, since a robot would carry on without it.
    """
    require_bag_libraries()
    path = os.path.abspath(os.path.expanduser(text))
    if os.path.lexists(path):
        raise InputError(f"{text} exists already, and a recording never overwrites. Choose another name.")
    return path


def require_bag_libraries() -> None:
    """Raise RunError if a library for writing bags is missing, as it is on a robot that has only rosdep's."""
    for name in ("mcap", "rosbags"):
        if importlib.util.find_spec(name) is None:
            raise missing_library(name)


def check_distributed(scenario: Scenario) -> None:
    """Raise InputError if the scenario's estimator is the centralised one, which no robot can run."""
    if scenario.settings.estimator.kind == "crkf":
        raise InputError(
            f"{scenario.source}: estimator.kind: crkf is centralised, so no robot can run it. "
            "Use jrkf or nrkf here, and crkf in relfc simulate or relfc analyze."
        )


def _processors() -> int:
    return min(len(os.sched_getaffinity(0)), _MAX_PROCESSES)
