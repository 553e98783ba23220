"""The figures of a study. Each function draws on the figure that it is given."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import chdtri

from relfc_ros.arrays import Array
from relfc_ros.metrics.comparison import COMPARED, Differences
from relfc_ros.metrics.result import LABELS, Result
from relfc_ros.report.framework import MAX_NAMED, space_axes, strokes
from relfc_ros.report.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    colours,
    legend_below,
    panel_grid,
    shortened,
)
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sensor import sample_covariance
from relfc_ros.sensing.sightings import Kind

MAX_IN_MATRIX = 100  # robots of Q that are shown
_SURROUNDINGS = 2.0  # m around the paths in which obstacles are shown
_MOST_DOTS = 500  # runs that are shown one by one
_MAX_PATH_POINTS = 30_000  # in one plot


def main_estimator(scenario: Scenario, results: Mapping[str, Result]) -> str:
    """The one to show first: the scenario's, if it was run."""
    own = scenario.settings.estimator.kind
    return own if own in results else next(iter(results))


def plot_noise(figure: Figure, scenario: Scenario) -> None:
    """Q over the robots, and R over one sample's values."""
    settings, names = scenario.settings, scenario.names[:MAX_IN_MATRIX]
    left, right = figure.subplots(1, 2)
    disturbance = scenario.model(list(range(len(names)))).disturbance * settings.control.period
    _plot_matrix(left, disturbance, names, "Q, for each axis and step / m²")
    kind = Kind[settings.all_sensors[0].reading.upper()]
    values = ("x", "y", "z") if kind == Kind.POSITION else ("range", "bearing", "elevation")
    shown = slice(int(kind == Kind.BEARING), 1 if kind == Kind.RANGE else scenario.dimension)
    units = {Kind.RANGE_BEARING: "m², rad²", Kind.BEARING: "rad²"}.get(kind, "m²")
    noise = sample_covariance(settings.all_sensors[0], kind, scenario.dimension)[shown, shown]
    _plot_matrix(right, noise, tuple(values[shown]), f"R, for one sample / {units}")


def _plot_matrix(axes: Any, matrix: Array, names: tuple[str, ...], title: str) -> None:
    image = axes.imshow(matrix, vmin=min(matrix.min(), 0.0), vmax=matrix.max() or 1.0, cmap="viridis")
    axes.figure.colorbar(image, ax=axes, shrink=0.85, format="%.2g")
    ticks = range(0, len(names), math.ceil(len(names) / 12))
    labels = [shortened(names[tick]) for tick in ticks]
    axes.set_xticks(ticks, labels, rotation=90 * (len("".join(labels)) > 21))
    axes.set_yticks(ticks, labels)
    axes.set_title(title)
    axes.grid(False)


def plot_paths(figure: Figure, scenario: Scenario, results: Mapping[str, Result]) -> None:
    """The first run under each estimator, to one scale."""
    everywhere = in_view(scenario, np.concatenate([result.paths for result in results.values()]))
    for number, (name, colour) in enumerate(colours(results).items(), start=1):
        axes = space_axes(figure, (*panel_grid(len(results)), number), everywhere)
        _plot_swarm(axes, scenario, results[name], colour)
        axes.set_title(shortened(name))
    legend_below(figure, axes, columns=4)


def plot_forming(figure: Figure, scenario: Scenario, result: Result) -> None:
    """The first sample, the first that is halfway to the end, and the last."""
    remaining = np.linalg.norm(result.paths - result.paths[-1], axis=2).mean(axis=1)
    halfway = int(np.argmax(remaining <= remaining[0] / 2))
    for number, sample in enumerate((0, halfway, len(remaining) - 1), start=1):
        axes = space_axes(figure, (1, 3, number), in_view(scenario, result.paths))
        _plot_swarm(axes, scenario, result, BLUE, sample + 1)
        axes.set_title(f"{result.times[sample]:.3g} s")
    legend_below(figure, axes, columns=4)


def in_view(scenario: Scenario, paths: Array) -> Array:
    """The (n, D) points that a picture of (T, N, D) `paths` must show: those, and the obstacles near them."""
    points = paths.reshape(-1, scenario.dimension)
    corners = scenario.room.outlines(scenario.dimension).reshape(-1, scenario.dimension)
    low, high = points.min(axis=0) - _SURROUNDINGS, points.max(axis=0) + _SURROUNDINGS
    return np.concatenate([points, corners.clip(low, high)])


def _plot_swarm(
    axes: Any, scenario: Scenario, result: Result, colour: str, samples: int | None = None
) -> None:
    """The robots after so many `samples`, with their trails, and the links that they end with.

    Each trail has a colour of its own. If there are too many for that, all have `colour`.
    """
    paths, leaders, count = result.paths[:samples], result.is_leader, len(scenario.names)
    size = 5.0 if count <= MAX_NAMED else 1.5
    trails = paths[thinned(len(paths), _MAX_PATH_POINTS // count)].swapaxes(0, 1)
    if scenario.room:
        outlines = strokes(scenario.room.outlines(scenario.dimension))
        axes.plot(*outlines, color=INK, linewidth=1.5, label="obstacle")
    axes.plot(*strokes(paths[-1][result.links]), color="#c0c0c0", linewidth=0.6)
    if count <= len(PALETTE):
        for trail, own_colour in zip(trails, PALETTE):
            axes.plot(*trail.T, color=own_colour, linewidth=size / 5)
    else:
        axes.plot(*strokes(trails), color=colour, linewidth=size / 5)
    axes.plot(*paths[0].T, "x", color=GREY, markersize=0.8 * size, label="start")
    axes.plot(*paths[-1].T, "o", color=INK, markersize=size, label="robot")
    if leaders.any():
        axes.plot(*paths[-1][leaders].T, "s", color=ORANGE, markersize=size + 1, label="leader")
    axes.grid(False)


def thinned(count: int, most: int) -> Array:
    """Up to `most` of `count` samples, with both ends. They are closest at the start, where much happens."""
    if count <= most:
        return np.arange(count)
    return np.unique(np.round(np.linspace(0, 1, max(most, 2)) ** 2 * (count - 1)).astype(int))


def plot_measure(figure: Figure, results: Mapping[str, Result], measure: str) -> None:
    """Its mean over the runs against time, with a band of one standard deviation."""
    axes = figure.subplots()
    for name, colour in colours(results).items():
        result = results[name]
        mean, spread = result.mean(measure), result.spread(measure)
        axes.plot(
            result.times, mean, color=colour, label=shortened(name), marker=_marker(result), linewidth=1
        )
        if result.count > 1:
            lower = np.maximum(mean - spread, mean / 10)  # a log scale has no zero
            axes.fill_between(result.times, lower, mean + spread, color=colour, alpha=0.2, linewidth=0)
    axes.set(xlabel="time / s", ylabel=LABELS[measure])
    use_log_scale(axes)
    legend_beside(figure, axes)


def plot_differences(figure: Figure, results: Mapping[str, Result], differences: Differences) -> None:
    """A panel for each measure and a row for each pair. The runs lie in their order, just under the mean."""
    panels = figure.subplots(1, len(COMPARED), sharey=True)
    for axes, measure in zip(panels, COMPARED):
        axes.axvline(0, color=INK, linewidth=0.8)
        for row, ((first, second), intervals) in enumerate(differences.items()):
            runs = (results[first].runs(measure) - results[second].runs(measure))[:_MOST_DOTS]
            axes.plot(runs, row + np.linspace(0.05, 0.35, len(runs)), ".", color=GREY, markersize=2.5)
            mean, low, high = interval = intervals[measure]
            axes.plot([low, high], [row - 0.2] * 2, "|-", color=BLUE, linewidth=1.5)
            face = BLUE if interval.is_clear else "white"
            axes.plot(mean, row - 0.2, "o", color=BLUE, markerfacecolor=face, markersize=4.5)
        axes.set_xlabel(f"Δ {LABELS[measure]}")
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axes.tick_params("x", labelsize=8)
        axes.grid(False, axis="y")
    names = [f"{shortened(first)} − {shortened(second)}" for first, second in differences]
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)


def nees_bounds(degrees: int) -> tuple[float, float]:
    """95% of the means of `degrees` independent squared standard normals lie between these."""
    return float(chdtri(degrees, 0.975)) / degrees, float(chdtri(degrees, 0.025)) / degrees


def plot_nees(figure: Figure, scenario: Scenario, results: Mapping[str, Result]) -> None:
    first = None
    for number, (name, colour) in enumerate(colours(results).items(), start=1):
        axes = figure.add_subplot(*panel_grid(len(results)), number, sharey=first)
        result, first = results[name], first or axes
        degrees = result.count * scenario.dimension
        widest = nees_bounds(degrees * (len(scenario.names) - 1))
        axes.plot(result.times, result.mean("nees"), color=colour, linewidth=0.7, marker=_marker(result))
        for bounds, style, label in (
            (nees_bounds(degrees * scenario.directed_edges.shape[1]), ":", "95%, independent edges"),
            (widest, "--", "95%, N - 1 independent edges"),
        ):
            axes.axhline(bounds[0], color=INK, linestyle=style, linewidth=1, label=label)
            axes.axhline(bounds[1], color=INK, linestyle=style, linewidth=1)
        axes.set(title=shortened(name), xlabel="time / s", ylabel="NEES")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if axes.get_ylim()[1] > 10:
        use_log_scale(axes)
    legend_below(figure, axes, columns=2)


def use_log_scale(axes: Any) -> None:
    """If the lines span more than a factor of three."""
    values = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in axes.lines])
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and positive.max() > 3 * positive.min():
        axes.set_yscale("log", nonpositive="mask")


def legend_beside(figure: Figure, axes: Any) -> None:
    """Outside the plot, where it hides nothing."""
    legend = figure.legend(axes.lines, [""] * len(axes.lines), loc="upper left", bbox_to_anchor=(1, 1))
    for text, line, sample in zip(legend.get_texts(), axes.lines, legend.get_lines()):
        text.set_text(line.get_label())  # only now, or a name that starts with _ would be left out
        sample.set_linewidth(2.5)


def _marker(result: Result) -> str:
    return "." if len(result.times) < 20 else ""
