"""Swarms that have only their lasers, in MuJoCo, and what a scan costs. See docs/laser.md."""

import math
import statistics
from functools import partial
from typing import Any
from unittest.mock import patch

from bench.agent_steps import RING, step_times
from bench.physics import rig_module
from bench.seeds import over_seeds
from relfc_ros.agent.perception.laser.room import RoomTracker
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.swarm import Swarm

RUNS, KNOWN, FORMED = 20, 15.0, 45.0  # and the s within which all must know all, and stand in shape


def _start(count: int, is_hard: bool, seed: int) -> tuple[float, float, int, int, int]:
    """When all knew all, and had formed; wrong and all names; contacts and alarms. 0 is the square."""
    rig = rig_module("by_laser")
    swarm = rig.among_posts(count, seed) if count else rig.in_a_square(seed)
    if is_hard:
        swarm.loss, swarm.delay, swarm.has_walker = 0.3, 0.2, True
    while swarm.world.time < min(swarm.formed, FORMED) + 3:
        swarm.run(1)
    trouble = (
        swarm.contacts + swarm.world.obstacle_contacts + len(rig_module("anywhere").failed_checks(swarm))
    )
    return swarm.all_known, swarm.formed, len(swarm.wrong), swarm.named, trouble


def _hour(seed: int) -> tuple[float, float]:
    """The farthest that the centre came from its start, in m, and the shape's turn, in degrees."""
    rig, anywhere = rig_module("by_laser"), rig_module("anywhere")
    swarm = rig.formed_in(rig.FURNISHED, seed)
    start, angle, farthest = swarm.centre(), anywhere.orientation(swarm), 0.0
    for _ in range(3600):
        swarm.run(1)
        farthest = max(farthest, math.dist(start, swarm.centre()))
    return farthest, anywhere.degrees_between(angle, anywhere.orientation(swarm))


def _driven(place: str, legs: Any, uses_room: bool, seed: int) -> float:
    rig = rig_module("by_laser")
    with patch.object(RoomTracker, "add", RoomTracker.add if uses_room else lambda *_: None):
        return rig.drive(rig.formed_in(getattr(rig, place), seed), legs or rig.TOUR * 10)


def _costs() -> tuple[float, float]:
    """CPU seconds of a JRKF agent's step with six neighbours, and of all that it does with a scan.

    The same swarm is steered among posts by laser, and by a camera that gives as many sightings.
    """
    posts = [{"at": [2.8 * math.cos(turn), 2.8 * math.sin(turn)], "diameter": 0.1} for turn in range(14)]
    room = {"posts": posts, "walls": [[[-3, -3], [3, -3], [3, 3], [-3, 3], [-3, -3]]], "start_sigma": 0}
    changes = {
        "formation": {"agents": RING, "start": RING, "edges": "all"},
        "control.rate": 5,
        "heading.shared": False,
    }
    changes |= {"simulation": room | {"hardware": "typical"}, "manoeuvre": [{"at": 12, "turn_rate": 0.05}]}
    camera = {
        "sensor": {"kind": "range_bearing", "frame": "body"},
        "laser": None,
        "control.obstacle_distance": 0,
    }
    plain = camera | {"estimator.kind": "jrkf", "heading": {"shared": True, "drift": 0}}
    swarms = [Swarm(load_scenario("lasers", changes | more)) for more in (plain, camera, {})]
    for swarm in swarms:
        for _ in range(75):
            swarm.step()
    assert all(all(robot.agent.world.links.usable) for robot in swarms[-1].robots)
    jrkf, without, scanning = step_times(swarms, rounds=9)
    return jrkf, scanning - without


def start_rows() -> list[tuple[str, str]]:
    titles = {4: "4 among posts", 6: "6 among posts", 0: "a square in a square room"}
    trials = {
        title + ", hard" * is_hard: partial(_start, count, is_hard)
        for is_hard in (False, True)
        for count, title in titles.items()
    }
    rows = []
    for title, runs in over_seeds(trials, RUNS).items():
        known, formed, wrong, named, trouble = zip(*runs)
        passed = sum(run[0] <= KNOWN and run[1] <= FORMED for run in runs)
        times = f"{max(known):.1f} s | {statistics.median(formed):.0f} s"
        rows.append(
            (title, f"{passed} of {RUNS} | {times} | {sum(wrong)} of {sum(named):,} | {sum(trouble)}")
        )
    return rows


def centre_rows() -> list[tuple[str, str]]:
    tours = over_seeds({"room": partial(_driven, "FURNISHED", (), True)}, 2)["room"]
    along = partial(_driven, "CORRIDOR", [(100, [0.15, 0], 0.0)])
    corridor = over_seeds({uses_room: partial(along, uses_room) for uses_room in (True, False)}, 4)
    return [
        ("ten minutes about a furnished room", f"{max(tours):.3f} m"),
        (
            "15 m along a bare corridor",
            f"{max(corridor[True]):.2f} m; on wheels alone {max(corridor[False]):.2f} m",
        ),
    ]


def hour_row() -> tuple[str, str]:
    distance, angle = _hour(0)
    return "an hour of standing", f"{distance:.3f} m, and {angle:.1f}°"


def cost_row() -> tuple[str, str]:
    jrkf, scan = _costs()
    return "a scan's CPU", f"{scan * 1e3:.2f} ms, {scan / jrkf:.1f} times a JRKF step"


def measure() -> list[tuple[str, str]]:
    return [cost_row(), *start_rows(), *centre_rows(), hour_row()]
