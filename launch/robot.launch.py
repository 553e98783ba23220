"""One physical robot, disarmed: ros2 launch relfc_ros robot.launch.py scenario:=lab.yaml name:=r3"""

from launch import LaunchDescription
from launch.actions import LogInfo

from relfc_ros.launcher import launch_actions
from relfc_ros.launcher.node_specs import on_sim_time, robot_nodes
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.warnings import robot_notices
from relfc_ros.settings.kinds import Flag

ARGUMENTS = {
    "scenario": (None, "The scenario file that every robot shares."),
    "name": (None, "This robot's name in it."),
    "estimator": ("", "raw, mle, rkf, jrkf, nrkf or module:Class. Default: the scenario's."),
    "record": ("", "Record a new bag at this path."),
    "use_sim_time": ("false", "Take the time from /clock, as under Gazebo."),
}


def build(arguments: launch_actions.Arguments) -> list:
    overrides = {"estimator.kind": arguments["estimator"]} if arguments["estimator"] else None
    scenario = load_scenario(arguments["scenario"], overrides)
    namespace = arguments.swarm_namespace(arguments["name"])
    nodes = robot_nodes(scenario, arguments["name"], record=arguments.bag_path())
    nodes = on_sim_time(nodes) if arguments.parsed("use_sim_time", Flag()) else nodes
    return [
        *(LogInfo(msg=notice) for notice in robot_notices(scenario)),
        *launch_actions.node_actions(nodes, namespace, {}),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(ARGUMENTS, build)
