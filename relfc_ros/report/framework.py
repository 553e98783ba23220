"""Draws the formation, with its leaders marked and its links coloured by the sign of their weight."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.report.files import write_file
from relfc_ros.report.style import BLUE, GREY, INK, ORANGE, RED, legend_below, new_figure, rendered, shortened
from relfc_ros.scenario.scenario import Scenario

FORMATS = ("png", "pdf", "svg")
MAX_NAMED = 40  # robots whose names still fit in a plot


def draw_framework(path: str | Path, scenario: Scenario) -> None:
    """Write a picture of the nominal formation to a .png, .pdf or .svg file."""
    file_format = Path(path).suffix[1:].lower()
    if file_format not in FORMATS:
        raise InputError(f"{path}: the suffix chooses the picture's format. End it in .png, .pdf or .svg.")
    if not scenario.nominal.any():
        raise InputError(f"{scenario.source}: formation.agents: names alone give no shape. Give positions.")
    with new_figure(5.0, 7.0) as figure:
        plot_framework(figure, scenario)
    write_file(Path(path), rendered(figure, file_format))


def plot_framework(figure: Figure, scenario: Scenario) -> None:
    """Plot the nominal shape's robots, links and leaders on an existing figure."""
    positions, count = scenario.nominal, len(scenario.nominal)
    axes = space_axes(figure, (1, 1, 1), positions)
    ends = np.array([[scenario.numbers[name] for name in edge] for edge in scenario.design.edges])
    weights = next(iter(scenario.design.weights.values()))
    kinds = [("link", GREY, "-", np.full(len(ends), True))]
    if scenario.design.law == "affine":
        kinds = [
            ("positive weight", BLUE, "-", weights > 0),
            ("negative weight", RED, "--", weights < 0),
            ("zero weight", GREY, ":", weights == 0),
        ]
    width, size = (1.2, 8.0) if count <= MAX_NAMED else (0.5, max(1.5, 50 / count**0.5))
    for label, colour, style, chosen in kinds:
        if chosen.any():
            axes.plot(*strokes(positions[ends[chosen]]), style, color=colour, linewidth=width, label=label)
    leaders = scenario.is_leader[:count]
    for label, colour, marker, chosen in (
        ("follower" if leaders.any() else "robot", INK, "o", ~leaders),
        ("leader", ORANGE, "s", leaders),
    ):
        if chosen.any():
            axes.plot(*positions[chosen].T, marker, color=colour, markersize=size, label=label)
    lift = np.eye(scenario.dimension)[-1] * 0.03 * np.ptp(positions, axis=0).max()
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for name, place in zip(scenario.names, positions if count <= MAX_NAMED and not scenario.layouts else []):
        axes.text(*(place + lift), shortened(name), ha="center", va="bottom", size=9, bbox=backing, zorder=9)
    legend_below(figure, axes, columns=5)


def strokes(lines: Array) -> Array:
    """Join L lines of P points (L, P, D) into one with NaN gaps, as coordinates (D, L (P + 1)) to plot."""
    gaps = np.full_like(lines[:, :1], np.nan)
    return np.concatenate([lines, gaps], axis=1).reshape(-1, lines.shape[2]).T


def space_axes(figure: Figure, place: tuple[int, int, int], points: Array) -> Any:
    """Add a 2-D or 3-D subplot with equal scales and room for all the `points` (..., D).

    `place` is Matplotlib's (rows, columns, index).
    """
    points = points.reshape(-1, points.shape[-1])
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low).max() or 1.0
    least = 0.5 if len(low) == 2 else 1.0  # only a cube leaves a known room for its labels
    half = np.maximum(high - low, least * longest) / 2 + 0.1 * longest
    axes: Any = figure.add_subplot(*place, projection="3d" if len(low) == 3 else None)
    for name, centre, reach in zip("xyz", (low + high) / 2, half):
        axes.set(**{f"{name}lim": (centre - reach, centre + reach), f"{name}label": f"{name} / m"})
        getattr(axes, f"{name}axis").set_major_locator(
            MaxNLocator(5 if len(low) == 2 else 3, steps=[1, 2, 5, 10])
        )
    if len(low) == 3:
        axes.set_box_aspect(half, zoom=0.8)  # the layout does not see a 3-D plot's labels
        axes.tick_params(labelsize=8)
        axes.xaxis.labelpad = axes.yaxis.labelpad = axes.zaxis.labelpad = 8
    else:
        axes.set_aspect("equal")
    return axes
