"""The measures of a swarm at one moment. Leading axes are runs."""

import math

import numpy as np
from scipy.spatial import cKDTree

from relfc_ros.arrays import Array


def formation_error(positions: Array, shape: Array) -> Array:
    """RMS distance of (..., N, D) from `shape`, after the best rigid alignment, reflection allowed."""
    actual = positions - positions.mean(axis=-2, keepdims=True)
    wanted = shape - shape.mean(axis=0)
    left, _, right = np.linalg.svd(wanted.T @ actual)
    return np.sqrt(((actual - wanted @ (left @ right)) ** 2).sum(axis=(-2, -1)) / len(shape))


def normalised_errors(errors: Array, covariances: Array) -> Array:
    """eᵀ Σ⁻¹ e / D for each of (E, D) errors with (E, D, D) covariances. An honest filter averages 1."""
    return (errors * np.linalg.solve(covariances, errors[..., None])[..., 0]).mean(axis=-1)


def closest_distance(positions: Array) -> float:
    """Between any two of (N, D)."""
    if len(positions) < 2:
        return math.inf
    return float(cKDTree(positions).query(positions, k=2)[0][:, 1].min())
