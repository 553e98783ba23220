"""`relfc up`: runs a simulated swarm, or one physical robot, as ROS 2 nodes."""

import argparse
import shlex
import tempfile
from pathlib import Path

from relfc_ros.cli import options, outputs, view
from relfc_ros.cli.output import print_results, say
from relfc_ros.cli.supervision import supervise
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher import messages, progress
from relfc_ros.launcher.discovery import as_super_client, describe_network
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.launcher.node_specs import new_bag_path, on_sim_time, robot_nodes, swarm_nodes
from relfc_ros.scenario.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, default="demo")
    add = parser.add_argument
    add(
        "--duration",
        type=float,
        metavar="S",
        help="default: the scenario's, or inf (until Ctrl-C) for --robot",
    )
    add("--estimator", metavar="NAME", help="in place of the scenario's")
    add("--seed", metavar="N", help="in place of the scenario's")
    add("--lockstep", action="store_true", help="step by step, with exactly the result of relfc simulate")
    add("--agents-per-process", type=int, metavar="N", help="default: 1; over 24 agents, one process a core")
    add("--no-viz", action="store_true", help="leave out swarm_viz, which publishes markers and /tf")
    add(
        "--network",
        action="store_true",
        help="let other machines see the simulated swarm, if no real robots have its names",
    )
    add("--robot", metavar="NAME", help="run only this physical robot's nodes, disarmed, on the network")
    add("--use-sim-time", action="store_true", help="take the time from /clock, which another node publishes")
    add("--record", metavar="BAG", help="record a new rosbag2 folder")
    add("--report", type=Path, metavar="FILE.html", help="write a report of the run")
    options.add_json(parser)
    view.add_view(parser)


def run(arguments: argparse.Namespace) -> int:
    endless = arguments.duration == float("inf")
    flags = {"estimator.kind": arguments.estimator, "simulation.seed": arguments.seed}
    flags["simulation.duration"] = None if endless or arguments.robot else arguments.duration
    scenario = options.scenario_from(arguments, flags, is_rehearsal=not arguments.robot)
    outputs.check_outputs(
        {"--report": (arguments.report, outputs.REPORT), "--record": (arguments.record, outputs.FOLDER)},
        arguments.scenario,
    )
    record = new_bag_path(arguments.record) if arguments.record else ""
    if arguments.robot:
        return _run_robot(scenario, arguments, record)
    with tempfile.TemporaryDirectory(prefix="relfc-") as results:
        nodes = swarm_nodes(
            scenario,
            lockstep=arguments.lockstep,
            endless=endless,
            agents_per_process=arguments.agents_per_process,
            viz=not arguments.no_viz,
            network=arguments.network,
            record=record,
            results=results,
        )
        nodes = on_sim_time(nodes) if arguments.use_sim_time else nodes
        nodes = view.with_view(nodes, arguments, scenario)
        if arguments.network:
            messages.require_ros()
            from relfc_ros.nodes.support.namesakes import refuse_namesakes

            with as_super_client():  # or real robots would stay hidden, from the simulator too
                refuse_namesakes(scenario)
                outcome = supervise(nodes, {}, Path(results))
        else:
            outcome = supervise(nodes, confined_environment(), Path(results))
        failed = bool(outcome.deaths)
        result = progress.read_result(Path(results))
    if result:
        named = {scenario.settings.estimator.kind: result}
        print_results(named, arguments.json)
        if arguments.report:
            from relfc_ros.report.study import write_study_report

            write_study_report(arguments.report, scenario, named)
            say(f"Wrote {arguments.report}")
    elif not failed:
        raise RunError("stopped before the first step, so there is no result.")
    return int(failed)


def _run_robot(scenario: Scenario, arguments: argparse.Namespace, record: str) -> int:
    for flag in ("lockstep", "agents_per_process", "report", "json", "seed"):
        if getattr(arguments, flag):
            raise InputError(
                f"--{flag.replace('_', '-')} is for a simulated swarm. Leave it out with --robot."
            )
    if arguments.duration is not None and not arguments.duration > 0:
        raise InputError(f"--duration {arguments.duration:g}: give a positive number of seconds.")
    nodes = robot_nodes(scenario, arguments.robot, record=record)
    nodes = on_sim_time(nodes) if arguments.use_sim_time else nodes
    nodes = view.with_view(nodes, arguments, scenario)
    arm = ["relfc", "arm", scenario.source, *["--use-sim-time"] * arguments.use_sim_time]
    say(f"{arguments.robot} starts disarmed, in {describe_network()}. Let it move with: {shlex.join(arm)}")
    return int(bool(supervise(nodes, {}, None, arguments.duration).deaths))
