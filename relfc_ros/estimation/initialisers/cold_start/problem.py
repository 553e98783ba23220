"""The least-squares problem of a cold start. For robots a and b, at each recorded time:

    range = |x_b + q_b o_b - x_a - q_a o_a| + bias

x and q = exp(iψ) are a robot's position and yaw at the record's end, and o is where its antenna was, by its
odometry, counted from there. A pose is (x, y, z, ψ). Many guesses at all poses are refined at once.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.range_errors import LASTING_TIME
from relfc_ros.estimation.initialisers.cold_start.record import Record
from relfc_ros.sensing.planar import as_complex

YAW = 3  # the column of a pose
_MOST_TIMES = 40  # a longer record has its bins merged
_SPIKE = 0.3  # m beyond two sigmas by which a bin may exceed the median of those around it
_ODOMETRY_ERROR = 0.04  # the share of a way by which it may be off
_BATCH = 30_000  # residuals that are evaluated at once, which bounds the time between two yields
_OVERHEAD = 2_000  # residuals that cost as much as an iteration of none
_ITERATIONS, _CONVERGED = 25, 0.05  # and the fall in χ² under which a guess is left as it is


class Givens(NamedTuple):
    """What the filter knows when an attempt begins, over robots 0..M and their P pairs."""

    record: Record
    pairs: Array  # (P, 2)
    poses: Array  # (M + 1, 4)
    is_fixed: Array  # (M + 1,): whose pose is taken as it is
    is_sought: Array  # (M + 1,)
    biases: Array  # (P,), in m
    bias_covariance: Array  # (P, P)
    dimension: int
    disturbance: float  # any robot's variance on an axis, in m²/s
    drift: float  # any heading's, in rad/√s


class Guesses(NamedTuple):
    """K guesses at the poses and at the bias that all pairs share."""

    poses: Array  # (K, M + 1, 4)
    biases: Array  # (K,)
    costs: Array  # (K,): χ²

    def select(self, rows: Array | slice) -> "Guesses":
        return Guesses(*(array[rows] for array in self))

    @staticmethod
    def best_first(*some: "Guesses") -> "Guesses":
        together = Guesses(*map(np.concatenate, zip(*some)))
        return together.select(np.argsort(together.costs, kind="stable"))


class Problem:
    """The recorded ranges that say something of a sought robot, as (P, T) arrays with gaps.

    Errors that last are not states here. They are in each pair's covariance over time, by which `weigh`
    whitens its residuals.
    """

    def __init__(self, known: Givens) -> None:
        self.known, record = known, known.record
        ages, self.ranges, weights, antennas = _table(record, known.pairs)
        is_useful = (known.is_fixed | known.is_sought)[known.pairs].all(axis=1)
        rows = np.flatnonzero(is_useful & known.is_sought[known.pairs].any(axis=1) & weights.any(axis=1))
        self.pairs, self.has_range = known.pairs[rows], weights[rows] > 0
        self.ranges = self.ranges[rows] - known.biases[rows, None]
        self.span = float(np.ptp(ages[self.has_range.any(axis=0)])) if len(rows) else 0.0
        ways = (antennas[rows] - record.odometry[self.pairs][:, None]) * self.has_range[:, :, None, None]
        self._level, self._rise = as_complex(ways), ways[:, :, 1, 2] - ways[:, :, 0, 2]
        self.longest_way = float(abs(self._level).max(initial=0.0))
        covariance = known.bias_covariance[np.ix_(rows, rows)]
        shared = covariance[np.triu_indices(len(rows), 1)].mean() if len(rows) > 1 else 0.0
        self._shared_variance = max(shared, 1e-4)
        flat = ways.reshape(len(rows), len(ages), 6)
        self._covariances = (
            np.maximum(covariance.diagonal() - self._shared_variance, 0.05**2)[:, None, None]
            + 2 * known.disturbance * np.minimum(ages[:, None], ages)
            + (_ODOMETRY_ERROR**2 + known.drift**2 * self.span / 3) / 2 * flat @ flat.transpose(0, 2, 1)
            + np.eye(len(ages)) / np.where(self.has_range, weights[rows], 1.0)[:, :, None]
        )
        self._lasting = np.exp(-abs(ages[:, None] - ages) / LASTING_TIME)
        self._whitening = np.empty(0)
        self.is_sought = np.isin(np.arange(len(known.poses)), self.pairs) & known.is_sought
        is_used = np.array([True, True, known.dimension == 3, True])
        self.is_free = self.is_sought[:, None] & is_used  # (M + 1, 4): the unknowns, but for the bias
        # Each pair's residuals depend on x_b - x_a, ψ_a, ψ_b and the bias. This maps the unknowns to those.
        spread, each = np.zeros((len(rows), 6, len(known.poses), 4)), np.arange(len(rows))
        for end, sign in enumerate((-1, 1)):
            spread[each, :3, self.pairs[:, end], :3] = sign * np.eye(3)
            spread[each, 3 + end, self.pairs[:, end], YAW] = 1.0
        bias = np.tile(np.eye(6)[:, 5:], (len(rows), 1, 1))
        self._spread = np.concatenate([spread[:, :, self.is_free], bias], axis=2)
        # A yaw that nothing shows is still within a turn.
        weakest = np.tile([1e-4, 1e-4, 1e-4, 0.3], (len(known.poses), 1))[self.is_free]
        self._prior = np.diag(np.append(weakest, 1 / self._shared_variance))

    def weigh(self, lasting: float) -> None:
        """Take the ranges to have lasting errors of this sigma, in m."""
        self._whitening = np.linalg.inv(self._factors(lasting)) * self.has_range[:, None, :]

    def misfit(self, guess: Guesses, lasting: float) -> float:
        """Twice the negative log-likelihood of the first guess, with lasting errors of this sigma."""
        factors, residuals = self._factors(lasting), self._residuals(guess.poses[:1], guess.biases[:1])[0]
        whitened = np.linalg.solve(factors, residuals * self.has_range[:, :, None])
        return float((whitened**2).sum() + 2 * np.log(np.diagonal(factors, axis1=1, axis2=2)).sum())

    def costs_with_ways(self, guess: Guesses, scales: Array) -> Array:
        """(K,): the first guess's χ² if the robots' ways were longer by these (K, M + 1) factors.

        Each pair may have any offset, so only the changes of its range count.
        """
        poses, has_range = np.repeat(guess.poses[:1], len(scales), axis=0), self.has_range[:, :, None]
        residuals = self._residuals(poses, np.zeros(len(scales)), scales)[0] * has_range
        residuals -= residuals.sum(axis=1, keepdims=True) / has_range.sum(axis=1, keepdims=True)
        return ((self._whitening @ residuals) ** 2).sum(axis=(0, 1))

    def with_linear_yaws(self, poses: Array) -> Array:
        """The (K, M + 1, 4) poses with the yaws that fit best if ways are short. That is a linear problem."""
        first, second = self.pairs.T
        lines = as_complex(poses[:, second] - poses[:, first])
        directions = lines / (abs(lines) + 1e-9)
        # A range changes by Re(q o conj(n)), so each of the two robots has a column for Re q and for Im q.
        is_short = self.has_range & (abs(self._level).max(axis=2) < max(1.0, abs(lines).mean() / 2))
        counts = is_short.sum(axis=1, keepdims=True) + 1e-9
        ways = (
            self._level - (self._level * is_short[..., None]).sum(axis=1, keepdims=True) / counts[..., None]
        )
        ways = ways * is_short[..., None] * (-1, 1)
        along = ways * directions.conj()[:, :, None, None]
        changes = self.ranges - (self.ranges * is_short).sum(axis=1, keepdims=True) / counts
        turns = np.exp(1j * poses[:, self.pairs, YAW])[:, :, None]
        changes = changes - (along * turns * ~self.is_sought[self.pairs][:, None]).real.sum(axis=3)
        members = np.eye(len(self.is_sought))[self.pairs.ravel()]
        sums = (along.conj() * changes[..., None]).sum(axis=2).reshape(len(poses), -1) @ members
        poses = poses.copy()
        poses[:, self.is_sought, YAW] = np.angle(sums[:, self.is_sought])
        return poses

    def refined(self, poses: Array, biases: Array | None = None) -> Generator[int, None, Guesses]:
        """Levenberg-Marquardt from each of (K, M + 1, 4) poses. It yields the work of each iteration."""
        guesses = Guesses(
            poses.copy(), np.zeros(len(poses)) if biases is None else biases.copy(), np.zeros(len(poses))
        )
        size = max(_BATCH // self.ranges.size, 1)
        for first in range(0, len(poses), size):
            yield from self._refine(guesses.select(slice(first, first + size)))
        return Guesses.best_first(guesses)

    def covariance(self, guess: Guesses) -> Array:
        """The (4(M + 1), 4(M + 1)) covariance of the first guess's poses."""
        information = self._normal_equations(guess.poses[:1], guess.biases[:1])[1][0]
        whole, free = np.zeros((self.is_free.size,) * 2), np.flatnonzero(self.is_free)
        whole[np.ix_(free, free)] = np.linalg.inv(information)[:-1, :-1]
        return whole

    def _refine(self, guesses: Guesses) -> Generator[int, None, None]:
        """Improve the guesses in place."""
        poses, biases, costs = guesses
        costs[:], information, gradients = self._normal_equations(poses, biases)
        damping, active = np.full(len(costs), 1.0), np.arange(len(costs))
        for _ in range(_ITERATIONS):
            yield _OVERHEAD + len(active) * self.ranges.size
            damped = information[active] + damping[active, None, None] * np.eye(len(self._prior))
            steps = np.linalg.solve(damped, gradients[active, :, None])[:, :, 0]
            tried, tried_biases = poses[active], biases[active] + steps[:, -1]
            tried[:, self.is_free] += steps[:, :-1]
            found = self._normal_equations(tried, tried_biases)
            gains = costs[active] - found[0]
            better = gains > 0
            for whole, part in zip(
                (poses, biases, costs, information, gradients), (tried, tried_biases, *found)
            ):
                whole[active[better]] = part[better]
            damping[active] *= np.where(better, 0.3, 8.0)
            if not len(active := active[abs(gains) > _CONVERGED]):
                return

    def _factors(self, lasting: float) -> Array:
        both = self.has_range[:, :, None] & self.has_range[:, None, :]
        identity = np.eye(len(self._lasting))
        return np.linalg.cholesky(np.where(both, self._covariances + lasting**2 * self._lasting, identity))

    def _residuals(self, poses: Array, biases: Array, scales: Array | float = 1.0) -> tuple[Array, ...]:
        """(P, T, K) residuals, with the level and upward parts of the unit vectors, and the turned ways."""
        ends = poses[:, self.pairs].transpose(1, 2, 0, 3)  # (P, 2, K, 4)
        turns = (scales * np.exp(1j * poses[..., YAW])).T[self.pairs.T]  # (2, P, K)
        ways = self._level.transpose(2, 0, 1)[..., None] * turns[:, :, None]
        centres = (ends[:, 1] - ends[:, 0])[:, None]
        level, rise = as_complex(centres) + ways[1] - ways[0], centres[..., 2] + self._rise[:, :, None]
        lengths = np.sqrt(level.real**2 + level.imag**2 + rise**2) + 1e-9
        return self.ranges[:, :, None] - lengths - biases, level / lengths, rise / lengths, ways

    def _normal_equations(self, poses: Array, biases: Array) -> tuple[Array, Array, Array]:
        """For each guess: χ², JᵀJ and Jᵀr."""
        residuals, level, rise, ways = self._residuals(poses, biases)
        by_yaws = (level * ways.conj()).imag
        columns = (level.real, level.imag, rise, -by_yaws[0], by_yaws[1], np.ones_like(rise), residuals)
        pairs, times, count = residuals.shape
        whitened = self._whitening @ np.stack(columns, axis=2).reshape(pairs, times, -1)
        whitened = np.ascontiguousarray(whitened.reshape(pairs, times, 7, count).transpose(3, 0, 2, 1))
        products = whitened @ whitened.transpose(0, 1, 3, 2)  # (K, P, 7, 7)
        flat = self._spread.reshape(6 * pairs, -1)
        information = flat.T @ (products[:, :, :6, :6] @ self._spread).reshape(count, 6 * pairs, -1)
        gradients = products[:, :, :6, 6].reshape(count, -1) @ flat
        gradients[:, -1] -= biases / self._shared_variance
        costs = products[:, :, 6, 6].sum(axis=1) + biases**2 / self._shared_variance
        return costs, information + self._prior, gradients


def _table(record: Record, pairs: Array) -> tuple[Array, Array, Array, Array]:
    """The record as (T,) ages, and (P, T) ranges, weights and antennas. A gap has no weight."""
    times = np.array([time for time, _ in record.bins])
    ranges, weights = np.zeros((2, len(pairs), len(times)))
    antennas = np.zeros((len(pairs), len(times), 2, 3))
    for column, (_, means) in enumerate(record.bins):
        cells = means.pairs, column
        ranges[cells], weights[cells], antennas[cells] = means.ranges, 1 / means.variances, means.antennas
    weights *= times >= record.unbroken_since[pairs].max(axis=1)[:, None]
    for own, own_weights in zip(ranges, weights):  # a bin of one or two ranges cannot tell its own outliers
        if len(known := np.flatnonzero(own_weights)):
            excess = own[known] - median_filter(own[known], 5, mode="mirror")
            own_weights[known] *= excess < _SPIKE + 2 * own_weights[known] ** -0.5
    used = np.flatnonzero(weights.any(axis=0))
    members = np.zeros((len(times), min(len(used), _MOST_TIMES)))
    members[used, np.arange(len(used)) * members.shape[1] // max(len(used), 1)] = 1.0
    totals = weights @ members
    shares = weights[:, None, :] * members.T / np.maximum(totals, 1e-12)[:, :, None]
    merged = (shares @ antennas.reshape(len(pairs), -1, 6)).reshape(*totals.shape, 2, 3)
    ages = record.time - times @ members / members.sum(axis=0)
    return ages, (shares @ ranges[:, :, None])[:, :, 0], totals, merged
