"""The demo against loss, delay and heading error: the tables of docs/faults.md and docs/headings.md.

A run lasts 30 s, and its formation error and NEES are means over the last 10 s.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

TOGETHER = {"sensor.loss": 0.3, "sensor.outliers": 0.05, "link.loss": 0.3, "link.delay": 0.1}
NRKF = {"estimator.kind": "nrkf"}
DISPLACEMENT = {"control.law": "displacement"}
FAULTS = {
    "none": {},
    "30% sensor loss, 5% outliers, 30% link loss and 0.1 s of delay": TOGETHER,
    "80% sensor loss": {"sensor.loss": 0.8},
    "90% sensor loss": {"sensor.loss": 0.9},
    "95% sensor loss": {"sensor.loss": 0.95},
    "90% link loss": {"link.loss": 0.9},
    "0.4 s of delay": {"link.delay": 0.4},
    "1 s of delay": {"link.delay": 1},
    "`nrkf`: none": NRKF,
    "`nrkf`: the four together": NRKF | TOGETHER,
}
LAWS = {
    "affine": {},
    "displacement": DISPLACEMENT,
    "displacement, with agreement and checks off": DISPLACEMENT
    | {"control.agreement": False, "safety.checks": False},
}
HEADING_ERRORS = {
    f"{law}, {sigma} rad": changes | {"simulation.heading_error": sigma, "heading.sigma": sigma}
    for law, changes in LAWS.items()
    for sigma in (0.05, 0.2)
}


class Trial(NamedTuple):
    error: float  # of the formation, in m
    nees: float
    drift: float  # m/min
    is_too_close: bool


def trial(changes: dict, run: int) -> Trial:
    scenario = load_scenario("demo", changes)
    result = Swarm(scenario, run).run()
    error, nees = (result.mean(measure)[result.times >= 20].mean() for measure in ("formation_error", "nees"))
    return Trial(error, nees, result.drift, result.min_distance < scenario.settings.control.safe_distance)


def row(trials: list[Trial]) -> str:
    errors, nees, drifts, too_close = np.array(trials).T
    error = f"{errors.mean():.3f} m ({errors.max():.3f})"
    return cells(
        error, f"{nees.mean():.1f}", f"{drifts.mean():.2f}", f"{too_close.sum():.0f} of {len(trials)}"
    )


def measure() -> list[tuple[str, str]]:
    cases = FAULTS | {"displacement, no error": DISPLACEMENT} | HEADING_ERRORS
    found = over_seeds({label: partial(trial, changes) for label, changes in cases.items()}, SEEDS)
    return [(label, row(trials)) for label, trials in found.items()]
