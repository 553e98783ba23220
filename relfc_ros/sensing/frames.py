"""Rotations between a sensor, a robot's body and the common frame.

About z, `yaw_rotation` gives one matrix and `rotated` turns one list, both without NumPy's cost for a call.
`yaw_rotations` and `turned` do the same for arrays, with an angle for each row.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

_HISTORY = 2000  # samples: the longest window at 200 Hz


class Attitude(NamedTuple):
    """A body's orientation, as roll, pitch and yaw in rad, from its IMU or its odometry.

    Only odometry gives a velocity.
    """

    stamp: float
    rpy: tuple[float, float, float]
    velocity: tuple[float, float, float] | None = None  # in the body frame


def wrap(angle: float) -> float:
    """Wrap an angle in rad to within ±π."""
    return math.remainder(angle, math.tau)


def yaw_rotation(yaw: float, dimension: int) -> Array:
    """The (D, D) matrix that rotates by `yaw`, in rad, about the z axis."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])[:dimension, :dimension]


def yaw_rotations(yaws: Array, dimension: int) -> Array:
    """The (n, D, D) matrices that rotate by each of `yaws` about the z axis."""
    matrices = np.zeros((len(yaws), dimension, dimension))
    matrices[:, -1, -1] = 1.0
    matrices[:, 0, 0] = matrices[:, 1, 1] = np.cos(yaws)
    matrices[:, 1, 0] = sines = np.sin(yaws)
    matrices[:, 0, 1] = -sines
    return matrices


def turned(vectors: Array, angles: Array) -> Array:
    """Each of (n, 2 or 3) vectors, rotated about z by its angle."""
    if not np.count_nonzero(angles):
        return vectors
    cos, sin = np.cos(angles), np.sin(angles)
    result = vectors.copy()
    result[:, 0] = cos * vectors[:, 0] - sin * vectors[:, 1]
    result[:, 1] = sin * vectors[:, 0] + cos * vectors[:, 1]
    return result


def rotated(vector: Sequence[float], yaw: float) -> list[float]:
    """One 2-D or 3-D vector, rotated about z. At this size, a plain list is quicker than NumPy."""
    if not yaw:
        return [*vector]
    x, y, *rest = vector
    cos, sin = math.cos(yaw), math.sin(yaw)
    return [cos * x - sin * y, sin * x + cos * y, *rest]


def rotation(rpy: Sequence[float]) -> Array:
    """The (3, 3) rotation matrix Rz(yaw) Ry(pitch) Rx(roll), as in REP-103.

    It is written out by hand for speed, since it runs for every measurement.
    """
    (cr, cp, cy), (sr, sp, sy) = map(math.cos, rpy), map(math.sin, rpy)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def padded(vectors: Sequence[float] | Array) -> Array:
    """Return a 2-D or 3-D vector, or (..., D) of them, in 3-D, with z = 0 where there is none."""
    vectors = np.asarray(vectors)
    spatial = np.zeros((*vectors.shape[:-1], 3))
    spatial[..., : vectors.shape[-1]] = vectors
    return spatial


class AttitudeHistory:
    """Keeps a body's recent orientations, so that the one at a measurement's time can be looked up.

    `yaw_offset`, in rad, is added to each yaw to bring it into the common frame. `timeout` is in s.
    """

    def __init__(self, yaw_offset: float, timeout: float) -> None:
        self._yaw_offset = yaw_offset
        self._timeout = timeout
        self._times: list[float] = []
        self._angles: list[tuple[float, float, float]] = []

    def add(self, time: float, rpy: Sequence[float]) -> None:
        index = bisect_left(self._times, time)
        if index < len(self._times) and self._times[index] == time:
            return
        self._times.insert(index, time)
        self._angles.insert(index, (rpy[0], rpy[1], rpy[2] + self._yaw_offset))
        del self._times[:-_HISTORY], self._angles[:-_HISTORY]

    def at(self, time: float) -> Sequence[float] | None:
        """Return roll, pitch and yaw at `time`, or None if no sample is within the timeout of it.

        It interpolates between samples, and extrapolates by at most two sample intervals.
        """
        times = self._times
        later = min(bisect_left(times, time), len(times) - 1)
        earlier = max(later - 1, 0)
        if not times or min(abs(time - times[earlier]), abs(time - times[later])) > self._timeout:
            return None
        if later == earlier:
            return self._angles[0]
        share = min((time - times[earlier]) / (times[later] - times[earlier]), 3.0)
        return [a + share * wrap(b - a) for a, b in zip(self._angles[earlier], self._angles[later])]
