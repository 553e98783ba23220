"""The posts and walls of a simulated room. All are upright and endless, so only x and y matter."""

import math
from itertools import pairwise

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.planar import as_complex, as_vectors
from relfc_ros.settings.rehearsal import SimulationSettings

_SIDES = 24  # of a post, as it is drawn


class Room:
    """Says how far things are from the obstacles. It is false if there are none.

    Points of the floor are complex numbers here, which makes the geometry short.
    """

    def __init__(self, simulation: SimulationSettings) -> None:
        self._centres = np.array([complex(*post.at) for post in simulation.posts])
        self._radii = np.array([post.diameter / 2 for post in simulation.posts])
        pieces = [piece for wall in simulation.walls for piece in pairwise(wall)]
        self._starts = np.array([complex(*start) for start, _ in pieces])
        self._spans = np.array([complex(*end) for _, end in pieces]) - self._starts

    def __bool__(self) -> bool:
        return bool(len(self._centres) or len(self._starts))

    def clearances(self, positions: Array) -> Array:
        """From each of (n, D) `positions` to the nearest obstacle, in m. It is negative inside a post."""
        points = as_complex(positions)[:, None]
        offsets = points - self._starts
        shares = np.clip((offsets * self._spans.conj()).real / (abs(self._spans) ** 2 + 1e-300), 0, 1)
        gaps = [abs(points - self._centres) - self._radii, abs(offsets - shares * self._spans)]
        return np.concatenate(gaps, axis=1).min(axis=1, initial=math.inf)

    def distances(self, origins: Array, directions: Array) -> Array:
        """Along (n,) complex unit `directions` from their `origins` to the first obstacle, or infinity."""
        starts = (self._starts - origins[:, None]) * directions[:, None].conj()  # each ray is now the x axis
        spans = self._spans * directions[:, None].conj()
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = -starts.imag / spans.imag
            along = starts.real + shares * spans.real
        walls = np.where((abs(shares - 0.5) <= 0.5 + 1e-9) & (along >= 0), along, math.inf)
        posts = to_circles(origins, directions, self._centres, self._radii)
        return np.minimum(walls.min(axis=1, initial=math.inf), posts)

    def separates(self, first: Array, second: Array) -> Array:
        """Whether an obstacle lies between each of (n, D) positions and its partner."""
        lines = as_complex(second - first) + 1e-12
        return self.distances(as_complex(first), lines / abs(lines)) < abs(lines)

    def outlines(self, dimension: int) -> Array:
        """(n, 2, dimension): both ends of each stroke that draws the obstacles on the floor."""
        rings = self._centres[:, None] + np.outer(
            self._radii, np.exp(1j * np.linspace(0, math.tau, _SIDES + 1))
        )
        starts = np.concatenate([self._starts, rings[:, :-1].ravel()])
        ends = np.concatenate([self._starts + self._spans, rings[:, 1:].ravel()])
        return as_vectors(np.stack([starts, ends], axis=1), dimension)


def to_circles(origins: Array, directions: Array, centres: Array, radii: Array | float) -> Array:
    """As `Room.distances`, to circles. It is 0 from inside one."""
    offsets = (centres - origins[:, None]) * directions[:, None].conj()
    squares = np.square(radii) - offsets.imag**2
    chords = np.sqrt(np.maximum(squares, 0.0))
    is_hit = (squares >= 0) & (offsets.real + chords >= 0)
    return np.where(is_hit, np.maximum(offsets.real - chords, 0.0), math.inf).min(axis=1, initial=math.inf)
