"""One turn of a laser, laid out in its robot's odometry frame. Places are complex numbers, in m."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from relfc_ros.arrays import Array
from relfc_ros.sensing.laser import Returns
from relfc_ros.sensing.planar import as_vectors

_JUMP, _JUMP_SHARE = 0.08, 0.02  # m, and of the range: how far apart two returns of one thing may be
_WIDEST_BLOB, _MOST_BLOBS = 0.45, 80  # m, and how many of the nearest count
_BESIDE = 2  # rays that may drop out without a gap being taken for open space
_FADING = 0.97  # of the laser's range, beyond which walls break up
_FARTHEST = 7.0  # m. Some drivers declare far more than their lasers reach.
_SURE = 0.8  # of that range, within which it does not miss a wall


class Blobs(NamedTuple):
    """The n narrow things that stand before whatever is beside them: robots, posts and legs."""

    faces: Array  # (n,): the mean of each one's returns
    sights: Array  # (n,): from the laser to that
    widths: Array  # (n,): from its first return to its last, in m
    rays: Array  # (n,): how many returns it has
    times: Array  # (n,)

    def centres(self, diameters: Array | float) -> Array:
        """Their centres, if they are round and so thick. The mean of a half circle is πR/4 before that."""
        return self.faces + self.sights / abs(self.sights) * (math.pi / 8) * diameters

    def select(self, rows: Array) -> "Blobs":
        return Blobs(*(array[rows] for array in self))


@dataclass(frozen=True, eq=False)
class Sweep:
    """`returns` as `points`, each placed by the robot's pose at the time of its ray."""

    returns: Returns
    time: float  # when it ended
    position: complex  # of the robot then
    yaw: float
    turn_rate: float  # in rad/s
    points: Array  # (n,)
    sights: Array  # (n,): from the laser to each
    times: Array  # (n,)

    @cached_property
    def origin(self) -> complex:
        """The laser's place at the end."""
        return self.position + cmath.rect(1, self.yaw) * self.returns.mount

    @property
    def sure_range(self) -> float:
        return _SURE * min(self.returns.farthest, _FARTHEST)

    @cached_property
    def tree(self) -> cKDTree:
        return tree_of(self.points)

    @cached_property
    def is_slight(self) -> Array:
        """(n,): whether a return is of something that at most two rays met, as a stray from sunlight is."""
        return np.bincount(self._clusters)[self._clusters] <= 2

    @cached_property
    def is_wide(self) -> Array:
        """(n,): whether a return is of something wider than any blob."""
        return self._widths[self._clusters] > _WIDEST_BLOB

    @cached_property
    def blobs(self) -> Blobs:
        (firsts, lasts), clusters, count = self._ends, self._clusters, len(self.points)
        ranges, beside = abs(self.sights), (_BESIDE + 1.5) * self._step
        is_blob = (self._widths <= _WIDEST_BLOB) & (ranges[firsts] < _FADING * self.returns.farthest)
        for own, other in ((firsts, firsts - 1), (lasts, (lasts + 1) % max(count, 1))):
            is_next = abs(np.angle(self.returns.vectors[other] / self.returns.vectors[own])) < beside
            is_blob &= ~is_next | (ranges[other] > ranges[own]) | (clusters[other] == clusters[own])
        chosen = np.flatnonzero(is_blob)
        chosen = chosen[np.argsort(ranges[firsts[chosen]])[:_MOST_BLOBS]]
        rays, members = np.bincount(clusters)[chosen], clusters == chosen[:, None]
        faces, sights, times = (members @ each / rays for each in (self.points, self.sights, self.times))
        return Blobs(faces, sights, self._widths[chosen], rays, times)

    def reach(self, places: Array) -> Array:
        """How far the rays toward each place got, in m; infinity where they met nothing."""
        return self._reaches[self._bins(places)]

    def can_see(self, places: Array) -> Array:
        """Whether each place is neither too close to the laser, nor on a blind side."""
        sights = places - self.origin
        is_seen = abs(sights) > self.returns.nearest
        for side in self.returns.blind_sides:
            is_seen &= ~side.covers(np.angle(sights) - self.yaw)
        return is_seen

    @cached_property
    def _clusters(self) -> Array:
        """(n,): the number of the thing that each return is of. One may lie across the array's ends."""
        is_first = self._is_first
        return (np.cumsum(is_first) - 1) % max(int(is_first.sum()), 1)

    @cached_property
    def _is_first(self) -> Array:
        steps = abs(self.points - np.concatenate([self.points[-1:], self.points[:-1]]))
        is_first = steps > _JUMP + _JUMP_SHARE * abs(self.sights)
        shares = self.returns.shares
        angles = (shares - np.concatenate([shares[-1:], shares[:-1]])) % 1 * self.returns.span
        is_first |= angles > (2 * _BESIDE + 1.5) * self._step
        is_first[:1] |= not is_first.any()
        return is_first

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        """The first and the last return of each cluster."""
        firsts = np.flatnonzero(self._is_first)
        return firsts, np.concatenate([firsts[1:], firsts[:1]]) - 1

    @cached_property
    def _widths(self) -> Array:
        """Of each cluster. One that bends round the robot has its ends close together, but is wide."""
        (firsts, lasts), spans = self._ends, np.bincount(self._clusters) * self.returns.increment
        return np.where(spans < math.pi, abs(self.points[lasts] - self.points[firsts]), math.inf)

    @cached_property
    def _reaches(self) -> Array:
        reaches = np.full(self._bin_count, math.inf)
        np.minimum.at(reaches, self._bins(self.points), abs(self.points - self.origin))
        around = np.concatenate([reaches[-_BESIDE:], reaches, reaches[:_BESIDE]])
        return np.minimum.reduce([around[shift : shift + len(reaches)] for shift in range(2 * _BESIDE + 1)])

    @property
    def _step(self) -> float:
        """The angle between two rays, or a degree if they are closer."""
        return max(self.returns.increment, math.radians(1))

    @property
    def _bin_count(self) -> int:
        return max(round(math.tau / self._step), 2 * _BESIDE)

    def _bins(self, places: Array) -> Array:
        angles = np.angle(places - self.origin)
        return np.rint(angles * (self._bin_count / math.tau)).astype(int) % self._bin_count


def tree_of(places: Array) -> cKDTree:
    return cKDTree(as_vectors(places), balanced_tree=False, compact_nodes=False)


def nearest_in(tree: cKDTree, places: Array, within: float) -> tuple[Array, Array]:
    """For each place, the distance to the tree's nearest and its index; infinity if none is `within`."""
    return tree.query(as_vectors(places), distance_upper_bound=within)


def sample(places: Array, most: int) -> Array:
    """Every so many of the places, so that there are at `most` this many."""
    return places[:: len(places) // most + 1]
