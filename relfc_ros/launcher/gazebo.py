"""What runs a scenario in Gazebo: its files, its command, and the nodes beside it. It imports no ROS."""

import os
import secrets
from pathlib import Path
from xml.etree import ElementTree

import yaml

from relfc_ros.errors import InputError
from relfc_ros.files import atomic
from relfc_ros.gazebo.robot import Topic
from relfc_ros.gazebo.world import robots_of, world_element
from relfc_ros.launcher import namespaces
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.launcher.node_specs import NodeSpec, on_sim_time, robot_nodes
from relfc_ros.scenario.detectors import detectors_of
from relfc_ros.scenario.scenario import Scenario

WORLD, BRIDGE = "world.sdf", "bridge.yaml"
_CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock")


def write_world(scenario: Scenario, folder: Path, namespace: str = "", rate: float = 1.0) -> list[str]:
    """Write the world, its bridge file and its tags, and return sentences on what it has and leaves out.

    Raises InputError for what Gazebo cannot model, and rather than replace a file that differs.
    """
    robots = robots_of(scenario)
    world = world_element(scenario, robots, rate)
    ElementTree.indent(world)
    bridged = [
        {
            "ros_topic_name": namespaces.placed(topic.name, namespace, scenario.names),
            "gz_topic_name": topic.name,
            "ros_type_name": topic.ros_type,
            "gz_type_name": topic.gz_type,
            "direction": topic.direction,
        }
        for topic in (_CLOCK, *(topic for robot in robots for topic in robot.topics))
    ]
    files = {name: picture for robot in robots for name, picture in robot.pictures.items()}
    files[BRIDGE] = yaml.safe_dump(bridged, sort_keys=False, encoding="utf-8")
    files[WORLD] = ElementTree.tostring(world, "utf-8", xml_declaration=True) + b"\n"
    _write(folder, files)
    simulation, kinds = scenario.settings.simulation, dict.fromkeys(robot.body.summary for robot in robots)
    parts = {
        "people": simulation.people,
        "faults": simulation.faults,
        "manoeuvre": scenario.settings.manoeuvre,
    }
    notes = [f"Each robot is a {' or a '.join(kinds)}, as `control.base` has it."]
    if left_out := [name for name, part in parts.items() if part]:
        notes.append(f"The world leaves out the scenario's {' and '.join(left_out)}.")
    return notes


def _write(folder: Path, files: dict[str, bytes]) -> None:
    try:
        for name, content in files.items():
            if (path := folder / name).exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists, and differs. Remove it, or choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with atomic(folder / name) as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}. Choose another folder.") from None


def gazebo_command(folder: Path, has_window: bool) -> list[str]:
    return ["gz", "sim", "-r", *([] if has_window else ["-s", "--headless-rendering"]), str(folder / WORLD)]


def gazebo_environment() -> dict[str, str]:
    """For Gazebo and every node, so that they stay on this machine, and apart from any other Gazebo."""
    partition = os.environ.get("GZ_PARTITION") or f"relfc_{secrets.token_hex(4)}"
    return confined_environment() | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}


def gazebo_nodes(scenario: Scenario, folder: Path) -> list[NodeSpec]:
    """The bridge for the world in `folder`, and for each robot its detectors and a physical robot's nodes."""
    for name in (WORLD, BRIDGE):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Name a folder that relfc gazebo wrote.")
    nodes = [node for name in scenario.names for node in robot_nodes(scenario, name)]
    nodes += [node for name in scenario.names for node in _detector_nodes(scenario, name)]
    parameters = {"config_file": str(folder / BRIDGE)}
    return [NodeSpec("parameter_bridge", "", parameters, True, "ros_gz_bridge"), *on_sim_time(nodes)]


def _detector_nodes(scenario: Scenario, robot: str) -> list[NodeSpec]:
    """The world has only AprilTags, which ros2_aruco also reads when it is told to."""
    nodes, detectors = [], detectors_of(scenario.settings)
    for number in scenario.settings.for_robot(robot).published:
        detector, bridge = detectors[number], scenario.settings.bridges[number]
        assert bridge
        family = {"aruco_dictionary_id": "DICT_APRILTAG_36h11"} if detector.name == "aruco" else {}
        parameters, remappings = (
            {
                key: bridge.expand(each, robot)[0] if isinstance(each, str) else each
                for key, each in part.items()
            }
            for part in (detector.parameters | family, detector.remappings)
        )
        nodes.append(NodeSpec(detector.executable, robot, parameters, True, detector.package, remappings))
    return nodes
