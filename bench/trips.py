"""Trips to a goal, in MuJoCo and through flats that are made at random. It takes half an hour.

The flats and the robots are the tests'. Every figure is by the truth.
"""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from bench.seeds import over_seeds

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

_IN_MUJOCO = {"4 robots": (4, False), "6 robots": (6, False), "4 robots and a walker": (4, True)}
_RUNS, _FLATS = 10, {"lasers": 30, "62° cameras": 10}
_WORST = "at worst {miss:.2f} m off, {shape:.3f} m out of shape"


def in_mujoco(count: int, has_walker: bool, seed: int) -> dict[str, Any]:
    from rig.trips import flat, one_robots_time, through_the_door

    _, figures = through_the_door(count, seed, has_walker)
    return figures | {"ratio": figures["seconds"] / one_robots_time(flat(seed, count))}


def in_a_flat(sensor: str, seed: int) -> dict[str, Any]:
    """Every third has five robots, and the others four. Cameras take longer to form up."""
    import flats

    room, goal = flats.random_flat(seed)
    how = {"sensor": flats.LASERS} if sensor == "lasers" else {"sensor": flats.CAMERAS, "at": 30}
    return flats.travel(flats.swarm_in(room, goal, seed, 4 + (seed % 3 == 2), loss=0.3, **how))._asdict()


def _rows(label: str, runs: list[dict[str, Any]], more: str) -> list[tuple[str, str]]:
    arrived = [run for run in runs if run["has_arrived"]]
    worst = _WORST.format(**{key: max(run[key] for run in arrived) for key in ("miss", "shape")})
    seconds = median(run["seconds"] for run in arrived)
    reasons = Counter(run["text"] for run in runs if not run["has_arrived"])
    figure = f"{len(arrived)} of {len(runs)} arrive, in a median of {seconds:.0f} s; {worst}, {more}"
    return [(label, figure), *((f"  {times} gave up", text) for text, times in reasons.items())]


def measure() -> list[tuple[str, str]]:
    rows = []
    for label, runs in over_seeds(
        {key: partial(in_mujoco, *how) for key, how in _IN_MUJOCO.items()}, _RUNS
    ).items():
        ratio, contacts, wrong = (
            max(run[key] for run in runs) for key in ("ratio", "contacts", "wrong_names")
        )
        rows += _rows(
            f"MuJoCo, {label}",
            runs,
            f"{ratio:.2f} times one robot's time, {contacts} contacts, {wrong} wrong names",
        )
    for sensor, count in _FLATS.items():
        (runs,) = over_seeds({sensor: partial(in_a_flat, sensor)}, count).values()
        clearance, closest = (min(run[key] for run in runs) for key in ("clearance", "closest"))
        hits = sum(run["has_hit_a_person"] for run in runs)
        more = f"{clearance:.2f} m from an obstacle, {closest:.2f} m from a robot; {hits} hit a person"
        rows += _rows(f"flats, {sensor}", runs, more)
    return rows
