"""Swarms whose robots carry different sensors, and narrow cameras on the move, for docs/sensors.md."""

import math
from functools import partial

import numpy as np
import yaml

from bench.physics import rig_module, settled
from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.metrics.drift import ROBOT_DIAMETER
from relfc_ros.scenario.resolve import resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

BURGERS = yaml.safe_load("""
formation: {shape: circle, count: 6, spacing: 1.5, places: fixed}
control: {rate: 10, safe_distance: 0.35, drive: differential, max_speed: 0.22, max_turn_rate: 2.84, lag: 0.25}
simulation: {hardware: typical, start_sigma: 1.2, duration: 120}
""")
CAMERA = {"kind": "range_bearing", "frame": "body", "range_sigma": 0.08, "bearing_sigma": 0.02}
CAMERA |= {"field_of_view": 1.08, "mount": {"position": [0.07, 0, 0.1]}, "tag": [0, 0, 0.15]}
UWB = {"kind": "range", "range_sigma": 0.14, "tag": [0, 0, 0.15]}
TWO_CAMERAS = {"robots": {name: {"sensors": ["camera"]} for name in ("r1", "r4")}}
LABS = {
    "two cameras, four radios": TWO_CAMERAS
    | {"sensors": {"camera": CAMERA | {"carried": False}, "uwb": UWB}},
    "two cameras alone": TWO_CAMERAS | {"sensors": {"camera": CAMERA | {"carried": False}}},
    "six radios, and two sensors of bearings": {
        "sensors": {"eye": CAMERA | {"kind": "bearing", "carried": False}, "uwb": UWB},
        "robots": {name: {"sensors": ["eye", "uwb"]} for name in ("r1", "r4")},
    },
}
KITS = {"camera": ("camera",), "UWB": ("uwb",), "both": ("camera", "uwb")}
FORMED = 0.1  # m


def lab(name: str, seed: int) -> tuple[float, float, float, int]:
    """When six Burgers first form, their error at the end, the closest approach, and the warnings."""
    settings = parse_settings(yaml.safe_dump(BURGERS | LABS[name]), name, {"simulation.seed": seed})
    swarm, errors = Swarm(resolve(settings, name)), []
    result = swarm.run(lambda _: errors.append(swarm.environment.measures[2]))
    formed = min(np.flatnonzero(np.array(errors) < FORMED), default=math.inf) * settings.control.period
    return formed, result.summary()["formation_error"], result.min_distance, len(result.warnings)


def kit(name: str, seed: int) -> tuple[float, float, float, int]:
    """In MuJoCo: the time to form, the mean error from then on, the worst with covered cameras, contacts."""
    rig = rig_module("anywhere")
    swarm = rig.put_down_with(KITS[name], seed)
    errors = rig.errors_over(swarm, 70)
    driven, covered = rig.errors_over(swarm, 20, [0.1, 0]), [math.nan]
    if len(KITS[name]) > 1:
        swarm.cover_cameras()
        covered = [*rig.errors_over(swarm, 20, [0.1, 0]), *rig.errors_over(swarm, 30)]
    return settled(errors, 70, 0.12), np.mean([*errors[-100:], *driven]), max(covered), swarm.contacts


def square(seed: int) -> tuple[float, float, int]:
    """In MuJoCo with 62° cameras at 0.15 m/s: the share of its way that a square makes, and its error."""
    rig = rig_module("anywhere")
    swarm = rig.put_down(seed, rig.NARROW)
    swarm.until_formed(0.12, 90)
    swarm.run(5)
    start, errors = swarm.centre(), rig.errors_over(swarm, 40, [0.15, 0])
    return math.dist(start, swarm.centre()) / (40 * 0.15), errors.max(), swarm.contacts


def measure() -> list[tuple[str, str]]:
    rows = []
    for name, runs in over_seeds({name: partial(lab, name) for name in LABS}, 20).items():
        times, errors, closest, _ = np.array(runs).T
        formed = f"{np.count_nonzero((times < math.inf) & (errors < FORMED))} of {len(runs)}"
        spread = (
            f"{np.median(times):.0f} s ({times.max():.0f})",
            f"{np.median(errors):.3f} m ({errors.max():.3f})",
        )
        rows.append((name, cells(formed, *spread, f"{closest.min():.2f} m", sum(closest < ROBOT_DIAMETER))))
    for name, kitted in over_seeds({name: partial(kit, name) for name in KITS}, SEEDS).items():
        times, errors, covered, contacts = np.array(kitted).T
        spread = (
            f"{np.median(times):.0f} s ({times.max():.0f})",
            f"{np.median(errors):.3f} m ({errors.max():.3f})",
        )
        rows.append((name, cells(*spread, f"{covered.max():.2f} m", int(contacts.sum()))))
    shares, errors, contacts = np.array(over_seeds({"square": square}, SEEDS)["square"]).T
    return [*rows, ("square", cells(f"{shares.min():.0%}", f"{errors.max():.2f} m", int(contacts.sum())))]
