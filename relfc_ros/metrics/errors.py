"""Error measures of a swarm at one moment. Any leading axes of the positions are separate runs."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.planar import as_complex


def formation_error(positions: Array, shape: Array) -> Array:
    """The RMS distance in m of (..., N, D) positions from the (N, D) `shape`.

    It is taken after the best rigid alignment, with reflection allowed.
    """
    if shape.shape[1] == 2:
        return _planar_error(as_complex(positions), as_complex(shape))
    actual = positions - positions.mean(axis=-2, keepdims=True)
    wanted = shape - shape.mean(axis=0)
    left, _, right = np.linalg.svd(wanted.T @ actual)
    return np.sqrt(((actual - wanted @ (left @ right)) ** 2).sum(axis=(-2, -1)) / len(shape))


def _planar_error(positions: Array, shape: Array) -> Array:
    """`formation_error` for 2-D points as complex numbers, which needs no SVD and so is far quicker."""
    actual, wanted = positions - positions.mean(axis=-1, keepdims=True), shape - shape.mean()
    direct, mirrored = actual @ wanted.conj(), actual @ wanted
    is_direct = (abs(direct) >= abs(mirrored))[..., None]
    turn = np.exp(1j * np.angle(np.where(is_direct, direct[..., None], mirrored[..., None])))
    misfit = actual - turn * np.where(is_direct, wanted, wanted.conj())
    return np.sqrt((misfit.real**2 + misfit.imag**2).mean(axis=-1))


def normalised_errors(errors: Array, covariances: Array) -> Array:
    """The NEES eᵀ Σ⁻¹ e / D of each of (E, D) errors with (E, D, D) covariances.

    It averages 1 for a filter whose covariances are right.
    """
    return (errors * np.linalg.solve(covariances, errors[..., None])[..., 0]).mean(axis=-1)
