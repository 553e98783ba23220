"""The report on a log: findings in words, the paths, then tables, then plots for each robot and edge."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relfc_ros.analysis.evaluation import RECORDED, Evaluation
from relfc_ros.analysis.hardware import owner
from relfc_ros.analysis.scores import PLOTTED_EDGES
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.report.page import Page
from relfc_ros.report.paths import plot_paths
from relfc_ros.report.style import colours

_PLOTTED_ROBOTS = 12
_LEARNED_COLUMNS = 5  # robots in one table, which then fits the page
_PANELS, _COLUMNS = 12, 3  # of one robot's edges


def write_log_report(
    path: Path, evaluation: Evaluation, findings: Sequence[str], notes: Sequence[str]
) -> None:
    """Write the HTML report on an evaluation that has been run.

    `findings` are sentences about the results, the verdict first. `notes` are about how the log was read.
    """
    statistics, scenario = evaluation.statistics, evaluation.scenario
    page = Page(f"Analysis of {evaluation.log.name}")
    page.heading("Findings")
    page.bullets(findings)
    plotted = [
        robot
        for robot in range(min(len(scenario.names), _PLOTTED_ROBOTS))
        if statistics.first_edges[robot + 1] <= PLOTTED_EDGES
    ]
    if plotted:
        plot_paths(page, evaluation, plotted)
    if notes:
        page.heading("How the log was read")
        page.bullets(notes)
    page.heading("Estimators")
    page.paragraph(
        f"{len(scenario.names)} robots for {statistics.end - statistics.start:.1f} s, with "
        f"{sum(rhythm.count for rhythm in statistics.sightings):,} sightings. The RMSE is taken at every "
        "truth time, over each directed edge from its first sighting on. NEES and NIS are the normalised "
        "squares of errors and of accepted innovations, per dimension: 1 is honest."
    )
    page.table(*evaluation.table())
    _plot_edges(page, evaluation, "error", "All edges", {"all edges": slice(None)})
    if any(rhythm.count for rhythm in statistics.inputs):  # a CSV log has no control steps
        page.heading("Robots")
        page.table(
            ["robot", "steps a second", "inputs", "missing from the log"],
            [
                [
                    name,
                    statistics.step_rate(robot),
                    statistics.inputs[robot].count or None,
                    statistics.unrecorded[robot],
                ]
                for robot, name in enumerate(scenario.names)
            ],
        )
    for kind, learned in list(evaluation.learned().items())[:1]:
        _learned_section(page, kind, learned, scenario.names)
    for robot in plotted:
        _robot_section(page, evaluation, robot)
    if others := scenario.names[len(plotted) :]:
        page.paragraph(f"From {others[0]} on, robots are left out. --json and --export have them all.")
    page.write(path)


def _learned_section(page: Page, kind: str, learned: Sequence[Learned], names: Sequence[str]) -> None:
    page.heading("Learned errors")
    page.paragraph(f"By {kind}, at the end of the log, with one sigma. A dash: the log does not show it.")
    # A robot has many kinds of error, and gets a column. There are many pairs, and each gets a row.
    robots, kinds, cells = _learned_cells([each for each in learned if len(each.robots) == 1], names)
    for first in range(0, len(robots), _LEARNED_COLUMNS):
        some = robots[first : first + _LEARNED_COLUMNS]
        page.table(["", *some], [[error, *(cells.get((robot, error)) for robot in some)] for error in kinds])
    pairs, kinds, cells = _learned_cells([each for each in learned if len(each.robots) == 2], names)
    if pairs:
        page.table(["", *kinds], [[pair, *(cells.get((pair, error)) for error in kinds)] for pair in pairs])


def _learned_cells(
    learned: Sequence[Learned], names: Sequence[str]
) -> tuple[list[str], list[str], dict[tuple[str, str], str]]:
    """The owners, the kinds of error, and by both the amount of each that the log shows."""
    keys = [(owner(each, names), each.name + f" ({each.unit})" * bool(each.unit)) for each in learned]
    cells = {key: _with_sigma(each) for key, each in zip(keys, learned) if each.is_observed}
    return list(dict.fromkeys(key[0] for key in keys)), list(dict.fromkeys(key[1] for key in keys)), cells


def _with_sigma(error: Learned) -> str:
    """The value and its sigma, both rounded to the sigma's second digit."""
    decimals = max(1 - math.floor(math.log10(max(error.sigma, 1e-9))), 0)
    return f"{error.value:+.{decimals}f} ± {error.sigma:.{decimals}f}"


def _robot_section(page: Page, evaluation: Evaluation, robot: int) -> None:
    name, first = evaluation.scenario.names[robot], evaluation.statistics.first_edges[robot]
    rows = evaluation.edge_figures()[first : evaluation.statistics.first_edges[robot + 1]]
    page.heading(name)
    columns = {
        "neighbour": "neighbour",
        "sightings": "sightings",
        "rate": "rate/Hz",
        "longest_gap": "longest gap/s",
        "sensor_delay": "sensor delay/s",
        "link_delay": "link delay/s",
    }
    kind, scores = evaluation.main_kind, evaluation.scores[evaluation.main_kind]
    page.table(
        [*columns.values(), f"{kind} RMSE/m", "NEES", "rejected", "NIS"],
        [
            [*(row[key] for key in columns), *scores.summary(slice(edge, edge + 1)).values()]
            for edge, row in enumerate(rows, first)
        ],
    )
    panels = {
        f"{name} to {row['neighbour']}": slice(edge, edge + 1)
        for edge, row in enumerate(rows, first)
        if row["sightings"]
    }
    if panels:
        _plot_edges(
            page, evaluation, f"error_{name}", f"{name}'s edges", dict(list(panels.items())[:_PANELS])
        )


def _plot_edges(
    page: Page, evaluation: Evaluation, name: str, subject: str, panels: dict[str, slice]
) -> None:
    columns = min(len(panels), _COLUMNS)
    rows = math.ceil(len(panels) / columns)
    caption = (
        f"{subject}: the RMS error where there is truth (solid), and the error that the filter expects "
        "(dotted). The time is from the start of the log."
    )
    with page.figure(name, caption, height=1.1 + 2.0 * rows) as figure:
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, (title, edges) in zip(grid, panels.items()):
            _draw(axes, evaluation, edges)
            axes.set_title(title if len(title) < 40 else title.replace(" to ", " to\n"))
        for axes in grid[len(panels) :]:
            axes.remove()
        for axes in grid[max(len(panels) - columns, 0) : len(panels)]:
            axes.tick_params(labelbottom=True)
            axes.set_xlabel("time / s")
        for axes in grid[: len(panels) : columns]:
            axes.set_ylabel("error / m")
        _add_legend(figure, grid[0])


def _draw(axes: Axes, evaluation: Evaluation, edges: slice) -> None:
    everything = evaluation.all_scores()
    for (kind, scores), colour in zip(everything.items(), colours(everything).values()):
        width = 0.7 if kind == RECORDED else 1.3  # it often lies exactly on a rerun
        for series, style in ((scores.squared_errors, "-"), (scores.variances, ":")):
            times, squares = series.mean(edges)
            values = np.sqrt(np.where(squares > 0, squares, np.nan))
            axes.plot(
                times, values, style, color=colour, linewidth=width, label=kind if style == "-" else None
            )
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")


def _add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.suptitle(" ")  # keeps a row free for the legend
    figure.legend(handles, labels, loc="upper center", ncol=len(labels))
