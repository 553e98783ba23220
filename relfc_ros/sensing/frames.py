"""Rotations between a sensor, a robot's body and the common frame."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

_HISTORY = 2000  # samples: the longest window at 200 Hz


class Attitude(NamedTuple):
    """A body's orientation as its IMU reports it, or as its odometry does, with a velocity."""

    stamp: float
    rpy: tuple[float, float, float]
    velocity: tuple[float, float, float] | None = None  # in the body frame


def wrap(angle: float) -> float:
    """The same angle within ±π."""
    return math.remainder(angle, math.tau)


def yaw_rotation(yaw: float, dimension: int) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])[:dimension, :dimension]


def rotation(rpy: Sequence[float]) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll), as in REP-103. By hand, since it runs for every measurement."""
    (cr, cp, cy), (sr, sp, sy) = map(math.cos, rpy), map(math.sin, rpy)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def padded(vector: Sequence[float]) -> Array:
    """A 2-D or 3-D vector as a 3-D one."""
    return np.array([*vector, 0.0][:3])


class AttitudeHistory:
    """Recent orientations in the common frame, to look up the one at a measurement's time."""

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
        """Roll, pitch and yaw, or None if no sample is within the timeout.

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
