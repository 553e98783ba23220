"""A swarm in Gazebo, disarmed: ros2 launch relfc_ros gazebo.launch.py scenario:=lab.yaml"""

import atexit
import shutil
import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import LogInfo

from relfc_ros.errors import InputError
from relfc_ros.launcher import gazebo, launch_actions
from relfc_ros.launcher.node_specs import on_sim_time, planner_node, viz_node
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.settings.kinds import POSITIVE, Flag

ARGUMENTS = {
    "scenario": ("flat", "A scenario file, or a bundled scenario's name."),
    "world": ("", "A folder that relfc gazebo wrote for it. Default: a fresh world."),
    "rate": ("", "A fresh world runs at up to this many times real time. Default: 1."),
    "gui": ("true", "Open Gazebo's window."),
    "rviz": ("false", "Start rviz2 with config/swarm.rviz, and a planner for its goals."),
}


def build(arguments: launch_actions.Arguments) -> list:
    scenario, namespace = load_scenario(arguments["scenario"]), arguments.swarm_namespace()
    rate, rviz = arguments.parsed("rate", POSITIVE), arguments.parsed("rviz", Flag())
    if rate and arguments["world"]:
        raise InputError(f"rate:= is for a fresh world. Change real_time_factor in {gazebo.WORLD} instead.")
    folder, notes = Path(arguments["world"] or tempfile.mkdtemp(prefix="relfc-")).expanduser().absolute(), []
    if not arguments["world"]:
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        notes = gazebo.write_world(scenario, folder, namespace, rate or 1.0)
    notes.append("The robots start disarmed. Let them move with relfc arm SCENARIO --use-sim-time.")
    nodes = gazebo.gazebo_nodes(scenario, folder)
    nodes += on_sim_time([planner_node(scenario), viz_node(scenario)]) if rviz else []
    command = gazebo.gazebo_command(folder, bool(arguments.parsed("gui", Flag())))
    environment = gazebo.gazebo_environment()
    return [
        *(LogInfo(msg=note) for note in (*scenario.notices, *notes)),
        launch_actions.gazebo_action(command, nodes, environment),
        *launch_actions.node_actions(nodes, namespace, environment, rviz),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(ARGUMENTS, build)
