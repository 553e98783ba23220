"""Every base and sensor that `relfc init` offers, with the least, a middle and the most robots.

Each file is simulated as it is written, from starts of its own. A run is good if its formation error is under
a tenth of the distance between neighbours, no robot moves a quarter of that distance in the run's last
quarter, no check ever stopped a robot, and it gives no warning: so no two robots came too close, the swarm
did not wander, and none is left blocked or unplaced.
"""

import zlib
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from relfc_ros.formation.geometry import closest_distance
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.starter.text import combinations, starter_text
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

SEEDS = 2  # for each number of robots


class Trial(NamedTuple):
    is_good: bool
    error: float  # m
    drift: float  # m/min
    moved: float  # the most that any robot did in the last quarter, in m
    closest: float  # m


def cases(base: str, sensor: str) -> list[tuple[str, str, int, int]]:
    """The arguments of each trial of a base and a sensor."""
    counts = [count for _, _, count in combinations(base, sensor)]
    return [
        (base, sensor, count, zlib.crc32(f"{base} {sensor} {count} {number}".encode()) % 10_000)
        for number in range(SEEDS)
        for count in (counts[0], counts[len(counts) // 2], counts[-1])
    ]


def trial(base: str, sensor: str, count: int, seed: int) -> Trial:
    settings = parse_settings(starter_text(base, sensor, count), "init", {"simulation.seed": seed})
    scenario = resolve(settings, "init")
    result = Swarm(scenario).run()
    summary, end = result.summary(), result.paths[-len(result.paths) // 4 :]
    has_trouble = result.warnings or any("failed check" in event for event in result.events)
    moved = np.linalg.norm(end - end[0], axis=2).max()
    error, spacing = summary["formation_error"], closest_distance(scenario.nominal)
    is_good = error < spacing / 10 and moved < spacing / 4 and not has_trouble
    return Trial(is_good, error, result.drift, moved, result.min_distance)


def outcome(trials: list[Trial]) -> str:
    good, errors, drifts, moved, closest = np.array(trials).T
    return (
        f"{good.sum():.0f} of {len(good)} good; error {np.median(errors):.3f} m. At worst: error "
        f"{errors.max():.3f} m, drift {drifts.max():.2f} m/min, moved {moved.max():.2f} m, "
        f"closest {closest.min():.2f} m"
    )


def measure() -> list[tuple[str, str]]:
    pairs = dict.fromkeys(each[:2] for each in combinations())
    with ProcessPoolExecutor() as pool:
        return [(", ".join(pair), outcome(list(pool.map(trial, *zip(*cases(*pair)))))) for pair in pairs]
