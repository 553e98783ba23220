"""The constant matrices that map robots to the filter's state and to its sightings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array


class Layout(NamedTuple):
    incidence: Array  # (n, M): sighting = incidence @ positions
    matrix: Array  # (nD, MD): the same on the stacked state; the paper's H with T = 1
    is_identity: bool


def layout(observers: tuple[int, ...], targets: tuple[int, ...], others: int, dimension: int) -> Layout:
    small = len(targets) * others * dimension**2 <= 4096  # which bounds the cache at 10 MB
    return (_cached_layout if small else _layout)(observers, targets, others, dimension)


def _layout(observers: tuple[int, ...], targets: tuple[int, ...], others: int, dimension: int) -> Layout:
    rows = np.arange(len(targets))
    incidence = np.zeros((len(targets), others + 1))
    incidence[rows, list(targets)] = 1.0
    incidence[rows, list(observers)] -= 1.0
    incidence = incidence[:, 1:].copy()
    is_identity = not any(observers) and targets == tuple(range(1, others + 1))
    return Layout(incidence, on_each_axis(incidence, dimension), is_identity)


_cached_layout = lru_cache(maxsize=256)(_layout)


def on_each_axis(matrix: Array, dimension: int) -> Array:
    """matrix ⊗ I, several times as fast as numpy.kron."""
    result = np.zeros((matrix.shape[0] * dimension, matrix.shape[1] * dimension))
    for axis in range(dimension):
        result[axis::dimension, axis::dimension] = matrix
    return result


def relative_to_owner(covariance: Array) -> Array:
    """Bᵢᵀ C Bᵢ: a covariance over robots 0..M, as one over the M differences from robot 0."""
    return covariance[1:, 1:] - (covariance[1:, :1] + covariance[:1, 1:]) + covariance[0, 0]


@lru_cache(maxsize=512)
def diagonal_blocks(count: int, size: int) -> Array:
    """(count, size, size): the flat indices of a square matrix's diagonal blocks."""
    index = np.arange(count * size).reshape(count, size)
    return index[:, :, None] * (count * size) + index[:, None, :]
