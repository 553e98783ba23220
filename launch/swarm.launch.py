"""A simulated swarm: ros2 launch relfc_ros swarm.launch.py scenario:=demo estimator:=jrkf rviz:=true"""

from launch import LaunchDescription
from launch.actions import LogInfo

from relfc_ros.launcher import launch_actions
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.launcher.node_specs import swarm_nodes
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.settings.kinds import Flag, Number

ARGUMENTS = {
    "scenario": ("demo", "A scenario file, or a bundled scenario's name."),
    "estimator": ("", "raw, mle, rkf, jrkf, nrkf or module:Class. Default: the scenario's."),
    "rviz": ("false", "Start rviz2 with config/swarm.rviz."),
    "duration": ("", "End after this many seconds. Default: run until Ctrl-C."),
    "lockstep": ("false", "Step by step, with exactly the result of relfc simulate."),
    "agents_per_process": ("", "Default: 1; over 24 agents, one process a core."),
    "record": ("", "Record a new bag at this path."),
    "network": ("false", "Let other machines see the swarm, if no real robots have its names."),
}


def build(arguments: launch_actions.Arguments) -> list:
    overrides = {"estimator.kind": arguments["estimator"], "simulation.duration": arguments["duration"]}
    scenario = load_scenario(arguments["scenario"], {key: value for key, value in overrides.items() if value})
    network = bool(arguments.parsed("network", Flag()))
    namespace = arguments.swarm_namespace()
    nodes = swarm_nodes(
        scenario,
        lockstep=bool(arguments.parsed("lockstep", Flag())),
        endless=not arguments["duration"],
        agents_per_process=arguments.parsed("agents_per_process", Number(1, 20_000, whole=True)),
        network=network,
        record=arguments.bag_path(),
    )
    if network:
        from relfc_ros.nodes.support.namesakes import refuse_namesakes

        refuse_namesakes(scenario, namespace)
    environment = {} if network else confined_environment()
    return [
        *(LogInfo(msg=notice) for notice in scenario.notices),
        *launch_actions.node_actions(nodes, namespace, environment, arguments.parsed("rviz", Flag())),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(ARGUMENTS, build)
