"""Random starts under collision avoidance: how many reach the formation, and how close robots come.

A run ends once the formation error is under 0.1 m, or after 60 s.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

STARTS = 100
SAFE_DISTANCE = 0.4
_GRID = "formation: {shape: grid, count: 9, spacing: 1.0}"


def scenarios() -> dict[str, Scenario]:
    found = {}
    for law in ("affine", "displacement"):
        overrides = {"control.law": law, "control.safe_distance": SAFE_DISTANCE, "control.max_speed": 1.0}
        overrides |= {"simulation.duration": 60}
        found[f"hexagon10, {law}"] = load_scenario("demo", overrides)
        found[f"cube8, {law}"] = load_scenario("cube8", overrides)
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


def measure() -> list[tuple[str, str]]:
    rows = []
    for name, scenario in scenarios().items():
        with ProcessPoolExecutor() as pool:
            times, closest = zip(*pool.map(partial(attempt, scenario), range(STARTS)))
        reached = sorted(time for time in times if time < math.inf)
        figure = f"{len(reached)} of {STARTS} formed, the slowest in {max(reached, default=math.nan):.0f} s"
        rows.append((name, f"{figure}; closest {min(closest):.3f} m, for a safe {SAFE_DISTANCE} m"))
    return rows
