"""The demo against loss, delay and heading error: the tables of docs/faults.md and docs/headings.md.

Errors are means over the last 10 s of a 30 s run, seed 0; a star marks a collision.
"""

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

TOGETHER = {"sensor.loss": 0.3, "sensor.outliers": 0.05, "link.loss": 0.3, "link.delay": 0.1}
SWEEPS = {
    "sensor.loss": (0.3, 0.6, 0.8, 0.9, 0.95),
    "link.loss": (0.3, 0.6, 0.9, 1),
    "link.delay": (0.1, 0.2, 0.4, 0.6),
}
HEADING_ERRORS = (0, 0.02, 0.05, 0.1, 0.2)
ESTIMATORS = {"jrkf": {}, "nrkf": {"estimator.kind": "nrkf"}}
LAWS = {
    "affine": {},
    "displacement": {"control.law": "displacement"},
    "displacement, no agreement": {
        "control.law": "displacement",
        "control.agreement": False,
        "safety.checks": False,
    },
}


def outcome(overrides: dict) -> str:
    scenario = load_scenario("demo", overrides)
    result = Swarm(scenario).run()
    error, nees = (result.mean(measure)[result.times >= 20].mean() for measure in ("formation_error", "nees"))
    star = "*" if result.min_distance < scenario.settings.control.safe_distance else ""
    warnings = "".join(f", {kind}" for kind in result.warnings)
    return f"{error:.3f}{star} m, NEES {nees:.1f}, drift {result.drift:.2f} m/min{warnings}"


def measure() -> list[tuple[str, str]]:
    cases = {"clean": ({}, ESTIMATORS), "30% and 30% loss, 5% outliers, 0.1 s": (TOGETHER, ESTIMATORS)}
    cases |= {f"{key} {value}": ({key: value}, ESTIMATORS) for key in SWEEPS for value in SWEEPS[key]}
    for sigma in HEADING_ERRORS:
        cases[f"heading error {sigma}"] = ({"simulation.heading_error": sigma, "heading.sigma": sigma}, LAWS)
    return [
        (f"{label}, {name}", outcome(overrides | more))
        for label, (overrides, variants) in cases.items()
        for name, more in variants.items()
    ]
