"""The constant matrices that map robots to the filter's state and to its sightings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array


class Incidence(NamedTuple):
    """The linear map from the M tracked positions to n vectors between robots."""

    of_robots: Array  # (n, M): vectors = of_robots @ positions
    of_state: Array  # (nD, MD): the same on the stacked positions; the paper's H with T = 1
    is_identity: bool


def incidence(observers: tuple[int, ...], targets: tuple[int, ...], others: int, dimension: int) -> Incidence:
    """The map to the vectors from each of `observers` to its target. `others` is M."""
    small = len(targets) * others * dimension**2 <= 4096  # which bounds the cache at 10 MB
    return (_cached_incidence if small else _incidence)(observers, targets, others, dimension)


def _incidence(
    observers: tuple[int, ...], targets: tuple[int, ...], others: int, dimension: int
) -> Incidence:
    rows = np.arange(len(targets))
    signs = np.zeros((len(targets), others + 1))
    signs[rows, list(targets)] = 1.0
    signs[rows, list(observers)] -= 1.0
    signs = signs[:, 1:].copy()
    is_identity = not any(observers) and targets == tuple(range(1, others + 1))
    return Incidence(signs, on_each_axis(signs, dimension), is_identity)


_cached_incidence = lru_cache(maxsize=256)(_incidence)


def on_each_axis(matrix: Array, dimension: int) -> Array:
    """matrix ⊗ I, several times as fast as numpy.kron."""
    result = np.zeros((matrix.shape[0] * dimension, matrix.shape[1] * dimension))
    for axis in range(dimension):
        result[axis::dimension, axis::dimension] = matrix
    return result


def relative_to_owner(covariance: Array) -> Array:
    """Bᵢᵀ C Bᵢ: a covariance over robots 0..M, as one over the M differences from robot 0."""
    return covariance[1:, 1:] - (covariance[1:, :1] + covariance[:1, 1:]) + covariance[0, 0]


def spatial_kernel(places: Array, length: float) -> Array:
    """The correlations exp(-d²/2ℓ²) between (N, D) places. With a `length` of 0 they are independent."""
    if not length:
        return np.eye(len(places))
    squares = sum((axis[:, None] - axis) ** 2 for axis in places.T)
    return np.exp(-squares / (2 * length**2))


@lru_cache(maxsize=512)
def diagonal_blocks(count: int, size: int) -> Array:
    """(count, size, size): the flat indices of a square matrix's diagonal blocks."""
    index = np.arange(count * size).reshape(count, size)
    return index[:, :, None] * (count * size) + index[:, None, :]
