"""Follows a robot's pose in the room, by matching its sweeps to keyframes. Places are complex numbers."""

import cmath
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.sweep import Sweep, nearest_in, sample, tree_of

_CELL, _NEIGHBOURS, _PATCH = (
    0.06,
    5,
    0.4,
)  # a keyframe's grid in m, and the cells and radius that give a normal
_STRAIGHT = 0.85  # how much of their spread must be along one line
_FEWEST_CELLS, _FEWEST_POSTS = 30, 4  # for a keyframe. Less could be a person or a cart.
_SPACING, _MOST_KEYFRAMES = 0.75, 1000  # m between keyframes
_MASK = 0.3  # m round a robot
_POINTS, _REACH, _POST_REACH = 100, 0.2, 0.12  # that are matched, and how far from their partners, in m
_SCALE = 0.03  # m of misfit, at which a point counts half
_POST_WEIGHT, _WHEELS = 2.0, 3.0  # in points
_LEAST_SUPPORT = 1.5  # points, without which a direction is left to the wheels
_STEPS, _SETTLED = 4, 0.01  # at most, and the m or rad at which they end
_FASTEST_TURN, _CALM = 1.0, 0.4  # rad/s for a match, and for a keyframe
_WELL_MATCHED, _UNMATCHED, _PATIENCE = 0.6, 0.3, 3  # shares of a sweep's points, and sweeps
_STEADY = 0.05  # m and rad by which odometry may be off in one sweep
_FRESH = 2.0  # s for which a match vouches for the heading


class Fix(NamedTuple):
    """What the room has shown odometry to have missed, since the robot's start."""

    slip: complex = 0j  # of its way, along its own axes at each time, in m
    turn: float = 0.0  # in rad
    holds_until: float = -math.inf  # for as long, the heading is tied to the room


class _Keyframe:
    """The `walls` and `posts` that were seen from one `position`, in the room's frame."""

    def __init__(self, position: complex, walls: Array, posts: Array) -> None:
        self.position, self.posts = position, posts
        _, cells = np.unique(np.round(walls / _CELL), return_inverse=True)
        self.walls = (np.bincount(cells, walls.real) + 1j * np.bincount(cells, walls.imag)) / np.bincount(
            cells
        )
        self.has_walls = len(self.walls) >= _FEWEST_CELLS
        self.walls = self.walls[: len(self.walls) * self.has_walls]
        self.tree = tree_of(self.walls)
        self.normals = self._normals() if self.has_walls else self.walls

    def _normals(self) -> Array:
        """A unit normal for each cell on a straight stretch, and 0 for the others."""
        distances, rows = self.tree.query(self.tree.data, _NEIGHBOURS)
        offsets = self.walls[rows] - self.walls[rows].mean(axis=1, keepdims=True)
        moments = (offsets**2).sum(axis=1)  # their angle is twice that of the line
        is_straight = abs(moments) > _STRAIGHT * (abs(offsets) ** 2).sum(axis=1)
        return 1j * np.exp(0.5j * np.angle(moments)) * (is_straight & (distances[:, -1] < _PATCH))


class RoomTracker:
    """Point-to-line matching with the wheels as a prior. It keeps `fix`.

    A sweep is matched to the nearest keyframe and not the latest, so a robot that stands or comes back does
    not drift.
    """

    def __init__(self) -> None:
        self.fix = Fix()
        self._shift = 0j  # a place p of the odometry frame is at p e^(i turn) + shift in the room
        self._keyframes: deque[_Keyframe] = deque(maxlen=_MOST_KEYFRAMES)
        self.misses = 0  # sweeps in a row that were of another place than the robot should be in
        self.is_in_place = False  # whether the last sweep showed the walls where odometry had them

    @property
    def is_lost(self) -> bool:
        return self.misses >= _PATIENCE

    def add(self, sweep: Sweep, robots: Array, trusts_posts: bool) -> None:
        """`robots` are where the others are. If it `trusts_posts`, no other blob is a robot."""
        self.is_in_place = False
        if self.is_lost:
            self._keyframes.clear()
            self.misses = 0
        if abs(sweep.turn_rate) > _FASTEST_TURN:
            return
        walls = _without(sweep.points[sweep.is_wide], robots)
        posts = _without(sweep.blobs.centres(sweep.blobs.widths), robots) if trusts_posts else walls[:0]
        here = self._in_room(sweep.position)
        nearest = min(self._keyframes, key=lambda each: abs(each.position - here), default=None)
        is_due = True
        if nearest and abs(nearest.position - here) < sweep.sure_range / 2:
            before, share = self.fix, self._match(nearest, sweep, sample(walls, _POINTS), posts)
            self.misses = self.misses + 1 if share < _UNMATCHED and self._lacks(sweep, nearest) else 0
            is_firm = share > _WELL_MATCHED and min(len(walls), len(nearest.walls)) >= _FEWEST_CELLS
            self.is_in_place = (
                is_firm and abs(self.fix.slip - before.slip) + abs(self.fix.turn - before.turn) < _STEADY
            )
            is_due = abs(nearest.position - here) > _SPACING or share < _WELL_MATCHED
            is_due |= len(nearest.posts) == 0 < len(posts)
        if is_due and not self.misses and abs(sweep.turn_rate) < _CALM:
            self._keep(
                _Keyframe(self._in_room(sweep.position), self._in_room(walls), self._in_room(posts)), nearest
            )

    def _in_room(self, places: Any) -> Any:
        return places * cmath.rect(1, self.fix.turn) + self._shift

    def _keep(self, new: _Keyframe, nearest: _Keyframe | None) -> None:
        if new.has_walls or len(new.posts) >= _FEWEST_POSTS:
            if nearest and abs(nearest.position - new.position) < _SPACING / 2:
                self._keyframes.remove(nearest)
            self._keyframes.append(new)

    def _lacks(self, sweep: Sweep, keyframe: _Keyframe) -> bool:
        """Whether the rays pass through most of a keyframe's walls, and do not just end before them."""
        walls = (keyframe.walls - self._shift) * cmath.rect(1, -self.fix.turn)
        walls = walls[sweep.can_see(walls) & (abs(walls - sweep.origin) < sweep.sure_range)]
        is_gone = abs(sweep.reach(walls) - abs(walls - sweep.origin)) > _REACH
        is_through = sweep.reach(walls) > abs(walls - sweep.origin) + _REACH
        return len(walls) >= _FEWEST_CELLS and is_gone.mean() > _WELL_MATCHED and is_through.mean() > 0.2

    def _match(self, keyframe: _Keyframe, sweep: Sweep, walls: Array, posts: Array) -> float:
        """Correct the pose, and return the share of the sweep that has partners in the keyframe."""
        pivot, walls, posts = map(self._in_room, (sweep.position, walls, posts))
        change, share, firmness = np.zeros(3), 1.0, 0.0
        for _ in range(_STEPS):
            turn, centre = cmath.rect(1, change[2]), pivot + complex(*change[:2])
            places, partners, normals, share = _pairs(
                keyframe, centre + (walls - pivot) * turn, centre + (posts - pivot) * turn
            )
            step, firmness = _step(places - centre, partners - centre, normals, change)
            change += step
            if abs(step).max() < _SETTLED:
                break
        if share >= _UNMATCHED:
            slip, turn = complex(*change[:2]), self.fix.turn + change[2]
            holds_until = sweep.time + _FRESH if firmness > 2 * _WHEELS else self.fix.holds_until
            self.fix = Fix(self.fix.slip + slip * cmath.rect(1, -turn), turn, holds_until)
            self._shift = pivot + slip - sweep.position * cmath.rect(1, turn)
        return share


def _without(places: Array, robots: Array) -> Array:
    return places[(abs(places[:, None] - robots) > _MASK).all(axis=1)]


def _pairs(keyframe: _Keyframe, walls: Array, posts: Array) -> tuple[Array, Array, Array, float]:
    """Places, their partners, the directions in which they should meet those, and the share that has any."""
    distances, rows = nearest_in(keyframe.tree, walls, _REACH)
    is_paired = distances < math.inf
    places, partners, normals = (
        walls[is_paired],
        keyframe.walls[rows[is_paired]],
        keyframe.normals[rows[is_paired]],
    )
    own, theirs = np.nonzero(abs(posts[:, None] - keyframe.posts) < _POST_REACH)
    axes = math.sqrt(_POST_WEIGHT) * np.repeat([1, 1j], len(own))
    count = len(walls) + len(posts)
    return (
        np.concatenate([places, posts[own], posts[own]]),
        np.concatenate([partners, keyframe.posts[theirs], keyframe.posts[theirs]]),
        np.concatenate([normals, axes]),
        (np.count_nonzero(distances < _REACH / 2) + len(own)) / count if count else 1.0,
    )


def _step(places: Array, partners: Array, normals: Array, so_far: Array) -> tuple[Array, float]:
    """One Gauss-Newton step in x, y and yaw about the origin, and the information that it has on the yaw."""
    misfits = ((partners - places) * normals.conj()).real
    slopes = np.array([normals.real, normals.imag, (normals * places.conj()).imag])
    weighted = slopes / (1 + (misfits / _SCALE) ** 2)
    information, pull = weighted @ slopes.T, weighted @ misfits
    supports, directions = np.linalg.eigh(information[:2, :2])
    firm = np.eye(3)  # noisy normals would otherwise hold a robot back in a corridor
    firm[:2, :2] = (directions * (supports > _LEAST_SUPPORT + 0.01 * supports[1])) @ directions.T
    covariance = np.linalg.inv(firm @ information @ firm + _WHEELS * np.eye(3))
    return covariance @ (firm @ pull - _WHEELS * so_far), 1 / covariance[2, 2]
