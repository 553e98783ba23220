"""A log played into live agents: ros2 launch relfc_ros replay.launch.py log:=run1 rviz:=true"""

from launch import LaunchDescription
from launch.actions import LogInfo

from relfc_ros.launcher import launch_actions, replaying
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.logs.opening import open_log
from relfc_ros.settings.kinds import NON_NEGATIVE, POSITIVE, Flag

ARGUMENTS = {
    "log": (None, "A bag, a folder of several robots' bags, or a CSV log."),
    "scenario": ("", "In place of the log's own."),
    "estimator": ("", "raw, mle, rkf, jrkf, nrkf or module:Class. Default: the scenario's."),
    "rate": ("1", "Times real time."),
    "start": ("0", "Begin this many seconds into the log."),
    "rviz": ("false", "Start rviz2 with config/swarm.rviz."),
}


def build(arguments: launch_actions.Arguments) -> list:
    request = replaying.ReplayRequest(
        paths=[arguments["log"]],
        scenario=arguments["scenario"] or None,
        overrides={"estimator.kind": arguments["estimator"]} if arguments["estimator"] else {},
        rate=arguments.parsed("rate", POSITIVE) or 1.0,
        start=arguments.parsed("start", NON_NEGATIVE) or 0.0,
    )
    with open_log(request.paths, request.scenario, request.overrides) as log:
        nodes = replaying.replay_nodes(log, request)
    rviz = arguments.parsed("rviz", Flag())
    return [
        *(LogInfo(msg=note) for note in log.notes),
        *launch_actions.node_actions(nodes, arguments.swarm_namespace(), confined_environment(), rviz),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.describe(ARGUMENTS, build)
