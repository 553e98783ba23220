"""The constant matrices that map robots to the filter's state and to its sightings."""

from functools import lru_cache

import numpy as np

from relfc_ros.arrays import Array

_ONES = [np.ones(size) for size in range(4)]


def incidence(observers: tuple[int, ...], targets: tuple[int, ...], others: int, dimension: int) -> Array:
    """(nD, MD): the map from M stacked positions to the vectors from each of `observers` to its target.

    It is the paper's H with T = 1. `others` is M.
    """
    picks = _picks(others, dimension)
    matrix = picks.take(targets, 0)
    if any(observers):
        matrix -= picks.take(observers, 0)
    return matrix.reshape(-1, others * dimension)


@lru_cache(maxsize=64)
def _picks(others: int, dimension: int) -> Array:
    """(M + 1, D, MD): for each robot, the rows that pick its position from the state. The owner's are 0."""
    size = others * dimension
    return np.eye(size + dimension, size, -dimension).reshape(others + 1, dimension, size)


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


def traces(matrices: Array) -> Array:
    """The trace of each of (n, K, K) matrices, twice as fast as numpy.trace."""
    return matrices.diagonal(0, 1, 2).dot(_ONES[matrices.shape[1]])


@lru_cache(maxsize=512)
def diagonal_blocks(count: int, size: int, width: int | None = None) -> Array:
    """(count, size, width): the flat indices of a matrix's diagonal blocks, which by default are square."""
    rows, columns = (np.arange(count * each).reshape(count, each) for each in (size, width or size))
    return rows[:, :, None] * columns.size + columns[:, None, :]


def block_diagonal(blocks: Array) -> Array:
    """The (nA, nB) matrix with these (n, A, B) blocks on its diagonal."""
    count, rows, columns = blocks.shape
    matrix = np.zeros((count * rows, count * columns))
    matrix.put(diagonal_blocks(count, rows, columns), blocks)
    return matrix
