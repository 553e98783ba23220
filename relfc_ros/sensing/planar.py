"""Level vectors as complex numbers, so that turning one is multiplying it."""

import numpy as np

from relfc_ros.arrays import Array

_AXES = np.array([1, 1j])


def as_complex(vectors: Array) -> Array:
    """The x and y of (..., 2 or 3) vectors as complex numbers."""
    return vectors[..., :2].astype(float, order="C").view(complex)[..., 0]


def as_vectors(numbers: Array, dimension: int = 2) -> Array:
    """Complex numbers as (..., D) vectors, with any z at zero."""
    vectors = np.zeros((*numbers.shape, dimension))
    vectors[..., 0], vectors[..., 1] = numbers.real, numbers.imag
    return vectors


def listed(vector: complex | None) -> list[float]:
    """Its x and y for a message, or nothing."""
    return [] if vector is None else [vector.real, vector.imag]


def as_matrices(numbers: Array, dimension: int = 2) -> Array:
    """The (n, D, 2) matrices that multiply a level vector by each of n complex numbers."""
    return as_vectors(numbers[:, None] * _AXES, dimension).transpose(0, 2, 1)
