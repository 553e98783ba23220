"""Accumulates an estimator's errors and innovations over a log, in memory that does not grow with the log."""

import math
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.metrics.errors import normalised_errors

PLOTTED_EDGES = 240  # the first ones
_MANY_REJECTED = 0.05  # a share of the sightings
_BATCH = 4096  # estimates that are scored at once, which is far quicker than a frame at a time
_BINS = 512
_FIRST_WIDTH = 1e-3  # s


class Series:
    """A time series for plots, kept as means over equal bins, which double in width as the log grows."""

    def __init__(self, columns: int) -> None:
        self._width = _FIRST_WIDTH
        self._sums, self._counts = np.zeros((2, _BINS, min(columns, PLOTTED_EDGES)))

    def add(self, elapsed: float, values: Array, valid: Array) -> None:
        """Add a value for each column, `elapsed` s into the log. Any that is not `valid` must be zero."""
        self._reach(elapsed)
        row = max(int(elapsed / self._width), 0)
        self._sums[row] += values[:PLOTTED_EDGES]
        self._counts[row] += valid[:PLOTTED_EDGES]

    def add_many(self, elapsed: Array, values: Array, valid: Array) -> None:
        """The same for (n,) times, and (n, E) values."""
        self._reach(elapsed.max())
        rows = np.maximum(elapsed / self._width, 0).astype(int)
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))  # of each run of times in one bin
        for array, added in ((self._sums, values), (self._counts, valid)):
            np.add.at(array, rows[firsts], np.add.reduceat(added[:, :PLOTTED_EDGES], firsts, dtype=float))

    def mean(self, columns: slice) -> tuple[Array, Array]:
        """Return the bins' times and their means over `columns`; NaN in a bin where those have no value."""
        rows = np.flatnonzero(self._counts.any(axis=1))
        sums, counts = self._sums[rows, columns].sum(axis=1), self._counts[rows, columns].sum(axis=1)
        return (rows + 0.5) * self._width, sums / np.where(counts, counts, math.nan)

    def _reach(self, elapsed: float) -> None:
        while elapsed >= _BINS * self._width:
            self._width *= 2
            for array in (self._sums, self._counts):
                array[: _BINS // 2], array[_BINS // 2 :] = array[::2] + array[1::2], 0.0


class Scores:
    """One estimator's accumulated errors, variances and gate verdicts, for each directed edge.

    Arrays are over the E directed edges, and an estimate that is passed in must have a row for each.
    """

    def __init__(self, edges: int) -> None:
        self._squared_errors, self.variances = Series(edges), Series(edges)
        self.judged, self.rejected = [0] * edges, [0] * edges
        self.difference = math.nan  # the largest from the estimates that were recorded, in m
        self._squares, self._normalised, self._counts = np.zeros((3, edges))
        self._unplaced = 0  # true vectors for which there was no estimate to score
        self._innovations, self._scored = [0.0] * edges, [0] * edges
        self._waiting: list[tuple[Any, ...]] = []  # the arguments of `compare`, until they are scored

    def judge(self, edge: int, score: float, accepted: bool) -> None:
        """Record the gate's verdict on one sighting. `score` is its NIS per dimension."""
        self.judged[edge] += 1
        if not accepted:
            self.rejected[edge] += 1
        elif 0 <= score < 100:  # neither NaN, nor the sighting that overrules a lost estimate
            self._innovations[edge] += score
            self._scored[edge] += 1

    def note_uncertainty(self, elapsed: float, estimate: Estimate, valid: Array) -> None:
        """Record the estimate's variances on the `valid` edges (E,), `elapsed` s into the log."""
        self.variances.add(elapsed, np.where(valid, estimate.variances, 0.0), valid)

    def compare(self, elapsed: float, estimate: Estimate, truth: Array, valid: Array) -> None:
        """Record the estimate's errors on the `valid` edges (E,). `truth` is (E, D), NaN where unknown."""
        self._waiting.append((elapsed, *map(np.ndarray.copy, (*estimate, truth, valid))))
        if len(self._waiting) * len(valid) >= _BATCH:
            self._score_waiting()

    @property
    def squared_errors(self) -> Series:
        self._score_waiting()
        return self._squared_errors

    @property
    def unplaced_share(self) -> float:
        """The share of the comparisons with the truth at which the estimator had not placed the target."""
        self._score_waiting()
        return self._unplaced / (self._unplaced + float(self._counts.sum()) or math.nan)

    def much_rejected(self) -> list[int]:
        """The edges on which the gate refused far more sightings than it should, the worst first."""
        counts = enumerate(zip(self.rejected, self.judged))
        edges = [edge for edge, (rejected, judged) in counts if rejected > max(_MANY_REJECTED * judged, 2)]
        return sorted(edges, key=lambda edge: -self.rejected[edge])

    def summary(self, edges: slice = slice(None)) -> dict[str, Any]:
        """Return the RMSE in m, NEES, count of rejections and NIS over `edges`; NaN where not measured."""
        self._score_waiting()
        compared, scored = self._counts[edges].sum() or math.nan, sum(self._scored[edges]) or math.nan
        return {
            "rmse": math.sqrt(self._squares[edges].sum() / compared),
            "nees": float(self._normalised[edges].sum() / compared),
            "rejected": sum(self.rejected[edges]) if any(self.judged) else math.nan,
            "nis": sum(self._innovations[edges]) / scored,
        }

    def _score_waiting(self) -> None:
        if not self._waiting:
            return
        elapsed, positions, covariances, truth, valid = map(np.array, zip(*self._waiting))
        self._waiting.clear()
        errors, size = positions - truth, truth.shape[2]
        valid &= np.isfinite(truth).all(axis=2)
        placed = Estimate(positions.reshape(-1, size), covariances.reshape(-1, size, size)).placed
        placed = placed.reshape(valid.shape)
        self._unplaced += int((valid & ~placed).sum())
        valid &= placed
        squares, normalised = np.where(valid, (errors**2).sum(axis=2), 0.0), np.zeros(valid.shape)
        try:
            normalised[valid] = normalised_errors(errors[valid], covariances[valid])
        except np.linalg.LinAlgError:  # a recorded covariance may be anything
            normalised[valid] = math.nan
        self._squares += squares.sum(axis=0)
        self._normalised += normalised.sum(axis=0)
        self._counts += valid.sum(axis=0)
        self._squared_errors.add_many(elapsed, squares, valid)


class PublishedEstimates:
    """Gathers the estimates that robots published, and scores them at the next ground-truth frame."""

    def __init__(self, edges: dict[tuple[int, int], int], dimension: int, start: float) -> None:
        self.scores = Scores(len(edges))
        self._edges, self._start = edges, start
        self._latest = Estimate(
            np.zeros((len(edges), dimension)), np.zeros((len(edges), dimension, dimension))
        )
        self._times = np.full(len(edges), -math.inf)
        self._before: tuple[float, Array] | None = None

    def add(
        self, time: float, robot: int, targets: tuple[int, ...], estimate: Estimate
    ) -> tuple[Array, Array]:
        """Store a robot's estimate of its `targets`, and return their edge numbers and estimated positions.

        An edge that the scenario lacks is left out.
        """
        edges = np.array([self._edges.get((robot, target), -1) for target in targets], dtype=int)
        positions, covariances = estimate
        if not (known := edges >= 0).all():
            edges, positions, covariances = edges[known], positions[known], covariances[known]
        if edges.size:
            self._latest.positions[edges], self._latest.covariances[edges] = positions, covariances
            self._times[edges] = time
        return edges, positions

    def note_uncertainty(self, time: float, sighted: Array) -> None:
        """Record the variances of the `sighted` edges (E,) whose estimates are less than a second old."""
        self.scores.note_uncertainty(time - self._start, self._latest, sighted & (self._times > time - 1.0))

    def compare(self, time: float, truth: Array, sighted: Array) -> None:
        """Score the estimates that are new since the last frame, given the (E, D) true vectors at `time`.

        Each is compared with the truth interpolated to its own time.
        """
        earlier, before = self._before or (time - 1e-6, truth)
        self._before = time, truth
        if time > earlier and (fresh := sighted & (self._times > earlier)).any():
            share = np.where(fresh, time - self._times, 0.0)[:, None] / (time - earlier)
            at_stamps = np.where(share > 1e-9, truth + share * (before - truth), truth)
            self.scores.compare(time - self._start, self._latest, at_stamps, fresh)
