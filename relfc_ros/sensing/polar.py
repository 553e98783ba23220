"""Conversions between vectors and range, bearing and elevation."""

import numpy as np

from relfc_ros.arrays import Array


def to_cartesian(polar: Array) -> tuple[Array, Array]:
    """Convert (n, 3) rows of range, bearing and elevation to (n, 3) vectors and their (n, 3, 3) Jacobians."""
    distance = polar[:, :1]
    (cos_b, cos_e), (sin_b, sin_e) = np.cos(polar[:, 1:]).T, np.sin(polar[:, 1:]).T
    direction = np.array([cos_e * cos_b, cos_e * sin_b, sin_e]).T
    jacobians = np.empty((len(polar), 3, 3))
    jacobians[:, :, 0] = direction
    jacobians[:, :, 1] = distance * np.array([-cos_e * sin_b, cos_e * cos_b, 0 * sin_e]).T
    jacobians[:, :, 2] = distance * np.array([-sin_e * cos_b, -sin_e * sin_b, cos_e]).T
    return distance * direction, jacobians


def to_polar(vectors: Array) -> Array:
    """Convert (n, 3) vectors to (n, 3) rows of range, bearing and elevation. The angles are in rad."""
    x, y, z = vectors.T
    level = np.hypot(x, y)
    return np.array([np.hypot(level, z), np.arctan2(y, x), np.arctan2(z, level)]).T
