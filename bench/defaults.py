"""Scenarios that describe only hardware, for docs/simulation.md: they form, and they stand."""

from functools import partial

import numpy as np
import yaml

from bench.seeds import cells, over_seeds
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

RING = {"formation": {"shape": "circle", "count": 6}, "simulation": {"hardware": "typical", "duration": 60}}
BASES = {
    "holonomic": {},
    "differential": {"control": {"drive": "differential"}, "sensor": {"kind": "range_bearing"}},
}
FORMING, STANDING = 60, 1800  # s


def forming(base: str, seed: int) -> tuple[float, float, float, int]:
    """The closest approach, NEES, the formation error, and the number of warnings."""
    settings = parse_settings(yaml.safe_dump(RING | BASES[base]), base, {"simulation.seed": seed})
    result = Swarm(resolve(settings, base)).run()
    summary = result.summary()
    return result.min_distance, summary["nees"], summary["formation_error"], len(result.warnings)


def standing(name: str, seed: int) -> tuple[float, float, bool]:
    """The farthest that a robot moves once they have formed, the formation error, and whether any stopped."""
    changes = {"manoeuvre": [], "simulation.hardware": "typical", "simulation.seed": seed}
    result = Swarm(load_scenario(name, changes | {"simulation.duration": STANDING})).run()
    paths = result.paths[result.times >= FORMING]
    has_stopped = any("failed check" in event for event in result.events)
    return np.linalg.norm(paths - paths[0], axis=2).max(), result.summary()["formation_error"], has_stopped


def measure() -> list[tuple[str, str]]:
    rows = []
    for base, runs in over_seeds({base: partial(forming, base) for base in BASES}, 20).items():
        closest, nees, errors, warnings = np.array(runs).T
        spread = (
            f"{np.median(nees):.2f} ({nees.max():.2f})",
            f"{np.median(errors):.3f} m ({errors.max():.3f})",
        )
        rows.append((base, cells(len(runs), f"{closest.min():.2f} m", *spread, np.count_nonzero(warnings))))
    for name, held in over_seeds(
        {name: partial(standing, name) for name in ("turtlebots", "room")}, 5
    ).items():
        moved, errors, stops = np.array(held).T
        rows.append(
            (f"`{name}`", cells(len(held), f"{moved.max():.2f} m", f"{errors.max():.3f} m", int(stops.sum())))
        )
    return rows
