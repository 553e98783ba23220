"""Recognises the values that drivers write in place of a reading that failed."""

from collections.abc import Iterator

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.logs.tables.table import Table
from relfc_ros.sensing.sensor import MAX_DISTANCE

_FAR = 5.0  # times any other reading
_LEAST_JUMP = 0.3  # m
_FEWEST_ROWS = 10  # from which to judge what is usual


def failed_readings(readings: Array, is_polar: bool) -> Iterator[tuple[Array | np.bool_, str]]:
    """Yield a mask of the rows of `readings` (n, D) that failed in each way, with that way in words."""
    yield np.isnan(readings).any(axis=1), "a reading is empty, NaN or infinite"
    yield (abs(readings) >= MAX_DISTANCE).any(axis=1), "a reading is 1,000 km or more"
    distances = readings[:, 0] if is_polar else np.hypot.reduce(readings, axis=1)
    yield distances < 0, "the range is negative"
    yield distances == 0, "a reading of zero is a failed one"
    yield _is_overflow(distances), "the same far value recurs, as a failed reading's does"
    if not is_polar:
        is_marked, is_round = (
            (readings == -1).all(axis=1),
            (2 * readings == np.round(2 * readings)).all(axis=1),
        )
        is_noisy = len(readings) >= _FEWEST_ROWS and not (is_round & ~is_marked & (distances > 0)).any()
        yield is_marked & is_noisy, "a reading of -1 on every axis is a failed one"


def lost_positions(truth: Table, axes: tuple[str, ...]) -> Array:
    """Mark the rows that are exactly zero although the rows around them put the robot far from there."""
    times, positions, robots = truth.numbers["time"], truth.columns(axes), np.array(truth.text["agent"])
    is_zero, is_lost = (positions == 0).all(axis=1), np.zeros(len(times), dtype=bool)
    for robot in np.unique(robots[is_zero]):
        seen = np.flatnonzero((robots == robot) & ~is_zero & np.isfinite(positions).all(axis=1))
        if len(seen) < _FEWEST_ROWS:
            continue
        seen, zeros = seen[np.argsort(times[seen])], (robots == robot) & is_zero
        expected = np.array([np.interp(times[zeros], times[seen], axis) for axis in positions[seen].T])
        step = np.percentile(np.hypot.reduce(np.diff(positions[seen], axis=0), axis=1), 90)
        is_lost[zeros] = np.hypot.reduce(expected) > max(_LEAST_JUMP, 2 * step)
    return is_lost


def _is_overflow(distances: Array) -> Array:
    """Mark the largest value, such as 65.535 or 9999, if it recurs and all the others are far below it."""
    values, counts = np.unique(distances[(distances > 0) & (distances < MAX_DISTANCE)], return_counts=True)
    if len(values) > _FEWEST_ROWS and counts[-1] > 1 and values[-1] > _FAR * values[-2]:
        return distances == values[-1]
    return np.zeros(len(distances), dtype=bool)
