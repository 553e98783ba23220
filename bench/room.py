"""Formations among obstacles in MuJoCo, a mixed fleet, and what a scan costs. See docs/room.md."""

import importlib
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

RUNS = 20
WALL_ANGLES = (0, 15, 30, 45)  # degrees from head-on
_SQUARE = {"r1": [0, 0], "r2": [1.5, 0], "r3": [1.5, 1.5], "r4": [0, 1.5]}


def _rig() -> Any:
    sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
    return importlib.import_module("rig.furnished")


def _posts(seed: int) -> dict[str, Any]:
    return _rig().through_posts(seed)[1]


def _wall(seed: int) -> tuple[float, float, float, int]:
    """The worst formation error, the nearest to the wall, the way back in 15 s, and any contact or alarm."""
    rig, angle = _rig(), math.radians(WALL_ANGLES[seed % len(WALL_ANGLES)])
    swarm = rig.put_in_room(seed, rig.wall(angle))
    swarm.until_formed()
    swarm.run(3)
    error, stopped = rig.errors_over(swarm, 60, [rig.SPEED, 0]).max(), swarm.centre()
    error = max(error, rig.errors_over(swarm, 15, [-rig.SPEED, 0]).max())
    gaps = (np.array([rig.ROW, 0]) - swarm.world.paths[:, :, :2]) @ [math.cos(angle), math.sin(angle)]
    trouble = swarm.contacts + swarm.world.obstacle_contacts + len(rig.failed_checks(swarm))
    return error, gaps.min(), stopped[0] - swarm.centre()[0], trouble


def _mixed(run: int) -> float:
    """The worst formation error along a bend."""
    quick = {"control": {"drive": "holonomic", "max_speed": 0.5}}
    changes = {
        "formation.agents": _SQUARE,
        "robots": {"r1": quick, "r3": quick},
        "manoeuvre": [{"at": 30, "velocity": [0.4, 0], "turn_rate": 0.15}],
        "simulation": {"duration": 90, "hardware": "typical"},
    }
    result = Swarm(load_scenario("turtlebots", changes), run).run()
    return float(result.mean("formation_error")[result.times >= 30].max())


def _step_times() -> list[float]:
    """CPU seconds of a step of a JRKF agent with six neighbours: without a laser, and with a scan at each.

    It is steered through a row of posts in a corridor, so that the barrier and the lanes are at work.
    """
    ring = {f"r{n}": [2 * math.cos(n * math.tau / 7), 2 * math.sin(n * math.tau / 7)] for n in range(7)}
    posts = [{"at": [2.6 + 0.9 * n, 0.1 * (-1) ** n]} for n in range(5)]
    changes = {"formation.agents": ring, "formation.start": ring, "control.rate": 5}
    changes |= {"manoeuvre": [{"at": 0, "velocity": [0.1, 0]}]}
    changes |= {
        "simulation": {
            "start_sigma": 0,
            "posts": posts,
            "walls": [[[-9, -2.5], [9, -2.5]], [[-9, 2.5], [9, 2.5]]],
        }
    }
    swarms = [
        Swarm(load_scenario("turtlebots", changes | {"control.obstacle_distance": d})) for d in (None, 0.18)
    ]
    spent = np.zeros((10, len(swarms)))
    for index, swarm in enumerate(swarms):
        agent = swarm.robots[0].agent
        agent.take_in, agent.act = (
            _timed(work, spent[0, index : index + 1]) for work in (agent.take_in, agent.act)
        )
    for row in spent[1:]:
        spent[0] = 0.0
        for swarm in swarms:
            for _ in range(20):
                swarm.step()
        row[:] = spent[0] / 20
    return np.median(spent[1:], axis=0).tolist()


def _timed(work: Any, total: np.ndarray) -> Any:
    def run(*arguments: Any) -> Any:
        start = time.process_time()
        result = work(*arguments)
        total[:] += time.process_time() - start
        return result

    return run


def measure() -> list[tuple[str, str]]:
    plain, scanning = _step_times()
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(_posts, range(RUNS)))
        errors, gaps, ways, troubles = zip(*pool.map(_wall, range(RUNS)))
        mixed = list(pool.map(_mixed, range(RUNS)))
    each = {key: [run[key] for run in runs] for key in runs[0]}
    passed = sum(run["is_through"] and run["error"] < 0.1 for run in runs)
    return [
        ("a scan's CPU", f"{(scanning - plain) * 1e3:.2f} ms, {scanning / plain - 1:.2f} times a JRKF step"),
        ("posts: through and formed", f"{passed} of {RUNS}, to {max(each['error']):.3f} m at worst"),
        ("posts: bent by at most", f"{max(each['bent']):.2f} m"),
        ("posts: nearest", f"{min(each['clearance']):.3f} m"),
        ("posts: contacts, failed checks", f"{sum(each['contacts'])}, {sum(map(len, each['failed']))}"),
        ("wall: worst formation error", f"{max(errors):.3f} m"),
        ("wall: nearest", f"{min(gaps):.3f} m"),
        ("wall: least way back in 15 s", f"{min(ways):.2f} m"),
        ("wall: contacts and failed checks", str(sum(troubles))),
        (
            "mixed fleet: worst formation error",
            f"median {np.median(mixed):.3f} m, at most {max(mixed):.3f} m",
        ),
    ]
