"""The Kalman filter's equations, on a state of any blocks.

The paper writes them three times: (5) for the RKF, (9) for the CRKF and (14) for the JRKF. They differ
only in the state, so the numbers here are those of (14), and the letters are the same in all three.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from relfc_ros.arrays import Array
from relfc_ros.estimation.matrices import block_diagonal, diagonal_blocks
from relfc_ros.estimation.models.base import Linearised
from relfc_ros.estimation.state import POSITIONS, Change, State


class Innovation(NamedTuple):
    """The innovation of n sightings of K values each, with its matrices, for a state of length S."""

    values: Array  # (nK,): y - H x
    matrix: Array  # (nK, S): H
    noise: Array  # (nK, nK): R
    covariance: Array  # (nK, nK): H Σ Hᵀ + R

    def weighted(self, accepted: Sequence[bool], dampings: Array | None) -> "Innovation":
        """Only the accepted sightings. Each one's covariance grows by its share in (n,) `dampings`."""
        (values, matrix, noise, spread), count = self, len(accepted)
        if dampings is not None:
            extra = block_diagonal(self.blocks(count) * dampings[:, None, None])
            noise, spread = noise + extra, spread + extra
        kept = np.repeat(accepted, len(values) // count)
        both = np.ix_(kept, kept)
        return Innovation(values[kept], matrix[kept], noise[both], spread[both])

    def blocks(self, count: int) -> Array:
        """(n, K, K): the covariance of each of the n sightings' innovations."""
        return self.covariance.take(diagonal_blocks(count, len(self.values) // count))


def predict(state: State, changes: Sequence[Change]) -> State:
    """The state after every block's change. With positions alone, this is (14c) and (14d)."""
    mean, rows = state.mean.copy(), state.layout.rows
    covariance = transformed(state, [change.slopes for change in changes if change.slopes])
    for change in changes:
        for block, factor in (change.decays or {}).items():
            mean[rows[block]] *= factor
            covariance[rows[block]] *= factor
            covariance[:, rows[block]] *= factor
    for change in changes:
        for block, shift in change.shifts.items():
            mean[rows[block]] += shift
        for (first, second), noise in change.noises.items():
            covariance[rows[first], rows[second]] += noise
    return State(mean, covariance, state.layout)


def transformed(state: State, slopes: Sequence[Mapping[tuple[str, str], Array]]) -> Array:
    """F Σ Fᵀ as a new array, where F is the identity plus all `slopes`. It skips the rows that have none."""
    covariance, rows = state.covariance.copy(), state.layout.rows
    parts = [(rows[row], rows[column], part) for some in slopes for (row, column), part in some.items()]
    if height := max([row.stop for row, _, _ in parts], default=0):
        matrix = np.zeros((height, len(covariance)))
        for row, column, part in parts:
            matrix[row, column] += part
        covariance[:height] += matrix.dot(covariance)
        covariance[:, :height] += covariance.dot(matrix.T)
    return covariance


def innovation(state: State, sightings: Linearised) -> Innovation:
    """Stack linearised sightings into the observation model (8)."""
    residuals = sightings.residuals.ravel()
    noise = block_diagonal(sightings.noise)
    if sightings.remainder is not None:
        noise += np.diag(sightings.remainder)
    matrix = state.layout.jacobian(sightings.jacobians)
    if not sightings.is_identity:
        # Around a loop of sightings H Σ Hᵀ is singular, and R must outweigh its rounding error.
        positions = state.covariance_of(POSITIONS)
        floor = 1e-14 * positions.trace() / (len(positions) // sightings.dimension)
        noise.ravel()[:: len(noise) + 1] += floor
    return Innovation(residuals, matrix, noise, matrix.dot(state.covariance).dot(matrix.T) + noise)


def correct(state: State, innovation: Innovation) -> State:
    """The state after an update: (14e) to (14g). The gain (14e) is the optimal local one of (11)."""
    prior, (values, matrix, noise, spread) = state.covariance, innovation
    cross = matrix.dot(prior)
    _, transposed, failed = dposv(spread.T, cross)
    if failed:
        raise np.linalg.LinAlgError("the innovation covariance is not positive definite")
    gain = transposed.T  # (14e)
    mean = state.mean + gain.dot(values)  # (14f)
    # (14g) in the Joseph form of (12), (I - K H) Σ (I - K H)ᵀ + K R Kᵀ, which holds even when Σ dwarfs R.
    posterior = prior - gain.dot(cross)
    posterior += (gain.dot(noise) - posterior.dot(matrix.T)).dot(transposed)
    posterior *= 0.5
    return State(mean, posterior + posterior.T, state.layout)
