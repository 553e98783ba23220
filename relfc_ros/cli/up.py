"""`relfc up`: the swarm, or one physical robot, as ROS 2 nodes."""

import argparse
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from relfc_ros.cli import options
from relfc_ros.cli.output import print_results, say
from relfc_ros.errors import InputError, RunError
from relfc_ros.nodes import messages, progress
from relfc_ros.nodes.lineup import NodeSpec, new_bag_path, on_sim_time, robot_lineup, swarm_lineup
from relfc_ros.nodes.supervisor import Supervisor, describe_exit, isolated_environment
from relfc_ros.resources import PACKAGE
from relfc_ros.scenario.scenario import Scenario

_POLL = 0.1  # s
_START_PATIENCE = 180.0  # s for every node to appear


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
    add("--network", action="store_true", help="let other machines see the simulated swarm")
    add("--robot", metavar="NAME", help="run only this physical robot's nodes, disarmed, on the network")
    add("--use-sim-time", action="store_true", help="take the time from /clock, which another node publishes")
    add("--record", metavar="BAG", help="record a new rosbag2 folder")
    add("--report", type=Path, metavar="FILE.html", help="write a report of the run")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    endless = arguments.duration == float("inf")
    flags = {"estimator.kind": arguments.estimator, "simulation.seed": arguments.seed}
    scenario = options.scenario_from(
        arguments, flags | {"simulation.duration": None if endless else arguments.duration}
    )
    options.check_writable(arguments.report, "--report")
    record = new_bag_path(arguments.record) if arguments.record else ""
    if arguments.robot:
        return _run_robot(scenario, arguments, record)
    with tempfile.TemporaryDirectory(prefix="relfc-") as results:
        nodes = swarm_lineup(
            scenario,
            lockstep=arguments.lockstep,
            endless=endless,
            agents_per_process=arguments.agents_per_process,
            viz=not arguments.no_viz,
            record=record,
            results=results,
        )
        nodes = on_sim_time(nodes) if arguments.use_sim_time else nodes
        failed = _supervise(nodes, {} if arguments.network else isolated_environment(), Path(results))
        result = progress.read_result(Path(results))
    if result:
        named = {scenario.settings.estimator.kind: result}
        print_results(named, arguments.json)
        if arguments.report:
            from relfc_ros.analysis.report.study import write_study_report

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
    nodes = robot_lineup(scenario, arguments.robot, record=record)
    nodes = on_sim_time(nodes) if arguments.use_sim_time else nodes
    if scenario.settings.bridge and scenario.settings.bridge.kind == "tf":
        messages.prepare_tf()
    say(f"{arguments.robot} starts disarmed. Let it move with: relfc arm {scenario.source}")
    return int(_supervise(nodes, {}, None, arguments.duration))


def _supervise(
    nodes: list[NodeSpec], environment: dict[str, str], results: Path | None, duration: float | None = None
) -> bool:
    """Run until the simulator is done, Ctrl-C, or a death that the run cannot outlive. True if any died."""
    messages.generated_folder(PACKAGE)  # here, once, with its progress bar
    if any(node.executable == "swarm_viz" for node in nodes):
        messages.prepare_tf()
    failed = is_over = False
    with Supervisor(nodes, environment) as supervisor, _StatusLine() as line:
        started = time.monotonic()
        while not (is_over or supervisor.interrupted):
            time.sleep(_POLL)
            status = progress.read_status(results) if results else None
            is_starting = status is not None and status.elapsed is None
            if status:
                line.show(status)
            for node, code in supervisor.ended():
                is_over |= node.is_essential or is_starting
                if code or node.executable != "swarm_sim":
                    line.clear()
                    say(describe_exit(node, code))
                    failed = True
            running_for = time.monotonic() - started
            is_over |= duration is not None and running_for >= duration
            if status and is_starting and running_for > _START_PATIENCE:
                raise RunError(f"still {status.text}. Is a firewall blocking DDS on the loopback interface?")
    return failed


class _StatusLine:
    """Rewritten in place on a terminal; elsewhere, a line every two seconds."""

    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shown = 0.0

    def __enter__(self) -> "_StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, status: progress.Status) -> None:
        text = status.text if status.elapsed is None else f"t {status.elapsed:5.1f} s   {status.text}"
        if self._is_live:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]}\033[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - self._shown >= 2:
            self._shown = time.monotonic()
            say(text)

    def clear(self) -> None:
        if self._is_live:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
