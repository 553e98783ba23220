"""Measures one run against the truth, as it happens."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.metrics.clearance import Clearance
from relfc_ros.metrics.drift import Track, drift, run_warnings
from relfc_ros.metrics.errors import formation_error, normalised_errors
from relfc_ros.metrics.result import MAX_SAMPLES, Result
from relfc_ros.scenario.lineup import Lineup
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import SAME_TIME

_GIVING_WAY = 0.6  # m beyond `safe_distance`, within which a robot that is out of action is in the way


class Belief(NamedTuple):
    """One robot's estimate of the robots that it has placed."""

    time: float
    observer: int
    targets: Array
    estimate: Estimate


class Scorekeeper:
    """Gathers one run's measures. Call `see` at every step, and `sample` at those that are to be kept."""

    def __init__(self, scenario: Scenario) -> None:
        self.min_distance = math.inf
        self.clearance = Clearance(scenario)
        self._settings = scenario.settings
        self._recent: deque[tuple[float, Array]] = deque(maxlen=32)
        self._samples: deque[tuple[float, list[float], Array, Array, float]] = deque(maxlen=MAX_SAMPLES)
        self._offset, self._steered = np.zeros(scenario.dimension), 0.0  # as in `Track`
        self._cruise: Sequence[float] | None = None

    def see(
        self, time: float, positions: Array, present: Array, working: Array, cruise: Sequence[float] | None
    ) -> None:
        """Note the (N, D) true positions at a step.

        `present` marks the robots that have not vanished, and `working` those that can move.
        `cruise` is the velocity at which the formation is steered from now on, or None.
        """
        if self._recent and (count := np.count_nonzero(working)):
            earlier_time, earlier = self._recent[-1]
            commanded = np.multiply(self._cruise or 0.0, time - earlier_time)
            self._offset = self._offset + (positions - earlier)[working].sum(axis=0) / count - commanded
            self._steered += math.sqrt(np.vdot(commanded, commanded))
        self._cruise = cruise
        self._recent.append((time, positions))
        self.min_distance = min(self.min_distance, closest_distance(positions[present]))
        self.clearance.see(time, positions, present)
        if (safe := self._settings.control.safe_distance) and 0 < np.count_nonzero(working) < len(working):
            is_near = cdist(positions[working], positions[~working]).min() < safe + max(safe, _GIVING_WAY)
            self.clearance.last_obstructed = time if is_near else self.clearance.last_obstructed

    def sample(self, elapsed: float, shape: Array, working: Array, beliefs: Iterable[Belief]) -> list[float]:
        """Record and return MEASURES over the `working` robots, at the step last seen."""
        positions = self._recent[-1][1]
        errors, covariances = [np.empty((0, shape.shape[1]))], [np.empty((0, shape.shape[1], shape.shape[1]))]
        for time, observer, targets, estimate in beliefs:
            if working[observer]:
                truth = self._truth_at(time)
                errors.append(estimate.positions - (truth.take(targets, 0) - truth[observer]))
                covariances.append(estimate.covariances)
        stacked = Estimate(np.concatenate(errors), np.concatenate(covariances))
        measures = [math.nan] * 4
        if len(stacked.positions):
            measures[0] = float(stacked.variances.sum())
            measures[1] = float(np.linalg.norm(stacked.positions))
            measures[3] = float(normalised_errors(*stacked).mean())
        if working.any() and shape.any():
            measures[2] = float(formation_error(positions[working], shape[working]))
        self._samples.append((elapsed, measures, positions, self._offset, self._steered))
        return measures

    def drift(self) -> float:
        """The drift over the last half of the samples so far, in m/min; NaN until there are enough."""
        return drift(self._track()) if self._samples else math.nan

    def result(self, lineup: Lineup) -> Result | None:
        """The result of the run so far, which ends in this `lineup`, or None before the first sample."""
        if not self._samples:
            return None
        times, measures, paths, _, _ = map(np.array, zip(*self._samples))
        track = self._track()
        is_obstructed = self._recent[-1][0] - self.clearance.last_obstructed < (times[-1] - times[0]) / 2
        warnings = run_warnings(self._settings, track, self.min_distance, is_obstructed)
        warnings |= self.clearance.warnings()
        shown = {"paths": paths, "is_leader": lineup.is_leader, "links": lineup.links}
        return Result.of_runs(
            times, measures[None], [self.min_distance], [drift(track)], **shown, warnings=warnings
        )

    def _track(self) -> Track:
        times, measures, _, offsets, steered = zip(*self._samples)
        return Track(np.array(times), np.array(offsets), np.array(steered), np.array(measures)[:, 2])

    def _truth_at(self, time: float) -> Array:
        """The true positions at `time`, which in real time falls between two of the simulator's steps."""
        later_time, later = self._recent[-1]
        for earlier_time, earlier in reversed(self._recent):
            if earlier_time <= time + SAME_TIME:
                if time - earlier_time <= SAME_TIME or earlier is later:
                    return earlier
                return earlier + (later - earlier) * (time - earlier_time) / (later_time - earlier_time)
            later_time, later = earlier_time, earlier
        return later
