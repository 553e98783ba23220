"""Draws each robot's path, and its estimates of the others over their true paths."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.analysis.paths import Moment
from relfc_ros.arrays import Array
from relfc_ros.report.page import Page
from relfc_ros.report.style import GREY, INK, PALETTE, legend_below, panel_grid, shortened

_KEY: dict[str, dict[str, Any]] = {
    "true path": {"color": GREY, "linewidth": 3.5, "alpha": 0.4},
    "estimated": {"color": GREY, "linestyle": "", "marker": ".", "markersize": 2.5},
    "own velocities": {"color": INK, "linestyle": "--", "linewidth": 1.0},
}


def plot_paths(page: Page, evaluation: Evaluation, robots: Sequence[int]) -> None:
    """Add a figure with a panel for each of `robots`."""
    series, names = evaluation.paths.series(), evaluation.scenario.names
    colours = [colour for _, colour in zip(names, cycle(PALETTE))]
    has_truth = np.isfinite(series.true).any()
    caption = f"From above, by {evaluation.main_kind}. " + (
        "Each robot's estimates of the others are added to its true position, and should lie on their true "
        "paths. The dashed line is where its own velocities lead, and should follow its true path. A wrong "
        "frame shows as a path that is turned or mirrored. A ring marks each start."
        if has_truth
        else "There is no truth, so each robot's path is where its own velocities lead, and its estimates of "
        "the others are added to that. A robot's path should have the same form in every panel."
    )
    rows, columns = panel_grid(len(robots))
    with page.figure(
        "paths", caption, height=0.8 + (7.0 if columns < 3 else 8.4) / max(columns, 2) * rows
    ) as figure:
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        for axes, robot in zip(grid, robots):
            first = evaluation.statistics.first_edges[robot]
            _draw(axes, series, robot, dict(enumerate(evaluation.scenario.neighbours[robot], first)), colours)
            axes.set(title=f"{shortened(names[robot])}'s view", xlabel="x / m", ylabel="y / m")
            axes.set_aspect("equal", adjustable="datalim")
        for axes in grid[len(robots) :]:
            axes.remove()
        key = {label: style for label, style in _KEY.items() if has_truth or label != "true path"}
        named = [(shortened(names[robot]), {"color": colours[robot], "linewidth": 3.5}) for robot in robots]
        for label, style in [*key.items(), *named]:
            grid[0].plot([], [], label=label, **style)
        legend_below(figure, grid[0], columns=7)


def _draw(axes: Axes, series: Moment, robot: int, targets: dict[int, int], colours: Sequence[str]) -> None:
    """`targets` gives the robot at the end of each of this one's edges."""
    own, reckoned, turns = (
        series.true[:, robot],
        series.reckoned[:, robot],
        np.exp(1j * series.axes[:, robot]),
    )
    if (known := np.isfinite(own * turns)).any():
        first = known.argmax()
        reckoned = own[first] + turns[first] * (reckoned - reckoned[first])
        for other in (robot, *targets.values()):
            path = series.true[:, other]
            _line(axes, path, _KEY["true path"], color=colours[other])
            _line(axes, path[np.isfinite(path)][:1], {}, marker="o", fillstyle="none", color=colours[other])
    else:
        own, turns = reckoned, np.ones(len(reckoned))
        _line(axes, own[:1], {}, marker="o", fillstyle="none", color=colours[robot])
    _line(axes, reckoned, _KEY["own velocities"])
    for edge, other in targets.items():
        _line(axes, own + turns * series.estimates[:, edge], _KEY["estimated"], color=colours[other])


def _line(axes: Axes, places: Array, style: dict[str, Any], **more: Any) -> None:
    axes.plot(places.real, places.imag, **(style | more))
