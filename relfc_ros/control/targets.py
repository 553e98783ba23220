"""Where the commanded shape has a robot's neighbours, and how their links compare with that."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from relfc_ros.arrays import Array
from relfc_ros.control.place import Place
from relfc_ros.sensing.frames import yaw_rotation

_NEAR = 0.3  # m from its place, within which a link counts as part of the shape
_NO_FIT = 1e9  # added to the misfit when too few neighbours are seen to fix an orientation
_MIRROR = (1.0, -1.0, 1.0)


class ShapeFit(NamedTuple):
    """How the shape lies on the formation's axes at heading 0. Tuples compare, so the best is the least."""

    misfit: float
    is_mirrored: bool
    rotation: tuple[float, ...]  # its axis times its angle, in rad


@lru_cache(maxsize=16)
def orientation_of(fit: ShapeFit, dimension: int) -> Array:
    """The orthogonal (D, D) matrix that takes the shape to where the fit has it."""
    matrix = Rotation.from_rotvec(fit.rotation).as_matrix()
    return (matrix * _MIRROR if fit.is_mirrored else matrix)[:dimension, :dimension]


class Targets:
    """A place's geometry in the blend of shapes that `shares` gives. It never changes.

    The methods take the (M, D) `positions` of the robot's neighbours, along the formation's axes.
    """

    def __init__(self, place: Place, shares: Array) -> None:
        self.places = places = np.einsum("s,smd->md", shares, place.positions)
        self.place, self.shares, self._dimension = place, shares, places.shape[1]
        self.has_place, self._are_members = bool(place.is_member[0]), place.is_member[1:]
        self._linked = np.flatnonzero(place.is_linked).tolist()
        self.own = places[0]  # (D,): from the shape's centre, in m
        self.offsets = places[1:] - places[0]  # (M, D): to each neighbour's place, in m

    @cached_property
    def spacing(self) -> float:
        """The distance to the nearest neighbour's place, in m."""
        return float(np.linalg.norm(self.offsets[self._are_members], axis=1).min(initial=math.inf))

    def missing(self, present: Sequence[bool]) -> list[int]:
        """The rows of the neighbours that the law needs, and that are not `present`."""
        return [row for row in self._linked if not present[row]]

    def orientation(self, positions: Array, chosen: Array | slice) -> tuple[float, Array]:
        """Fit by Procrustes. Returns the relative misfit, and the map from the shape onto the estimates."""
        origin = np.zeros((1, self._dimension))
        actual, wanted = (np.concatenate([origin, points[chosen]]) for points in (positions, self.offsets))
        actual, wanted = actual - actual.mean(axis=0), wanted - wanted.mean(axis=0)
        left, strengths, right = np.linalg.svd(actual.T @ wanted)
        orientation = left @ right
        misfit = ((actual - wanted @ orientation.T) ** 2).sum() / (strengths[-1] + 1e-12)
        is_flat = strengths[-1] <= 1e-6 * strengths[0]
        return min(float(misfit), _NO_FIT) + _NO_FIT * bool(is_flat), orientation

    def fit(self, positions: Array, seen: Array, heading: float) -> ShapeFit:
        """How the shape lies by the robots that are `seen`, other than a stray."""
        seen = seen & self._are_members
        strays, size = self.strays(positions, seen), self._dimension
        if len(strays) == 1 and seen.sum() > size:  # enough remain to fix an orientation
            seen = seen & (np.arange(1, len(seen) + 1) != strays[0])
        misfit, orientation = self.orientation(positions, seen)
        matrix = np.eye(3)
        matrix[:size, :size] = yaw_rotation(-heading, size) @ orientation
        is_mirrored = bool(np.linalg.det(matrix) < 0)
        rotation = Rotation.from_matrix(matrix * _MIRROR if is_mirrored else matrix)
        return ShapeFit(misfit, is_mirrored, tuple(rotation.as_rotvec().tolist()))

    def turn_of(self, positions: Array, chosen: Array, heading: float) -> float:
        """The angle about z from the commanded shape to the `chosen` links that are near their places."""
        wanted = self.offsets @ yaw_rotation(heading, self._dimension).T
        is_near = chosen & self._are_members & (np.linalg.norm(positions - wanted, axis=1) < _NEAR)
        (x, y), (to_x, to_y) = wanted[is_near, :2].T, positions[is_near, :2].T
        return math.atan2(x @ to_y - y @ to_x, x @ to_x + y @ to_y)

    def strays(self, positions: Array, seen: Array) -> list[int]:
        """The robots that could each be the only one out of place, by the distances among those `seen`.

        They are numbered as in `Place`, so 0 is this robot. Of only two, neither can be told to be the one.
        """
        seen = seen & self._are_members
        numbers = np.flatnonzero([True, *seen])
        actual, wanted = (
            np.linalg.norm(points[:, None] - points, axis=2)
            for points in (np.insert(each[seen], 0, 0.0, axis=0) for each in (positions, self.offsets))
        )
        wrong = (abs(actual - wanted) > _NEAR).sum(axis=1)  # for each robot, how many of its distances are
        return numbers[2 * wrong == wrong.sum()].tolist() if len(numbers) > 2 and wrong.any() else []
