"""`relfc analyze`: reruns the filters on a log, and reports their scores and the findings."""

import argparse
import math
from pathlib import Path

from relfc_ros.analysis.evaluation import RECORDED, Evaluation
from relfc_ros.analysis.findings import findings
from relfc_ros.analysis.hardware import as_records
from relfc_ros.cli import logs, options, outputs
from relfc_ros.cli.output import print_json, print_table, say
from relfc_ros.errors import InputError
from relfc_ros.logs.notes import left_out, merged
from relfc_ros.settings.robot import ESTIMATOR


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs.add_log(parser)
    add = parser.add_argument
    add("--estimators", metavar="A,B", help="names, or module:Class; default: the scenario's")
    add("--score-from", type=float, default=0.0, metavar="S", help="count errors from S seconds into the log")
    add("--report", type=Path, metavar="FILE.html", help="write the findings, tables and plots")
    add("--export", type=Path, metavar="FILE.csv", help="write the estimates to a new file")


def run(arguments: argparse.Namespace) -> None:
    estimators = options.listed("--estimators", ESTIMATOR, arguments.estimators)
    if not 0 <= arguments.score_from < math.inf:
        raise InputError(f"--score-from: {arguments.score_from:g} will not do. Give seconds, 0 or more.")
    wanted = {"--report": (arguments.report, outputs.REPORT), "--export": (arguments.export, outputs.NEW)}
    outputs.check_outputs(wanted, arguments.scenario, arguments.log)
    with logs.log_from(arguments) as log:
        evaluation = Evaluation(log, estimators, arguments.score_from, keeps_paths=bool(arguments.report))
        evaluation.run(arguments.export)
        found = findings(evaluation)
    notes = [*log.notes, *merged(left_out(evaluation.dropped))]
    for note in notes:
        say(note)
    if arguments.json:
        print_json(_summary(evaluation) | {"findings": found, "notes": notes})
    else:
        print(*found, "", sep="\n")
        print_table(*evaluation.table())
    if arguments.report:
        from relfc_ros.report.log import write_log_report

        write_log_report(arguments.report, evaluation, found, notes)
    for path in filter(None, (arguments.export, arguments.report)):
        say(f"Wrote {path}")


def _summary(evaluation: Evaluation) -> dict:
    recorded, learned = evaluation.all_scores().get(RECORDED), evaluation.learned()
    return {
        "estimators": {
            kind: scores.summary()
            | {
                "difference": scores.difference,
                "unplaced": scores.unplaced_share,
                "learned": as_records(learned.get(kind, []), evaluation.scenario),
            }
            for kind, scores in evaluation.scores.items()
        },
        RECORDED: recorded and {key: recorded.summary()[key] for key in ("rmse", "nees")},
        "duration": evaluation.statistics.end - evaluation.statistics.start,
        "edges": evaluation.edge_figures(),
    }
