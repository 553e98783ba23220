"""Arithmetic on one 2-D or 3-D vector, as a plain list.

An agent does hundreds of these in a step. Written out, they are several times as fast as NumPy or a loop.
"""

from collections.abc import Sequence
from operator import mul

Vector = Sequence[float]


def difference(a: Vector, b: Vector) -> list[float]:
    """a - b."""
    if len(a) == 2:
        return [a[0] - b[0], a[1] - b[1]]
    return [a[0] - b[0], a[1] - b[1], a[2] - b[2]]


def added(a: Vector, b: Vector, factor: float = 1.0) -> list[float]:
    """a + factor · b, such as a position after a velocity has held for a time."""
    if len(a) == 2:
        return [a[0] + b[0] * factor, a[1] + b[1] * factor]
    return [a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor]


def dot(a: Vector, b: Vector) -> float:
    return sum(map(mul, a, b))
