"""Conversions between vectors and range, bearing and elevation."""

import math

import numpy as np

from relfc_ros.arrays import Array


def to_cartesian(polar: Array) -> tuple[Array, Array]:
    """Convert (n, 3) rows of range, bearing and elevation to (n, 3) vectors and their (n, 3, 3) Jacobians."""
    flat: list[float] = []
    for r, bearing, elevation in polar.tolist():  # a sensor gives too few rows for NumPy to pay
        cos_b, sin_b = math.cos(bearing), math.sin(bearing)
        cos_e, z = math.cos(elevation), math.sin(elevation)
        x, y = cos_e * cos_b, cos_e * sin_b
        flat += (r * x, x, -r * y, -r * z * cos_b)
        flat += (r * y, y, r * x, -r * z * sin_b)
        flat += (r * z, z, 0.0, r * cos_e)
    both = np.array(flat).reshape(-1, 3, 4)
    return both[:, :, 0], both[:, :, 1:]


def to_polar(vectors: Array) -> Array:
    """Convert (n, 3) vectors to (n, 3) rows of range, bearing and elevation. The angles are in rad."""
    x, y, z = vectors.T
    level = np.hypot(x, y)
    return np.array([np.hypot(level, z), np.arctan2(y, x), np.arctan2(z, level)]).T
