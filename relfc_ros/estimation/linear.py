"""The usual update of the JRKF (14) in as few calls as it takes, since calls cost more than its algebra.

It serves any sightings of whole vectors, in any order, on a state of positions alone.
`kalman.py` gives the same result, and serves every other case.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from relfc_ros.arrays import Array
from relfc_ros.estimation.gates.base import scores_of
from relfc_ros.estimation.matrices import diagonal_blocks, incidence
from relfc_ros.estimation.state import State
from relfc_ros.sensing.sightings import Sightings

_DWARFING = 1e3  # times the least variance in R, above which (14g) would lose more than three digits
_TINY = 1e-7  # m²: a variance in R that is near the rounding error of an unplaced robot's


def updated(state: State, sightings: Sightings) -> tuple[State, list[float]] | None:
    """The state after (14e) to (14g), and each sighting's score. None if Σ dwarfs R, as at a first sighting.

    With H Σ Hᵀ + R = L Lᵀ and A = L⁻¹ H Σ, the gain is Aᵀ L⁻¹, and the covariance shrinks by Aᵀ A.
    """
    (mean, prior, layout), (observers, targets, values, noise) = state, sightings
    count, size = values.shape
    state_rows, blocks, diagonals = _indices(len(mean), count, size)
    if any(observers):
        matrix = incidence(observers, targets, len(mean) // size, size)
        expected, cross = matrix.dot(mean), matrix.dot(prior)
        spread = cross.dot(matrix.T)
    else:  # H only picks rows
        rows = state_rows.take(targets, 0).ravel()
        expected, cross = mean[rows], prior.take(rows, 0)
        spread = cross.take(rows, 1)
    residuals, noise, flat = values.ravel() - expected, noise.ravel(), spread.ravel()
    flat[blocks] = own = flat[blocks] + noise
    spreads, least = own.tolist(), min(noise[diagonals].tolist())
    # SciPy reads keywords slowly, so its flags are given by position.
    factor, failed = dpotrf(spread.T, 1, 0, 1)  # lower, not cleaned, in place
    if failed or least < _TINY or max(spreads) > _DWARFING * least:
        return None
    root = dtrsm(1.0, factor, cross.T, 1, 1, 1, 0, 1)  # Aᵀ: right, lower, transposed, not unit, in place
    whitened = dtrsv(factor, residuals, 1, 0, 1)  # stride, offset, lower
    posterior = State(mean + root.dot(whitened), prior - root.dot(root.T), layout)
    return posterior, scores_of(residuals.tolist(), spreads, size)


@lru_cache(maxsize=512)
def _indices(length: int, count: int, size: int) -> tuple[Array, Array, Array]:
    """Each robot's rows of the state, and the flat indices of R's blocks and of the variances in those."""
    variances = np.arange(count * size * size).reshape(count, size, size).diagonal(0, 1, 2)
    return np.arange(-size, length).reshape(-1, size), diagonal_blocks(count, size).ravel(), variances.ravel()
