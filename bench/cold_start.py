"""Starts from ranges alone, on typical hardware: the table of docs/learning.md.

Differential robots are put down anywhere, at least 1.3 m apart. A start is right if every robot has placed
all its neighbours within 90 s, and no estimate is then more than 1 m off. It runs for 20 s more.
In the last rows a robot of a formed swarm is carried 1.8 m within a second, in a direction left to chance.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.frames import turned
from relfc_ros.simulation.swarm import Swarm

STARTS = {3: 2 * SEEDS, 4: 2 * SEEDS, 10: SEEDS}  # for each number of robots
LONGEST, AFTER, CARRIED = 90.0, 20.0, 40.0  # s
APART, WRONG, FORMED = 1.3, 1.0, 0.4  # m


class Trial(NamedTuple):
    placed: float  # when all were, in s
    error: float  # the largest of any estimate then, in m
    wrong: float  # the longest time for which any estimate stayed wrong, in s
    closest: float  # between two robots, in m
    alarms: int


def ring(count: int) -> np.ndarray:
    """Places with 1.5 m between neighbours."""
    angles = math.tau * np.arange(count) / count
    return 0.75 / math.sin(math.pi / count) * np.c_[np.cos(angles), np.sin(angles)]


def swarm_of(count: int, seed: int, **changes: Any) -> Swarm:
    shape = {f"r{number}": place for number, place in enumerate(ring(count).tolist(), 1)}
    settings = {"formation.agents": shape, "simulation.seed": seed, "simulation.duration": LONGEST + AFTER}
    swarm = Swarm(load_scenario("cold_start", settings | changes))
    random, side = np.random.default_rng(seed), max(4.0, 2.2 * math.sqrt(count))
    while pdist(places := random.uniform(0, side, (count, 2))).min() < APART:
        pass
    swarm.environment.world.positions = places
    return swarm


def trial(count: int, seed: int, **changes: Any) -> Trial:
    swarm = swarm_of(count, seed, **changes)
    others = ~np.eye(count, dtype=bool)
    placed, error, wrong, since = math.inf, math.inf, 0.0, np.zeros((count, count - 1))
    while (elapsed := swarm.environment.elapsed) < min(placed, LONGEST) + AFTER:
        moment = swarm.step()
        truths = (moment.positions - moment.positions[:, None])[others].reshape(count, -1, 2)
        errors = np.zeros_like(since)
        for robot, step in enumerate(moment.steps):
            truth = turned(truths[robot], np.full(count - 1, step.heading - moment.yaws[robot]))
            errors[robot] = np.linalg.norm(step.estimate.positions - truth, axis=1)
        is_placed = np.array([step.estimate.placed for step in moment.steps])
        since = np.where(is_placed & (errors > WRONG), since, elapsed)
        wrong = max(wrong, elapsed - since.min())
        if is_placed.all() and elapsed < min(placed, LONGEST):
            placed, error = elapsed, errors.max()
    alarms = sum(len(robot.agent.failed_checks) for robot in swarm.robots)
    return Trial(placed, error, wrong, swarm.environment.scorekeeper.min_distance, alarms)


def time_to_form_again(count: int, seed: int) -> float:
    """From the carrying until every distance stays within `FORMED` of the shape's, in s; inf if never."""
    fault = {"robot": "r3", "kind": "carried", "at": CARRIED, "duration": 1, "velocity": [1, 1.5]}
    swarm = swarm_of(count, seed, **{"simulation.faults": [fault]})
    wanted, formed = pdist(ring(count)), math.inf
    while (elapsed := swarm.environment.elapsed) < CARRIED + LONGEST:
        is_formed = abs(pdist(swarm.step().positions) - wanted).max() < FORMED
        formed = min(formed, elapsed) if is_formed else math.inf
    return formed - CARRIED


def carried_row(count: int) -> str:
    times = np.array(over_seeds({count: partial(time_to_form_again, count)}, STARTS[count])[count])
    back = times[np.isfinite(times)]
    return cells(f"{len(back)} of {len(times)}", f"{np.median(back):.0f} s ({back.max():.0f})")


def row(count: int) -> str:
    trials = over_seeds({count: partial(trial, count)}, STARTS[count])[count]
    times, errors, wrong, closest, alarms = np.array(trials).T
    return cells(
        f"{(errors < WRONG).sum()} of {len(trials)}",
        f"{np.median(times):.0f} s ({times.max():.0f})",
        f"{wrong.max():.1f} s",
        f"{closest.min():.2f} m",
        (alarms > 0).sum(),
    )


def measure() -> list[tuple[str, str]]:
    starts = [(f"{count} robots", row(count)) for count in STARTS]
    return starts + [(f"one of {count} is carried", carried_row(count)) for count in (3, 4)]
