"""What `estimator.learn` gains in wind, and costs in error and in CPU: figures of docs/learning.md."""

from functools import partial
from typing import Any

import numpy as np

from bench.agent_steps import RING, step_times
from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

MEASURES = ("estimation_error", "formation_error", "nees")
WINDY = {"control.law": "displacement", "manoeuvre": [], "disturbance.wind": {}, "simulation.duration": 40}
IDEAL = {"simulation.hardware": "ideal"}
HARDWARE = ["base", "sensor"]
#: A bundled scenario, changes to it, and what is learned. Flawless means without the errors it simulates.
CASES: dict[str, tuple[str, dict[str, Any], list[str]]] = {
    "`demo` in wind, `jrkf`": ("demo", WINDY, ["wind"]),
    "flawless `turtlebots`": ("turtlebots", IDEAL | {"simulation.speed_scale": 1}, HARDWARE),
    "flawless `no_compass`": ("no_compass", IDEAL, HARDWARE),
    "flawless `uwb`": ("uwb", {}, HARDWARE),
}
EVERYTHING = {"estimator.learn": ["base", "sensor", "wind"]}
TIMED = {
    "jrkf": {},
    "jrkf, learning everything": EVERYTHING,
    "nrkf, learning everything": EVERYTHING | {"estimator.kind": "nrkf"},
    "no compass, learning everything": EVERYTHING | {"estimator.kind": "nrkf", "heading.shared": False},
}


def trial(source: str, changes: dict[str, Any], learn: list[str], run: int) -> list[list[float]]:
    """The MEASURES of one run without learning, and of the same run with it."""
    scenarios = (load_scenario(source, changes | {"estimator.learn": what}) for what in ([], learn))
    summaries = (Swarm(scenario, run).run().summary() for scenario in scenarios)
    return [[summary[key] for key in MEASURES] for summary in summaries]


def row(trials: list[list[list[float]]]) -> str:
    return cells(len(trials), *(f"{plain:.3g} → {learning:.3g}" for plain, learning in np.mean(trials, 0).T))


def measure() -> list[tuple[str, str]]:
    seven = {"formation.agents": RING, "manoeuvre": [], "estimator.kind": "jrkf", "heading.drift": 0} | IDEAL
    swarms = [Swarm(load_scenario("turtlebots", seven | changes)) for changes in TIMED.values()]
    times = step_times(swarms, rounds=8, warm_up=4)
    rows = [
        (f"a step's CPU: {name}", f"{each / times[0]:.1f} ({each * 1e3:.2f} ms)")
        for name, each in zip(TIMED, times)
    ]
    found = over_seeds({label: partial(trial, *case) for label, case in CASES.items()}, SEEDS)
    return rows + [(label, row(trials)) for label, trials in found.items()]
