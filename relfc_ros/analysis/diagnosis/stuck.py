"""Finds a sensor, or a source of truth, that repeats its last value while the world moves on."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from relfc_ros.analysis.diagnosis.causes import EVERYTHING, FEWEST, Cause
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.diagnosis.lengths import jitter
from relfc_ros.arrays import Array
from relfc_ros.sensing.sightings import Kind

_LONG = 3.0  # s
_RARE = 5  # times as long as the others' longest runs
_NOISY = 0.003  # m or rad. A simulator without noise does repeat itself.
_MOVED = 0.4  # m
_NAMED = 3


def stuck_sensors(excerpt: Excerpt) -> Iterator[Cause]:
    """Find readings that repeat to the last digit, while the truth moves or other readings are noisy."""
    names, edges = excerpt.scenario.names, excerpt.rows_by_edge
    columns = {Kind.POSITION: {"position": [0, 1, 2]}, Kind.RANGE: {"range": [0]}}
    found: dict[tuple[str, int], list[tuple[int, float]]] = defaultdict(list)
    for what, own in columns.get(excerpt.kind, {"range": [0], "bearing": [1]}).items():
        runs = {edge: rows[_longest_run(excerpt.values[rows][:, own])] for edge, rows in edges.items()}
        usual = np.quantile([len(run) for run in runs.values()], 0.25)
        noise = np.quantile([jitter(excerpt.values[rows, own[0]]) for rows in edges.values()], 0.75)
        for (observer, target), run in runs.items():
            if len(run) < FEWEST or np.ptp(excerpt.times[run]) < _LONG:
                continue
            true = excerpt.true_vectors[run, : excerpt.scenario.dimension]
            seen = np.linalg.norm(true, axis=1, keepdims=True) if what == "range" else true
            is_odd = noise > _NOISY and usual <= 2 and len(run) > _RARE * usual
            change = math.nan if what == "bearing" else np.ptp(seen, axis=0).max()
            if change > _MOVED or (is_odd and math.isnan(change)):
                found[what, observer].append((target, excerpt.times[run[0]]))
    for (what, observer), stuck in found.items():
        targets = ", ".join(names[target] for target, _ in stuck[:_NAMED]) + " and more" * (
            len(stuck) > _NAMED
        )
        yield Cause(
            f"{names[observer]}'s {what} of {targets} is stuck: it repeats one value, from "
            f"{min(time for _, time in stuck):.0f} s on. Check its driver, and remove those readings.",
            EVERYTHING,
        )


def stuck_truths(excerpt: Excerpt) -> Iterator[Cause]:
    """Find a true position that stands still, while both velocities and sightings show the robot moving."""
    times = np.linspace(0.0, excerpt.duration, 500)
    errors = abs(excerpt.lengths - excerpt.true_lengths)
    for robot, name in enumerate(excerpt.scenario.names):
        span = times[_longest_run(excerpt.true_poses(robot, times)[:, :2].round(9))][[0, -1]]
        is_party = ((excerpt.observers == robot) | (excerpt.targets == robot)) & np.isfinite(errors)
        during = is_party & (excerpt.times > span[0]) & (excerpt.times < span[1])
        if np.ptp(span) < _LONG or min(during.sum(), (is_party & ~during).sum()) < FEWEST:
            continue
        commanded = excerpt.commanded(robot, np.linspace(span[0], span[1], 20))
        growth = np.quantile(errors[during], 0.8) - np.quantile(errors[is_party & ~during], 0.8)
        if min(abs(commanded - commanded[0]).max(), growth) > _MOVED:
            yield Cause(
                f"The truth of {name} is stuck from {span[0]:.0f} s to {span[1]:.0f} s, while its "
                "velocities and the sightings show it moving. Remove that part of its truth.",
                EVERYTHING,
            )


def _longest_run(values: Array) -> slice:
    """The longest stretch of equal rows."""
    bounds = np.flatnonzero(np.concatenate([[True], (values[1:] != values[:-1]).any(axis=1), [True]]))
    longest = np.diff(bounds).argmax()
    return slice(bounds[longest], bounds[longest + 1])
