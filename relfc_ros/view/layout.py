"""Places things in a picture by least squares: robots from their estimates, and a shape over the robots."""

import math

import numpy as np
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from scipy.sparse.linalg import spsolve

from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import yaw_rotation
from relfc_ros.view.snapshot import Beliefs

_VARIANCES = (1e-4, 1e2)  # m²: the range of the layout's weights, which keeps it well conditioned
_ANCHOR = 1e-6  # 1/m²: the layout's pull towards where the robots last were


def layout_shifts(positions: Array, free: Array, beliefs: Beliefs) -> Array:
    """Return the shifts s (F, D) that best fit the `free` robots' positions to the estimates.

    They minimise Σ |p_j - p_i - z_ij|² / tr P_ij + ε |s|².

    The tiny ε holds the centre of any group that no estimate ties to a robot with ground truth.
    """
    observers, targets, offsets, covariances = beliefs
    robots = sparse.identity(len(positions), format="csr")
    incidence = robots[targets] - robots[observers]
    weights = sparse.diags(1 / covariances.trace(axis1=1, axis2=2).clip(*_VARIANCES))
    weighted = incidence[:, free].T @ weights
    normal = weighted @ incidence[:, free] + _ANCHOR * sparse.identity(len(free))
    return spsolve(normal.tocsc(), weighted @ (offsets - incidence @ positions)).reshape(len(free), -1)


def laid_over(shape: Array, positions: Array, chosen: Array, heading: float) -> Array:
    """The (N, D) `shape`, moved to fit the `chosen` rows of `positions`.

    It is turned to `heading`. If that is NaN, it is turned or mirrored to fit, as for the formation error.
    """
    wanted, centre = shape - shape[chosen].mean(axis=0), positions[chosen].mean(axis=0)
    if math.isnan(heading):
        return centre + wanted @ orthogonal_procrustes(wanted[chosen], positions[chosen] - centre)[0]
    return centre + wanted @ yaw_rotation(heading, shape.shape[1]).T


def nearest_shape(shapes: Array, positions: Array, chosen: Array) -> Array:
    """That of (S, N, D) shapes which fits the `chosen` rows of `positions` best, at its best size."""
    actual = positions[chosen] - positions[chosen].mean(axis=0)
    wanted = shapes[:, chosen] - shapes[:, chosen].mean(axis=1, keepdims=True)
    overlaps = np.linalg.svd(wanted.transpose(0, 2, 1) @ actual, compute_uv=False).sum(axis=1)
    sizes = overlaps / np.maximum((wanted**2).sum(axis=(1, 2)), 1e-12)
    best = np.argmax(sizes * overlaps)
    return sizes[best] * shapes[best]
