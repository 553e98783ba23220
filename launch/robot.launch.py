"""One physical robot, disarmed: ros2 launch relfc_ros robot.launch.py scenario:=lab.yaml name:=r3"""

from launch import LaunchDescription
from launch.actions import LogInfo

from relfc_ros.launcher import launch_actions
from relfc_ros.launcher.node_specs import new_bag_path, on_sim_time, robot_nodes
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.settings.kinds import Flag

ARGUMENTS = {
    "scenario": (None, "The scenario file that every robot shares."),
    "name": (None, "This robot's name in it."),
    "estimator": ("", "raw, mle, rkf, jrkf or nrkf. Default: the scenario's."),
    "record": ("", "Record a new bag at this path."),
    "use_sim_time": ("false", "Take the time from /clock, as under Gazebo."),
}


def build(arguments: launch_actions.Arguments) -> list:
    overrides = {"estimator.kind": arguments["estimator"]} if arguments["estimator"] else None
    scenario = load_scenario(arguments["scenario"], overrides)
    record = arguments["record"] and new_bag_path(arguments["record"])
    nodes = robot_nodes(scenario, arguments["name"], record=record)
    nodes = on_sim_time(nodes) if arguments.parsed("use_sim_time", Flag()) else nodes
    return [
        *(LogInfo(msg=notice) for notice in scenario.notices),
        *launch_actions.node_actions(nodes, arguments.swarm_namespace(arguments["name"]), {}),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(ARGUMENTS, build)
