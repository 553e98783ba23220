"""A robot's own last sightings of each neighbour, untouched by its filter and its gate."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from relfc_ros.estimation.matrices import traces
from relfc_ros.estimation.models.base import RawSightings

_KEPT = 64  # of each neighbour
_STAMP_ERROR = 0.1  # s by which a sighting and the heading that turned it may be apart


@dataclass(slots=True)
class Sighting:
    """One sighting of one robot."""

    time: float
    value: list[float]  # (D,) in the common frame, or (1,) for a range, in m
    variance: float  # on each axis, in m²


class RecentSightings:
    """Keeps the last sightings. `of[j]` holds those of neighbour j + 1, oldest first.

    `repeats[j]` counts how often its last reading has come again, and `changed[j]` is when that first came.
    """

    def __init__(self, neighbours: int) -> None:
        self.of: list[deque[Sighting]] = [deque(maxlen=_KEPT) for _ in range(neighbours)]
        self.repeats = [0] * neighbours
        self.changed = [-math.inf] * neighbours
        self._readings: list[list[float]] = [[] for _ in range(neighbours)]

    def add(self, batches: Iterable[tuple[float, RawSightings]], turn_rate: float) -> None:
        """Take a step's sightings with their times. A robot that turns, in rad/s, sees less precisely."""
        smear = (turn_rate * _STAMP_ERROR) ** 2
        for time, raw in batches:
            _, targets, values, covariances = raw.in_common_frame
            size = values.shape[1]
            rows = zip(targets, values.tolist(), traces(covariances).tolist(), raw.values.tolist())
            for target, value, trace, reading in rows:
                index, variance = target - 1, trace / size
                if smear and size > 1:
                    variance += smear * (value[0] ** 2 + value[1] ** 2)
                self.of[index].append(Sighting(time, value, variance))
                if reading == self._readings[index]:
                    self.repeats[index] += 1
                else:
                    self._readings[index], self.repeats[index], self.changed[index] = reading, 0, time

    def nearest(self, index: int, time: float) -> Sighting | None:
        """The sighting in `of[index]` that is nearest to `time`, if there is any."""
        best, least = None, math.inf
        for sighting in reversed(self.of[index]):
            apart = abs(sighting.time - time)
            if apart > least:
                break
            best, least = sighting, apart
        return best

    def fields(self, now: float, dimension: int) -> tuple[list[float], list[float], list[float]]:
        """ControlInput's `last_sightings`, `sighting_variances` and `sighting_ages`."""
        values: list[float] = []
        variances, ages, has_any = [], [], False
        for own in self.of:
            if own and len((last := own[-1]).value) == dimension:
                has_any = True
            else:
                last = Sighting(-math.inf, [0.0] * dimension, 0.0)
            values += last.value
            variances.append(last.variance)
            ages.append(now - last.time if now > last.time else 0.0)
        return (values, variances, ages) if has_any else ([], [], [])
