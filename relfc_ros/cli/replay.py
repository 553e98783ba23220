"""`relfc replay`: plays a log into live agents, on this machine only and under /replay."""

import argparse
import json
import tempfile
from collections import Counter
from pathlib import Path

from relfc_ros.analysis.playback import events_from
from relfc_ros.cli import logs, view
from relfc_ros.cli.output import print_json, print_table, say
from relfc_ros.cli.supervision import supervise
from relfc_ros.errors import RunError
from relfc_ros.launcher import replaying
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.logs.notes import left_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs.add_log(parser)
    add = parser.add_argument
    add("--rate", type=float, default=1.0, metavar="R", help="times real time; inf never pauses (default: 1)")
    add("--start", type=float, default=0.0, metavar="S", help="begin this many seconds into the log")
    add("--estimator", metavar="NAME", help="in place of the scenario's")
    add("--no-viz", action="store_true", help="leave out swarm_viz, which publishes markers and /tf")
    view.add_view(parser)


def run(arguments: argparse.Namespace) -> int:
    arguments.set += [f"estimator.kind={arguments.estimator}"] if arguments.estimator else []
    overrides = logs.log_overrides(arguments)
    request = replaying.ReplayRequest(
        arguments.log, arguments.scenario, overrides, arguments.rate, arguments.start
    )
    with tempfile.TemporaryDirectory(prefix="relfc-") as results:
        with logs.log_from(arguments) as log:
            nodes = replaying.replay_nodes(log, request, viz=not arguments.no_viz, results=results)
            next(events_from(log, request.start))  # refuses a start past the end, before any node is started
        for note in log.notes:
            say(note)
        nodes = view.with_view(nodes, arguments, log.scenario, replaying.PREFIX)
        outcome = supervise(nodes, confined_environment(), Path(results))
        if codes := [code for node, code in outcome.deaths if node.is_essential]:
            return 2 if 2 in codes else 1
        if outcome.is_interrupted:
            say("Interrupted: the figures cover only what was played.")
        if not (result := Path(results, replaying.RESULT)).exists():
            raise RunError("stopped before the first step, so there is no result.")
        summary, dropped = json.loads(result.read_text())
    for note in left_out(Counter(dropped)):
        say(note)
    kind = log.scenario.settings.estimator.kind
    if arguments.json:
        print_json({"estimators": {kind: summary}})
    else:
        print_table(["estimator", "RMSE/m", "NEES", "rejected"], [[kind, *summary.values()]])
    return 0
