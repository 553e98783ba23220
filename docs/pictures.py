"""Redraws the manual's pictures from simulated runs: `python docs/pictures.py [NAME ...]`.

It needs no ROS. Each picture is written beside this file, as a PNG with a small palette.
"""

import io
import math
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle, Wedge
from PIL import Image

from relfc_ros.report.framework import plot_framework, space_axes, strokes
from relfc_ros.report.study_plots import plot_measure
from relfc_ros.report.style import BLUE, GREEN, GREY, INK, PALETTE, RED, new_figure, rendered
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.simulation.study import run_study
from relfc_ros.simulation.swarm import Swarm

PALE = "#c8c8c8"


class Run(NamedTuple):
    scenario: Scenario
    links: np.ndarray  # (L, 2), at the end
    positions: np.ndarray  # (T, N, 2), in m
    yaws: np.ndarray  # (T, N), in rad
    all_placed: np.ndarray  # (T,): whether every robot has placed all its neighbours

    def step(self, time: float) -> int:
        return min(round(time * self.scenario.settings.control.rate), len(self.yaws) - 1)


def simulate(source: str, changes: dict[str, Any] | None = None) -> Run:
    scenario, moments = load_scenario(source, changes), []
    result = Swarm(scenario).run(moments.append)
    return Run(
        scenario,
        result.links,
        np.array([moment.positions for moment in moments]),
        np.array([moment.yaws for moment in moments]),
        np.array([all(step.estimate.placed.all() for step in moment.steps) for moment in moments]),
    )


def draw_paths(axes: Any, run: Run, start: float, end: float) -> None:
    for path, colour in zip(run.positions[run.step(start) : run.step(end) + 1].swapaxes(0, 1), PALETTE):
        axes.plot(*path.T, color=colour, linewidth=1)
    axes.grid(False)


def draw_robots(axes: Any, run: Run, time: float, linked: bool = True) -> None:
    """The robots at one moment, with the way that each faces if it must turn to drive."""
    places, yaws = run.positions[run.step(time)], run.yaws[run.step(time)]
    if linked:
        axes.plot(*strokes(places[run.links]), color=PALE, linewidth=0.7, zorder=1)
    for place, yaw, colour in zip(places, yaws, PALETTE):
        axes.plot(*place, "o", color=colour, markersize=7, zorder=3)
        if run.scenario.settings.control.drive == "differential":
            axes.plot(*place, marker=[(0, 0), (math.cos(yaw), math.sin(yaw))], color=INK, markersize=17)


def draw_arrow(axes: Any, start: Any, end: Any, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.4}
    axes.annotate("", end, start, arrowprops=style)


def framework(figure: Figure) -> None:
    plot_framework(figure, load_scenario("zhao7"))


def steering(figure: Figure) -> None:
    manoeuvre = [
        {"at": 0, "velocity": [0.5, 0]},
        {"at": 10, "scale": 0.5},
        {"at": 20, "turn_rate": 0.06},
        {"at": 30, "turn_rate": 0, "scale": 1, "shape": "wedge"},
    ]
    formation = {
        "shape": "circle",
        "count": 5,
        "spacing": 2,
        "shapes": {"wedge": {"shape": "wedge", "spacing": 2}},
    }
    scenario = {"formation": formation, "control.law": "displacement", "manoeuvre": manoeuvre}
    scenario["formation"]["start"] = {
        f"r{number}": place.tolist()
        for number, place in enumerate(load_scenario("demo", scenario).nominal, 1)
    }
    run = simulate("demo", scenario | {"simulation.duration": 42, "simulation.start_sigma": 0})
    axes = figure.subplots()
    draw_paths(axes, run, 0, 42)
    for time, label in {
        0: "start",
        10: "moved",
        20: "half the size",
        30: "turned",
        42: "a new shape",
    }.items():
        draw_robots(axes, run, time)
        places = run.positions[run.step(time)]
        x, y = places[places[:, 1].argmin()]
        axes.text(x - 0.3, y - 0.5, label, va="top")
    axes.set(aspect="equal", xlabel="x / m", ylabel="y / m", ylim=(-3.2, None))


def room(figure: Figure) -> None:
    run, axes = simulate("room"), figure.subplots()
    axes.plot(*strokes(run.scenario.room.outlines(2)), color=INK)
    draw_paths(axes, run, 0, 80)
    for time in (10, 30, 80):
        draw_robots(axes, run, time)
        axes.text(*run.positions[run.step(time)].mean(axis=0), f"{time} s", ha="center", backgroundcolor="w")
    axes.set(aspect="equal", xlabel="x / m", ylabel="y / m")


def _stages(
    figure: Figure, run: Run, stages: dict[str, tuple[float, float]], margin: float = 0.0
) -> list[Any]:
    """A panel for each titled span of time, with the paths in it and the robots at its end."""
    panels, in_view = [], np.concatenate([run.positions - margin, run.positions + margin])
    for number, (title, (start, end)) in enumerate(stages.items(), 1):
        panels.append(axes := space_axes(figure, (1, len(stages), number), in_view))
        draw_paths(axes, run, start, end)
        draw_robots(axes, run, end, linked=number > 1)
        axes.set(title=title, ylabel="y / m" * (number == 1))
    return panels


def no_compass(figure: Figure) -> None:
    run = simulate("no_compass")
    stages = {"put down anywhere": (0, 0), "formed, at 50 s": (0, 50), "steered forward, then left": (50, 90)}
    first, *later = _stages(figure, run, stages, margin=0.2)
    half = math.degrees(run.scenario.settings.sensor.field_of_view) / 2
    for place, yaw, colour in zip(run.positions[0], np.degrees(run.yaws[0]), PALETTE):
        first.add_patch(Wedge(place, 0.9, yaw - half, yaw + half, color=colour, alpha=0.2, linewidth=0))
    first.annotate("r1", run.positions[0, 0], (-17, -4), textcoords="offset points", color=BLUE)
    centre = run.positions[run.step(50)].mean(axis=0)
    for axes in later:
        draw_arrow(
            axes, centre, centre + 0.8 * np.array([np.cos(run.yaws[0, 0]), np.sin(run.yaws[0, 0])]), INK
        )


def cold_start(figure: Figure) -> None:
    run = simulate("cold_start")
    placed = np.argmax(run.all_placed) / run.scenario.settings.control.rate
    stages = {"put down anywhere": (0, 0), f"all placed, at {placed:.0f} s": (0, placed)}
    _stages(figure, run, stages | {"formed, at 60 s": (placed, 60)})


def lasers(figure: Figure) -> None:
    run = simulate("lasers")
    placed = np.argmax(run.all_placed) / run.scenario.settings.control.rate
    stages = {f"all know all, at {placed:.0f} s": (0, placed), "formed, at 25 s": (placed, 25)}
    for axes in _stages(figure, run, stages | {"round a square, and back": (25, 60)}):
        axes.plot(*strokes(run.scenario.room.outlines(2)), color=INK, linewidth=1)
        axes.set(xlim=(-3.4, 3.4), ylim=(-3.2, 3.2))


def flat(figure: Figure) -> None:
    run, axes = simulate("flat"), figure.subplots()
    axes.plot(*strokes(run.scenario.room.outlines(2)), color=INK)
    draw_paths(axes, run, 20, 115)
    for time, label in {20: (-1.4, -1), 45: (4, -0.6), 68: (7.8, 1.5), 115: (7.7, 7)}.items():
        draw_robots(axes, run, time, linked=time in (20, 115))
        axes.text(*label, f"{time} s")
    axes.set(aspect="equal", xlabel="x / m", ylabel="y / m")


def bearing(figure: Figure) -> None:
    """The example of extending.md, from that page's own files."""
    page = Path(__file__).with_name("extending.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for text, name in re.findall(r"```\w+\n(# (\w+\.\w+)\n.*?)```", page, re.DOTALL):
            Path(folder, name).write_text(text, encoding="utf-8")
        scenario = load_scenario(Path(folder, "five.yaml"))
        results = run_study(scenario, runs=50, laws=["affine", "bearing:Bearing"])
    plot_measure(figure, results, "formation_error")


def collar(figure: Figure) -> None:
    """In mm: the card before it is rolled, and the collar on a robot, from the side."""
    axes, card = figure.subplots(), {"facecolor": "#f4f1e8", "edgecolor": INK}
    axes.add_patch(Rectangle((0, 0), 330, 100, **card))
    for start in (2, 107, 212):
        axes.add_patch(Rectangle((start, 41), 101, 18, facecolor="w", edgecolor=INK))
    axes.plot([314, 314], [0, 100], ":", color=GREY)
    axes.text(322, 78, "glue", rotation=90, ha="center", va="center")
    axes.text(157, 50, "slit, 18 mm", ha="center", va="center")
    axes.text(165, -8, "330 mm by 100 mm", ha="center", va="top")
    axes.add_patch(Rectangle((421, -125), 138, 125, color="#ececec"))
    axes.add_patch(Rectangle((448, 0), 63, 60, color=GREY))
    for bottom in (0, 59):
        axes.add_patch(Rectangle((430, bottom), 100, 41, **card))
    draw_arrow(axes, (511, 50), (640, 50), RED)
    draw_arrow(axes, (350, 66), (430, 78), BLUE)
    axes.text(640, 44, "its own beam", color=RED, ha="right", va="top")
    axes.text(385, 84, "a leaning\nlaser's", color=BLUE, ha="center")
    axes.text(490, -55, "the robot", ha="center")
    axes.text(480, 106, "100 mm across", ha="center")
    axes.set(aspect="equal", xlim=(-5, 645), ylim=(-80, 135))
    axes.axis("off")


def frames(figure: Figure) -> None:
    """A robot from above, with a sensor that is turned to the left, and one sighting."""
    axes, mount, yaw, target = figure.subplots(), np.array([0.5, 0.25]), 0.35, np.array([1.75, 1.45])

    def draw_axes(origin: np.ndarray, angle: float, length: float) -> None:
        for name, colour, turn in (("x", RED, angle), ("y", GREEN, angle + math.pi / 2)):
            way = np.array([math.cos(turn), math.sin(turn)])
            draw_arrow(axes, origin, origin + length * way, colour)
            axes.text(*(origin + (length + 0.06) * way), name, color=colour, ha="center", va="center")

    def draw_angle(start: float, end: float, radius: float, label: str) -> None:
        axes.add_patch(
            Arc(mount, 2 * radius, 2 * radius, theta1=math.degrees(start), theta2=math.degrees(end))
        )
        middle = (start + end) / 2
        axes.text(
            *(mount + (radius + 0.04) * np.array([math.cos(middle), math.sin(middle)])), label, va="center"
        )

    axes.add_patch(Rectangle((-0.55, -0.4), 1.15, 0.8, color="#ececec"))
    axes.add_patch(Rectangle(target - (0.15, 0.15), 0.6, 0.42, color="#ececec"))
    draw_axes(np.zeros(2), 0, 0.33)
    draw_axes(mount, yaw, 0.5)
    axes.plot(*np.transpose([(0, 0), mount, mount + np.array([0.95, 0])]), ":", color=GREY)
    axes.plot(
        *np.transpose([mount + length * np.array([np.cos(yaw), np.sin(yaw)]) for length in (0.62, 1.05)]),
        ":",
        color=GREY,
    )
    draw_arrow(axes, mount, target, BLUE)
    draw_angle(0, yaw, 0.8, "yaw of mount.rpy")
    draw_angle(yaw, math.atan2(*(target - mount)[::-1]), 0.92, "bearing, positive to the left")
    axes.plot(*np.transpose([(0, 0), mount, target]), "o", color=INK, markersize=4)
    axes.text(0, -0.08, "the body's centre", ha="center", va="top")
    axes.text(0.64, 0.19, "the sensor, at mount.position", va="top")
    axes.text(1.2, 1.03, "range", color=BLUE, ha="right")
    axes.text(*(target + np.array([0.06, 0])), "its tag", va="center")
    axes.text(*(target + np.array([0.15, 0.31])), "a neighbour", ha="center")
    axes.set(aspect="equal", xlim=(-0.6, 2.6), ylim=(-0.45, 1.9))
    axes.axis("off")


#: Each picture's height and width, in inches.
PICTURES: dict[Callable[[Figure], None], tuple[float, float]] = {
    framework: (3.2, 6.0),
    steering: (3.8, 9.0),
    room: (4.4, 7.0),
    no_compass: (3.4, 9.0),
    cold_start: (3.4, 9.0),
    lasers: (3.2, 9.0),
    flat: (5.6, 6.2),
    bearing: (3.0, 7.0),
    collar: (2.7, 8.0),
    frames: (4.0, 5.6),
}


def main(names: list[str]) -> None:
    if unknown := set(names) - {draw.__name__ for draw in PICTURES}:
        sys.exit(f"No picture is called {', '.join(sorted(unknown))}.")
    for draw, size in PICTURES.items():
        if draw.__name__ in names or not names:
            with new_figure(*size) as figure:
                draw(figure)
            image = Image.open(io.BytesIO(rendered(figure, "png", dpi=110))).convert("RGB")
            image.quantize(256, dither=0).save(
                Path(__file__).with_name(f"{draw.__name__}.png"), optimize=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
