"""Robots in Gazebo form up, stand, and go through a door. Every figure is by Gazebo's truth.

It takes 40 minutes, and needs $RELFC_GAZEBO, as docs/gazebo.md says.
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

_TRIP = ("arm", "form", "stand", "go")
_CASES = {  # the base, the sensor, the number of runs, and what is done in each
    "Burgers, lasers": ("turtlebot3", "laser", 5, _TRIP),
    "Burgers, tags": ("turtlebot3", "apriltag", 5, _TRIP),
    "Burgers, lasers, stalling nodes": ("turtlebot3", "laser", 3, ("stall", *_TRIP)),
    "Waffles, lasers": ("turtlebot3_waffle", "laser", 1, _TRIP),
    "TurtleBot 4s, lasers": ("turtlebot4", "laser", 1, _TRIP),
    "TurtleBot 4s, tags": ("turtlebot4", "apriltag", 1, _TRIP),
}


def _run(base: str, sensor: str, seed: int, stages: tuple[str, ...]) -> dict[str, Any]:
    from gazebo import trial

    with tempfile.TemporaryDirectory() as folder:
        trial.write_lab(Path(folder), sensor, seed, base)
        return trial.run(Path(folder), stages)


def summary(runs: list[dict[str, Any]]) -> str:
    def worst(*keys: str) -> float:
        return max(run[key] for run in runs for key in keys)

    good = sum(run["stood"] < 0.05 and run["go"] == 0 and not run["faults"] for run in runs)
    gap = min(run[key] for run in runs for key in ("robot_gap", "room_gap"))
    return (
        f"{good} of {len(runs)} form, stand and arrive; at worst: formed after {worst('formed_after'):.0f} s "
        f"to {worst('formed', 'stood'):.3f} m, moved {worst('moved'):.3f} m in 10 s, {worst('trip'):.0f} s "
        f"on the way, {worst('miss'):.2f} m from the goal, {worst('shape'):.3f} m out of shape, a gap of "
        f"{gap:.2f} m; {sum(bool(run['faults']) for run in runs)} with a fault"
    )


def measure() -> list[tuple[str, str]]:
    if "RELFC_GAZEBO" not in os.environ:
        return [("not run", "RELFC_GAZEBO does not name Gazebo's environment")]
    return [
        (label, summary([_run(base, sensor, seed, stages) for seed in range(runs)]))
        for label, (base, sensor, runs, stages) in _CASES.items()
    ]
