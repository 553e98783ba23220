"""Forming with no shared heading, beside the same starts with a compass: a table of docs/headings.md.

All on typical hardware with all-round sensing. The time is until the formation error is first under
0.1 m. The error is the mean from 10 to 15 s later, and a run has formed if that is under 0.06 m.
"""

import math
from functools import partial
from itertools import product

import numpy as np

from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.metrics.errors import formation_error
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

SWARMS = ("turtlebots", "demo")
LAWS = ("displacement", "affine")
NO_COMPASS = {"heading.shared": False}
COMPASS = {f"simulation.{key}": 0 for key in ("placement_error", "yaw_drift", "turn_error")}
COMPASS["heading.drift"] = 0
VARIANTS = {
    "a perfect compass": COMPASS,
    "no compass": NO_COMPASS,
    "no compass, 30% loss, 0.1 s": NO_COMPASS | {"sensor.loss": 0.3, "link.loss": 0.3, "link.delay": 0.1},
}
LONGEST = 90.0  # s
STARTS = 2 * SEEDS


def trial(source: str, law: str, variant: str, seed: int) -> tuple[float, float]:
    """One run's time to form, and its error."""
    common = {"control.law": law, "estimator.kind": "nrkf", "manoeuvre": []}
    common |= {"simulation.hardware": "typical", "simulation.seed": seed, "simulation.duration": LONGEST + 15}
    if VARIANTS[variant] is COMPASS and law == "displacement":  # so that both have as far to go
        common["control.heading"] = Swarm(
            load_scenario(source, common | NO_COMPASS)
        ).environment.world.forward
    scenario = load_scenario(source, common | VARIANTS[variant])
    swarm, formed, errors = Swarm(scenario), math.inf, []
    while (elapsed := swarm.environment.elapsed) < min(formed, LONGEST) + 15:
        error = float(formation_error(swarm.step().positions, scenario.nominal))
        formed = min(formed, elapsed) if error < 0.1 else formed
        errors += [error] * (elapsed >= min(formed, LONGEST) + 10)
    return formed, float(np.mean(errors))


def cell(trials: list[tuple[float, float]]) -> str:
    times, errors = np.array(trials).T
    return (
        f"{(errors < 0.06).sum()} of {len(errors)}; {np.median(times):.1f} s; "
        f"{np.median(errors):.3f} m ({errors.max():.3f})"
    )


def measure() -> list[tuple[str, str]]:
    found = over_seeds({case: partial(trial, *case) for case in product(SWARMS, LAWS, VARIANTS)}, STARTS)
    return [
        (f"`{source}`, {law}", cells(*(cell(found[source, law, variant]) for variant in VARIANTS)))
        for source, law in product(SWARMS, LAWS)
    ]
