"""`relfc simulate`: the swarm without ROS, as one run, a Monte Carlo study or a sweep."""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relfc_ros.cli import options, outputs
from relfc_ros.cli.output import (
    HEADERS,
    print_events,
    print_json,
    print_table,
    results_json,
    say,
)
from relfc_ros.errors import InputError
from relfc_ros.launcher.node_specs import new_bag_path
from relfc_ros.metrics import comparison
from relfc_ros.metrics.result import Result, summary_rows, varied
from relfc_ros.report.files import FIGURE_FORMATS
from relfc_ros.report.study_csv import write_study_csv, write_sweep_csv
from relfc_ros.report.study_table import write_study_table
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.robot import ESTIMATOR, ESTIMATORS, LAW
from relfc_ros.simulation.batched import can_batch
from relfc_ros.simulation.contenders import Contenders
from relfc_ros.simulation.step_times import step_count
from relfc_ros.simulation.study import progress_bar, run_study
from relfc_ros.simulation.sweep import Sweep, as_number, run_sweep

if TYPE_CHECKING:
    from relfc_ros.report.page import Page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    add = parser.add_argument
    add(
        "--estimators",
        metavar="a,b",
        help=f"each {ESTIMATOR.description}; default: the scenario's, or all where runs can be batched",
    )
    add("--laws", metavar="a,b", help=f"compare laws, each {LAW.description}")
    add("--runs", type=int, default=1, metavar="N", help="Monte Carlo runs (default: 1)")
    add("--duration", metavar="S", help="in place of the scenario's")
    add("--seed", metavar="N", help="in place of the scenario's")
    add("--sweep", action="append", metavar="KEY=a,b,c", help="one study for each value of a setting")
    add("--report", type=Path, metavar="FILE.html", help="write a report")
    add("--figures", type=Path, metavar="DIR", help="save the report's figures in this folder")
    add("--figure-format", choices=FIGURE_FORMATS, help="for --figures (default: pdf)")
    add("--csv", type=Path, metavar="FILE", help="save the numbers")
    add("--table", type=Path, metavar="FILE.tex", help="save the means and paired differences for LaTeX")
    add("--record", metavar="BAG", help="record one run of one estimator in a new rosbag2 folder")
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    _check_outputs(arguments)
    flags = {"simulation.duration": arguments.duration, "simulation.seed": arguments.seed}
    names = options.listed("--estimators", ESTIMATOR, arguments.estimators)
    laws = options.listed("--laws", LAW, arguments.laws)
    keywords = {
        "laws": laws,
        "workers": arguments.workers,
        "scheduler": arguments.scheduler,
        "progress": True,
    }
    if arguments.sweep:
        _sweep(arguments, names, options.overrides_from(arguments, flags), keywords)
        return
    scenario = options.scenario_from(arguments, flags)
    if arguments.record is not None:
        results = _record(arguments, scenario, Contenders(names, laws))
    else:
        if not (names or laws or "estimator.kind" in options.overrides_from(arguments)):
            names = _all_if_cheap(scenario)
        results = run_study(scenario, names, arguments.runs, **keywords)
    print_events(results)
    rows = summary_rows(results)
    _print(arguments, results_json(results), [varied(results)], rows, comparison.paired_differences(results))
    if arguments.csv:
        write_study_csv(arguments.csv, results)
    if arguments.table:
        write_study_table(arguments.table, results)

    def page() -> "Page":
        from relfc_ros.report.study import study_page

        return study_page(scenario, results)

    _save(arguments, page)


def _all_if_cheap(scenario: Scenario) -> list[str] | None:
    is_cheap = can_batch(scenario) and all(can_batch(scenario.with_estimator(kind)) for kind in ESTIMATORS)
    return list(ESTIMATORS) if is_cheap else None


def _sweep(
    arguments: argparse.Namespace,
    names: list[str] | None,
    overrides: dict[str, Any],
    keywords: dict[str, Any],
) -> None:
    if len(arguments.sweep) > 1:
        raise InputError("--sweep: one setting is swept at a time. Fix the others with --set.")
    key, _, listed = arguments.sweep[0].partition("=")
    values = [value.strip() for value in listed.split(",")]
    if not (key.strip() and all(values)):
        raise InputError(f"--sweep {arguments.sweep[0]}: write KEY=a,b,c, as in sensor.sigma=0.05,0.1,0.2.")
    sweep = run_sweep(
        arguments.scenario, key.strip(), values, names, arguments.runs, overrides=overrides, **keywords
    )
    for notice in dict.fromkeys(notice for point in sweep.points for notice in point.scenario.notices):
        say(notice)
    _print_sweep(arguments, sweep)
    if arguments.csv:
        write_sweep_csv(arguments.csv, sweep)

    def page() -> "Page":
        from relfc_ros.report.sweep import sweep_page

        return sweep_page(sweep)

    _save(arguments, page)


def _print_sweep(arguments: argparse.Namespace, sweep: Sweep) -> None:
    points = []
    for value, _, results in sweep.points:
        print_events({f"{sweep.key}={value}, {name}": result for name, result in results.items()})
        number = as_number(value)
        points.append({"value": value if number is None else number, **results_json(results)})
    titles = [sweep.key, varied(sweep.points[0].results)]
    _print(arguments, {"sweep": sweep.key, "points": points}, titles, sweep.rows(), sweep.differences())


def _print(
    arguments: argparse.Namespace,
    as_json: dict[str, Any],
    titles: list[str],
    rows: list[list[Any]],
    differences: comparison.Differences,
) -> None:
    """Print the summaries in `rows`, whose first columns have these `titles`, and then their differences."""
    if arguments.json:
        records = [
            {"pair": pair, "measure": measure, **interval._asdict(), "is_clear": interval.is_clear}
            for pair, intervals in differences.items()
            for measure, interval in intervals.items()
        ]
        print_json(as_json | ({"differences": records} if records and arguments.runs > 1 else {}))
        return
    print_table([*titles, *HEADERS.values()], rows)
    if differences and arguments.runs > 1:
        print("", comparison.caption(arguments.runs), sep="\n")
        print_table(
            ["pair", *map(HEADERS.__getitem__, comparison.COMPARED)], comparison.difference_rows(differences)
        )
    elif differences:
        say(comparison.caption(1))


def _record(arguments: argparse.Namespace, scenario: Scenario, contenders: Contenders) -> dict[str, Result]:
    from relfc_ros.logs.simulation_bag import record_simulation

    (name, scenario), *others = (variants := contenders.scenarios(scenario)).items()
    if others:
        raise InputError(
            f"--record: a bag holds one {contenders.varied}'s run, not {','.join(variants)}. Name one."
        )
    path = new_bag_path(arguments.record)
    with progress_bar(step_count(scenario.settings)) as bar:
        result = record_simulation(scenario, path, bar.update)
    say(f"Wrote {arguments.record}")
    return {name: replace(result, varied=contenders.varied)}


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the run, so that no result is lost to a bad path."""
    if arguments.record is not None and (arguments.sweep or arguments.scheduler or arguments.runs != 1):
        raise InputError("--record: a bag holds one local run. Leave out --runs, --sweep and --scheduler.")
    if arguments.table and arguments.sweep:
        raise InputError("--table is of one study. For a sweep, use --csv or --report.")
    if arguments.figure_format and not arguments.figures:
        raise InputError("--figure-format is for --figures DIR. Give that too.")
    wanted = {
        "--report": (arguments.report, outputs.REPORT),
        "--csv": (arguments.csv, outputs.RESULTS),
        "--table": (arguments.table, outputs.TABLE),
        "--figures": (arguments.figures, outputs.FOLDER),
        "--record": (arguments.record, outputs.FOLDER),
    }
    outputs.check_outputs(wanted, arguments.scenario)
    if arguments.figures:
        try:
            arguments.figures.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=arguments.figures).close()
        except OSError as error:
            raise InputError(
                f"--figures {arguments.figures}: {error.strerror}. Name another folder."
            ) from None


def _save(arguments: argparse.Namespace, build_page: Callable[[], "Page"]) -> None:
    """Matplotlib is slow to load, so the page is built only if it is wanted."""
    if arguments.report or arguments.figures:
        page = build_page()
        if arguments.report:
            page.write(arguments.report)
        if arguments.figures:
            page.save_figures(arguments.figures, arguments.figure_format or "pdf")
    for path in filter(None, (arguments.csv, arguments.table, arguments.report, arguments.figures)):
        say(f"Wrote {path}")
