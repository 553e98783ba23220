"""Formations among obstacles in MuJoCo, and a mixed fleet. See docs/room.md."""

import math
from typing import Any

import numpy as np

from bench.physics import rig_module
from bench.seeds import SEEDS, over_seeds
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

WALL_ANGLES = (0, 15, 30, 45)  # degrees from head-on
_SQUARE = {"r1": [0, 0], "r2": [1.5, 0], "r3": [1.5, 1.5], "r4": [0, 1.5]}


def _posts(seed: int) -> dict[str, Any]:
    return rig_module("furnished").through_posts(seed)[1]


def _wall(seed: int) -> tuple[float, float, float, int]:
    """The worst formation error, the nearest to the wall, the way back in 15 s, and any contact or alarm."""
    rig, angle = rig_module("furnished"), math.radians(WALL_ANGLES[seed % len(WALL_ANGLES)])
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


def _without_reverse(run: int) -> bool:
    """Whether robots that cannot back up form from random starts, with no failed check."""
    changes = {
        "control.reverse": False,
        "manoeuvre": [],
        "simulation.start_sigma": 1,
        "simulation.duration": 45,
    }
    result = Swarm(load_scenario("turtlebots", changes), run).run()
    has_failed = any("failed check" in event for event in result.events)
    return result.summary()["formation_error"] < 0.1 and not has_failed


def measure() -> list[tuple[str, str]]:
    found = over_seeds(
        {"posts": _posts, "wall": _wall, "mixed": _mixed, "no reverse": _without_reverse}, SEEDS
    )
    posts = {key: [run[key] for run in found["posts"]] for key in found["posts"][0]}
    passed = sum(run["is_through"] and run["error"] < 0.1 for run in found["posts"])
    errors, gaps, ways, troubles = zip(*found["wall"])
    trouble = sum(posts["contacts"]) + sum(map(len, posts["failed"])) + sum(troubles)
    return [
        ("posts: runs that get through and form again", f"{passed} of {SEEDS}"),
        (
            "posts: formation error on the way; afterwards",
            f"{max(posts['bent']):.2f} m; {max(posts['error']):.3f} m",
        ),
        ("posts: from a robot's centre to a post", f"{min(posts['clearance']):.2f} m"),
        (
            "wall: runs that are steered 1 m away again in 15 s",
            f"{sum(way > 1 for way in ways)} of {SEEDS}",
        ),
        (
            "wall: formation error; from a robot's centre to the wall",
            f"{max(errors):.2f} m; {min(gaps):.2f} m",
        ),
        ("posts and wall: contacts and failed checks", str(trouble)),
        ("mixed fleet: formation error", f"{max(found['mixed']):.3f} m, in {SEEDS} runs"),
        ("bases that cannot back up: runs that form", f"{sum(found['no reverse'])} of {SEEDS}"),
    ]
