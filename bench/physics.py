"""Four robots in MuJoCo, on typical hardware: the worst runs, for docs/headings.md and docs/learning.md."""

import importlib
import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.seeds import SEEDS, cells, over_seeds

STANDING = 600  # s
BACK = 0.1  # m of formation error, under which a robot that was carried off is back

Figures = dict[str, list[tuple[float, str]]]  # for each row, its values with their formats. More is worse.


def rig_module(name: str) -> Any:
    """Import a module of test/rig, which is not installed."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
    return importlib.import_module(f"rig.{name}")


def _moved(swarm: Any, before: np.ndarray) -> np.ndarray:
    return np.linalg.norm(swarm.positions() - before, axis=1)


def settled(errors: np.ndarray, seconds: float, limit: float) -> float:
    """The time from which `errors`, which span `seconds`, stay under `limit`."""
    last = max(np.flatnonzero(errors >= limit), default=-1) + 1
    return seconds * last / len(errors) if last < len(errors) else math.inf


def no_compass(cameras: str, seed: int) -> Figures:
    """They form, stand and drive a bend. Then one is carried off."""
    rig = rig_module("anywhere")
    swarm = rig.put_down(seed, rig.NARROW if cameras == "62°" else None)
    faced = swarm.world.pose("r1")[2]
    forming = rig.errors_over(swarm, 90)
    formed, angle = swarm.positions(), rig.orientation(swarm)
    swarm.run(STANDING)
    moved, turned = _moved(swarm, formed).max(), rig.degrees_between(rig.orientation(swarm), angle)
    bend = rig.errors_over(swarm, 20, [0.1, 0], turn_rate=0.05)
    swarm.run(5)
    carried, before = seed % len(swarm.names), swarm.positions()
    rig.carry_off(swarm, swarm.names[carried], seconds=seed % 11)
    back = settled(rig.errors_over(swarm, 45), 45, BACK)
    others = np.delete(_moved(swarm, before), carried).max()
    figures = {
        "forming to under 0.12 m; error after 90 s": [
            (settled(forming, 90, 0.12), "{:.0f} s"),
            (forming[-1], "{:.3f} m"),
        ],
        "forward, against the way r1 faced": [(rig.degrees_between(angle, faced), "{:.1f}°")],
        "standing for ten minutes: a robot moves; the shape turns": [
            (moved, "{:.2f} m"),
            (turned, "{:.1f}°"),
        ],
        "a bend at 0.1 m/s: largest error": [(bend.max(), "{:.3f} m")],
        "one is carried: back after; the others move": [(back, "{:.0f} s"), (others, "{:.2f} m")],
        "contacts": [(swarm.contacts, "{}")],
    }
    return {f"{cameras}: {label}": values for label, values in figures.items()}


def facing_one_way(seed: int) -> Figures:
    rig = rig_module("anywhere")
    swarm = rig.InProcess(rig.SQUARE, rig.Hardware.typical(rig.NAMES, seed))
    forming = swarm.until_formed(0.1)
    swarm.run(20)
    formed = swarm.positions()
    swarm.run(STANDING)
    stopped = sum(agent.state.name != "ACTIVE" for agent in swarm.agents.values())
    askew = rig.InProcess(rig.SQUARE, rig.Hardware.typical(rig.NAMES, seed, yaws="anywhere"))
    start = askew.positions()
    askew.run(10)
    return {
        "forming to under 0.1 m, from 0.5 m off": [(forming, "{:.0f} s")],
        "standing for ten minutes: a robot moves; robots that have stopped": [
            (_moved(swarm, formed).max(), "{:.2f} m"),
            (stopped, "{}"),
        ],
        "put down facing anywhere, a robot moves before all stop and name the heading": [
            (_moved(askew, start).max(), "{:.2f} m")
        ],
    }


def ranges_alone(count: int, seed: int) -> Figures:
    rig = rig_module("anywhere")
    swarm = rig.put_down_with_uwb(seed, rig.NAMES[:count])
    swarm.run(60)
    centre = swarm.centre()
    errors = rig.errors_over(swarm, STANDING / 2)
    return {
        f"{count} robots: formation error, as a run's mean; at any moment": [
            (errors.mean(), "{:.2f} m"),
            (errors.max(), "{:.2f} m"),
        ],
        f"{count} robots: the centre moves; contacts": [
            (np.linalg.norm(swarm.centre() - centre), "{:.2f} m"),
            (swarm.contacts, "{}"),
        ],
    }


def measure() -> list[tuple[str, str]]:
    trials = [partial(no_compass, cameras) for cameras in ("all-round", "62°")]
    trials += [facing_one_way, partial(ranges_alone, 4), partial(ranges_alone, 3)]
    rows = []
    for runs in over_seeds(dict(enumerate(trials)), SEEDS).values():
        for label in runs[0]:
            worst = (max(values) for values in zip(*(run[label] for run in runs)))
            rows.append((label, cells(len(runs), "; ".join(form.format(value) for value, form in worst))))
    return rows
