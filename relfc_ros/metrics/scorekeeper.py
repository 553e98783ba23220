"""Measures one run against the truth, as it happens."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.metrics.errors import formation_error, normalised_errors
from relfc_ros.metrics.result import MAX_SAMPLES, Result
from relfc_ros.sensing.sightings import SAME_TIME


class Belief(NamedTuple):
    """One robot's estimate of the robots that it has placed."""

    time: float
    observer: int
    targets: Array
    estimate: Estimate


class Scorekeeper:
    def __init__(self) -> None:
        self.min_distance = math.inf
        self._recent: deque[tuple[float, Array]] = deque(maxlen=32)
        self._samples: deque[tuple[float, list[float], Array]] = deque(maxlen=MAX_SAMPLES)

    def see(self, time: float, positions: Array, present: Array) -> None:
        """The truth at every step. `present` marks the robots that have not vanished."""
        self._recent.append((time, positions))
        self.min_distance = min(self.min_distance, closest_distance(positions[present]))

    def sample(self, elapsed: float, shape: Array, working: Array, beliefs: Iterable[Belief]) -> list[float]:
        """Record and return MEASURES over the `working` robots, at the step last seen."""
        positions = self._recent[-1][1]
        errors, covariances = [np.empty((0, shape.shape[1]))], [np.empty((0, shape.shape[1], shape.shape[1]))]
        for time, observer, targets, estimate in beliefs:
            if working[observer]:
                truth = self._truth_at(time)
                errors.append(estimate.positions - (truth[targets] - truth[observer]))
                covariances.append(estimate.covariances)
        stacked = Estimate(np.concatenate(errors), np.concatenate(covariances))
        measures = [math.nan] * 4
        if len(stacked.positions):
            measures[0] = float(stacked.variances.sum())
            measures[1] = float(np.linalg.norm(stacked.positions))
            measures[3] = float(normalised_errors(*stacked).mean())
        if working.any() and shape.any():
            measures[2] = float(formation_error(positions[working], shape[working]))
        self._samples.append((elapsed, measures, positions))
        return measures

    def result(self) -> Result | None:
        """None before the first sample."""
        if not self._samples:
            return None
        times, measures, paths = map(np.array, zip(*self._samples))
        return Result(times, 1, measures, measures**2, self.min_distance, paths)

    def _truth_at(self, time: float) -> Array:
        """In real time, an estimate falls between two of the simulator's steps."""
        later_time, later = self._recent[-1]
        for earlier_time, earlier in reversed(self._recent):
            if earlier_time <= time + SAME_TIME:
                if time - earlier_time <= SAME_TIME or earlier is later:
                    return earlier
                return earlier + (later - earlier) * (time - earlier_time) / (later_time - earlier_time)
            later_time, later = earlier_time, earlier
        return later
