"""`relfc replay`: a log played into live agents, on this machine and under /replay."""

import argparse
import json
import tempfile
import time
from pathlib import Path

from tqdm import tqdm

from relfc_ros.analysis.playback import events_from
from relfc_ros.cli import logs
from relfc_ros.cli.output import print_json, print_table, say
from relfc_ros.errors import RunError
from relfc_ros.nodes import messages, progress, replaying
from relfc_ros.nodes.lineup import NodeSpec
from relfc_ros.nodes.supervisor import Supervisor, describe_exit, isolated_environment
from relfc_ros.resources import PACKAGE

_POLL = 0.1  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs.add_log(parser)
    add = parser.add_argument
    add("--rate", type=float, default=1.0, metavar="R", help="times real time; inf never pauses (default: 1)")
    add("--start", type=float, default=0.0, metavar="S", help="begin this many seconds into the log")
    add("--estimator", metavar="NAME", help="in place of the scenario's")
    add("--no-viz", action="store_true", help="leave out swarm_viz, which publishes markers and /tf")


def run(arguments: argparse.Namespace) -> int:
    arguments.set += [f"estimator.kind={arguments.estimator}"] if arguments.estimator else []
    overrides = logs.log_overrides(arguments)
    request = replaying.Request(arguments.log, arguments.scenario, overrides, arguments.rate, arguments.start)
    with tempfile.TemporaryDirectory(prefix="relfc-") as results:
        with logs.log_from(arguments) as log:
            nodes = replaying.replay_lineup(log, request, viz=not arguments.no_viz, results=results)
            next(events_from(log, request.start))  # refuses a start past the end, before any node is started
        for note in log.notes:
            say(note)
        messages.generated_folder(PACKAGE)  # here, once, with its progress bar
        if not arguments.no_viz:
            messages.prepare_tf()
        status = _supervise(nodes, Path(results))
        if status:
            return status
        if not (result := Path(results, replaying.RESULT)).exists():
            raise RunError("stopped before the first step, so there is no result.")
        summary, dropped = json.loads(result.read_text())
    for what, count in dropped.items():
        say(f"Left out {count:,} of {what}.")
    kind = log.scenario.settings.estimator.kind
    if arguments.json:
        print_json({"estimators": {kind: summary}})
    else:
        print_table(["estimator", "RMSE/m", "NEES", "rejected"], [[kind, *summary.values()]])
    return 0


def _supervise(nodes: list[NodeSpec], results: Path) -> int:
    """Until the player is done, Ctrl-C, or the death of a node that is needed. Returns the exit status."""
    bar = tqdm(bar_format="{desc}", disable=None, leave=False)
    with Supervisor(nodes, isolated_environment()) as supervisor, bar:
        while not supervisor.interrupted:
            time.sleep(_POLL)
            elapsed, text = progress.read_status(results)
            bar.set_description_str(text if elapsed is None else f"t {elapsed:6.1f} s   {text}")
            for node, code in supervisor.ended():
                if node.executable == "replay_player" and code in (0, 1, 2):  # it has said why itself
                    return code
                say(describe_exit(node, code))
                if node.is_essential:
                    return 1
    say("Interrupted: the figures cover only what was played.")
    return 0
