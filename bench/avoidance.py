"""Random starts under collision avoidance: how many reach the formation, and how close robots come.

A run ends once the formation error is under 0.1 m, or after 60 s.
"""

import math
from functools import partial

from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

STARTS = 2 * SEEDS
SAFE_DISTANCE = 0.4
_GRID = "formation: {shape: grid, count: 9, spacing: 1.0, places: fixed}"


def scenarios() -> dict[str, Scenario]:
    found = {}
    for law in ("affine", "displacement"):
        overrides = {"control.law": law, "control.safe_distance": SAFE_DISTANCE, "control.max_speed": 1.0}
        overrides |= {"simulation.duration": 60, "estimator.kind": "jrkf"}
        found[f"the paper's hexagon, {law}"] = load_scenario("demo", overrides)
        found[f"cube, {law}"] = load_scenario("cube8", overrides)
        found[f"3 by 3 grid at 1 m, {law}"] = resolve(parse_settings(_GRID, "grid", overrides), "grid")
    return found


def attempt(scenario: Scenario, run: int) -> tuple[float, float]:
    """When the formation was reached, or infinity, and the closest that two robots came."""
    swarm = Swarm(scenario, run)
    environment = swarm.environment
    while environment.step < environment.steps and not environment.measures[2] < 0.1:
        swarm.step()
    is_formed = environment.measures[2] < 0.1
    return environment.elapsed if is_formed else math.inf, environment.scorekeeper.min_distance


def row(attempts: list[tuple[float, float]]) -> str:
    times, closest = zip(*attempts)
    reached = [time for time in times if time < math.inf]
    slowest = max(reached, default=math.nan)
    return cells(f"{len(reached)} of {len(times)}", f"{slowest:.0f} s", f"{min(closest):.3f} m")


def measure() -> list[tuple[str, str]]:
    found = over_seeds({name: partial(attempt, scenario) for name, scenario in scenarios().items()}, STARTS)
    return [(name, row(attempts)) for name, attempts in found.items()]
