"""A robot's own sightings of its neighbours, one by one, and untouched by its filter and its gate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.estimation.models.base import RawSightings

STALE_RANGE = 2.0  # s
OWN_LOOK = 8.0  # s in which a robot that turns would see any neighbour
SIGHTING_PATIENCE = 15.0  # s without the sighting of a direction, after which ranges must do
_STAMP_ERROR = 0.1  # s by which a sighting and the heading that turned it may be apart


class Sighting(NamedTuple):
    """One sighting of one robot."""

    time: float
    value: Sequence[float]  # as a row of `Sightings.values`: a vector, a range or a ray
    variance: float  # on each axis, in m²
    reading: Sequence[float] = ()  # as the sensor gave it
    repeats: int = 0  # how often in a row that reading has come before
    changed: float = -math.inf  # when it first came


def add_sightings(
    latest: list[Sighting | None], time: float, raw: RawSightings, turn_rate: float
) -> list[tuple[int, Sighting]]:
    """Return each sighting of a batch with its neighbour's row, and put it there in `latest`.

    A robot that turns, in rad/s, sees less precisely.
    """
    new, smear = [], (turn_rate * _STAMP_ERROR) ** 2
    _, targets, values, covariances = raw.in_common_frame
    rows = zip(targets, values.tolist(), covariances.diagonal(0, 1, 2).tolist(), raw.values.tolist())
    for target, value, variances, reading in rows:
        row, variance, repeats, changed = target - 1, sum(variances) / len(value), 0, time
        if smear and raw.model.gives_vectors:
            variance += smear * (value[0] ** 2 + value[1] ** 2)
        if (last := latest[row]) and reading == last.reading:
            repeats, changed = last.repeats + 1, last.changed
        latest[row] = sighting = Sighting(time, value, variance, reading, repeats, changed)
        new.append((row, sighting))
    return new
