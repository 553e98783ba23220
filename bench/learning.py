"""What `estimator.learn` gains in wind, and costs in error and in CPU: figures of docs/learning.md."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

SEEDS = 4
MEASURES = ("estimation_error", "formation_error", "nees")
WINDY = {"control.law": "displacement", "manoeuvre": [], "disturbance.wind": {}, "simulation.duration": 40}
IDEAL = {"simulation.hardware": "ideal"}
#: Bundled scenarios, without the errors that they simulate.
FLAWLESS: dict[str, tuple[str, dict[str, Any]]] = {
    "demo, jrkf": ("demo", {}),
    "demo, nrkf": ("demo", {"estimator.kind": "nrkf"}),
    "turtlebots": ("turtlebots", IDEAL | {"simulation.speed_scale": 1}),
    "no_compass": ("no_compass", IDEAL),
    "uwb": ("uwb", {}),
}
EVERYTHING = {"estimator.learn": ["base", "sensor", "wind"]}
TIMED = {
    "jrkf": {},
    "jrkf, learning everything": EVERYTHING,
    "nrkf, learning everything": EVERYTHING | {"estimator.kind": "nrkf"},
    "no compass, learning everything": EVERYTHING | {"estimator.kind": "nrkf", "heading.shared": False},
}


def _figures(source: str, changes: dict[str, Any], seed: int) -> list[float]:
    summary = Swarm(load_scenario(source, changes), seed).run().summary()
    return [summary[key] for key in MEASURES]


def _with_and_without(pool: ProcessPoolExecutor, source: str, changes: dict[str, Any], *learn: str) -> str:
    plain, learning = (
        np.mean(
            list(
                pool.map(partial(_figures, source, changes | {"estimator.learn": list(what)}), range(SEEDS))
            ),
            axis=0,
        )
        for what in ((), learn)
    )
    return "; ".join(
        f"{key} {a:.4f} to {b:.4f} ({b / a:.2f})" for key, a, b in zip(MEASURES, plain, learning)
    )


def _step_times() -> list[float]:
    """The CPU seconds of one step of a robot with six neighbours. The swarms take turns."""
    ring = {f"r{n}": [2 * math.cos(n * math.tau / 7), 2 * math.sin(n * math.tau / 7)] for n in range(7)}
    seven = {"formation.agents": ring, "simulation.hardware": "ideal", "manoeuvre": []}
    swarms = [Swarm(load_scenario("turtlebots", seven | changes)) for changes in TIMED.values()]
    spent = np.zeros(len(swarms))

    def timed(index: int, work: Any) -> Any:
        def run(*arguments: Any) -> Any:
            start = time.process_time()
            result = work(*arguments)
            spent[index] += time.process_time() - start
            return result

        return run

    for index, swarm in enumerate(swarms):
        agent = swarm.robots[0].agent
        agent.take_in, agent.act = timed(index, agent.take_in), timed(index, agent.act)
    rounds = []
    for _ in range(12):
        spent[:] = 0.0
        for swarm in swarms:
            for _ in range(20):
                swarm.step()
        rounds.append(spent / 20)
    return np.median(rounds[4:], axis=0).tolist()


def measure() -> list[tuple[str, str]]:
    times = _step_times()
    rows = [
        (f"a step's CPU: {name}", f"{each / times[0]:.1f} ({each * 1e3:.2f} ms)")
        for name, each in zip(TIMED, times)
    ]
    with ProcessPoolExecutor() as pool:
        for kind in ("jrkf", "nrkf"):
            changes = WINDY | {"estimator.kind": kind}
            rows.append((f"hexagon10 in wind, {kind}", _with_and_without(pool, "demo", changes, "wind")))
        for name, (source, changes) in FLAWLESS.items():
            rows.append(
                (f"ideal hardware: {name}", _with_and_without(pool, source, changes, "base", "sensor"))
            )
    return rows
