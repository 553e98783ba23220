"""Generates the built-in shapes (circle, grid, wedge, line and cube) from a count and a spacing."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError


def _circle(count: int) -> Array:
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * np.sin(np.pi / count))


def _grid(count: int) -> Array:
    """Rows of a square lattice; the last may be short."""
    row, column = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    return np.column_stack([column, row])


def _wedge(count: int) -> Array:
    """A V of 60 degrees that points along x, with the first agent at its tip."""
    index = np.arange(count)
    rank, side = (index + 1) // 2, np.where(index % 2, 1, -1)
    return np.column_stack([-rank * np.sqrt(3) / 2, side * rank / 2])


def _line(count: int) -> Array:
    return np.arange(count)[:, None]


def _cube(count: int) -> Array:
    """A cubic lattice grown from one corner, so that any count of four or more spans 3-D."""
    side = int(np.ceil(np.cbrt(count)))
    lattice = np.indices((side,) * 3).reshape(3, -1).T
    return lattice[np.lexsort((lattice.sum(axis=1), lattice.max(axis=1)))[:count]]


_UNIT_SHAPES = {"circle": _circle, "grid": _grid, "wedge": _wedge, "line": _line, "cube": _cube}
KINDS = tuple(_UNIT_SHAPES)


def named_shape(kind: str, count: int, spacing: float, dimension: int) -> Array:
    """Return the centred positions (count, dimension) of a built-in shape.

    Nearest neighbours are `spacing` metres apart. In 3-D every kind but the cube lies in the plane z = 0.
    """
    if kind not in _UNIT_SHAPES:
        raise InputError(f"there is no shape named {kind!r}; use one of {', '.join(KINDS)}")
    if count < 2:
        raise InputError(f"a {kind} has count {count}; use 2 or more")
    if not 0 < spacing < np.inf:
        raise InputError(f"a {kind} has spacing {spacing}; use a positive distance in metres")
    points = _UNIT_SHAPES[kind](count) * float(spacing)
    if points.shape[1] > dimension:
        raise InputError(f"a {kind} does not fit in {dimension}-D; set dimension: 3, or use a grid")
    return np.pad(points - points.mean(axis=0), ((0, 0), (0, dimension - points.shape[1])))
