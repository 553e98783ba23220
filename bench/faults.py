"""The demo's formation error against loss, delay and heading error: the tables of docs/faults.md.

Each figure is the mean over the last 10 s of a 30 s run, seed 0; a star marks a collision.
"""

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

TOGETHER = {"sensor.loss": 0.3, "sensor.outliers": 0.05, "link.loss": 0.3, "link.delay": 0.1}
SWEEPS = {
    "sensor.loss": (0.3, 0.6, 0.8, 0.9, 0.95),
    "link.loss": (0.3, 0.6, 0.9, 1),
    "link.delay": (0.1, 0.2, 0.4, 0.6),
    "simulation.heading_error": (0.01, 0.02, 0.05, 0.1, 0.2),
}


def outcome(overrides: dict) -> str:
    scenario = load_scenario("demo", overrides)
    result = Swarm(scenario).run()
    error, nees = (result.mean(measure)[result.times >= 20].mean() for measure in ("formation_error", "nees"))
    star = "*" if result.min_distance < scenario.settings.control.safe_distance else ""
    return f"{error:.3f}{star} m, NEES {nees:.1f}"


def measure() -> list[tuple[str, str]]:
    cases = {"clean": {}, "30% and 30% loss, 5% outliers, 0.1 s": TOGETHER}
    for key, values in SWEEPS.items():
        for value in values:
            cases[f"{key} {value}"] = {key: value} | ({"heading.sigma": value} if "heading" in key else {})
    rows = []
    for label, overrides in cases.items():
        variants = {"jrkf": {}, "nrkf": {"estimator.kind": "nrkf"}}
        if "heading" in label:
            variants = {"affine": {}, "displacement": {"control.law": "displacement"}}
        rows.append(
            (label, "; ".join(f"{name} {outcome(overrides | more)}" for name, more in variants.items()))
        )
    return rows
