"""A robot's own last sightings of each neighbour, untouched by its filter and its gate."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from relfc_ros.estimation.matrices import traces
from relfc_ros.estimation.models.base import RawSightings

STALE_RANGE = 2.0  # s
_KEPT = 64  # of each neighbour
_STAMP_ERROR = 0.1  # s by which a sighting and the heading that turned it may be apart


class Sighting(NamedTuple):
    """One sighting of one robot."""

    time: float
    value: list[float]  # (D,) in the common frame, or (1,) for a range, in m
    variance: float  # on each axis, in m²
    reading: Sequence[float] = ()  # as the sensor gave it
    repeats: int = 0  # how often in a row that reading has come before
    changed: float = -math.inf  # when it first came


Recent = Sequence[tuple[Sighting, ...]]  # for each neighbour, oldest first


def with_sightings(recent: Recent, batches: Iterable[tuple[float, RawSightings]], turn_rate: float) -> Recent:
    """`recent` after a step's sightings. A robot that turns, in rad/s, sees less precisely."""
    result, smear = list(recent), (turn_rate * _STAMP_ERROR) ** 2
    for time, raw in batches:
        _, targets, values, covariances = raw.in_common_frame
        size = values.shape[1]
        rows = zip(targets, values.tolist(), traces(covariances).tolist(), raw.values.tolist())
        for target, value, trace, reading in rows:
            own, variance = result[target - 1], trace / size
            if smear and size > 1:
                variance += smear * (value[0] ** 2 + value[1] ** 2)
            repeats, changed = 0, time
            if own and reading == own[-1].reading:
                repeats, changed = own[-1].repeats + 1, own[-1].changed
            result[target - 1] = (
                *own[1 - _KEPT :],
                Sighting(time, value, variance, reading, repeats, changed),
            )
    return result


def nearest(sightings: Sequence[Sighting], time: float) -> Sighting | None:
    """The one of a neighbour's sightings that is nearest to `time`, if there is any."""
    best, least = None, math.inf
    for sighting in reversed(sightings):
        apart = abs(sighting.time - time)
        if apart > least:
            break
        best, least = sighting, apart
    return best


def is_ranged(sightings: Sequence[Sighting], now: float) -> bool:
    """Whether the last of a neighbour's sightings is fresh."""
    return bool(sightings) and now - sightings[-1].time < STALE_RANGE
