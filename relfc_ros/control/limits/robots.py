"""Keeps robots apart, by a control barrier function on a robot's own estimates. Not safety certified."""

import math
from itertools import starmap

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier, Limit, Surroundings
from relfc_ros.control.limits.speed import SpeedLimit, closing_speed
from relfc_ros.settings.robot_settings import RobotSettings

_MARGIN_SIGMAS, _LEAST_SIGMAS = 5.0, 2.5
_ROOM_SHARE = 0.6  # of what the shape leaves beyond the safe distance
_LARGEST_MARGIN = 0.5  # m, or a robot long out of sight would push all others away


class RobotLimit(Limit):
    """One row for each robot nearby, in direction n and with clearance h = distance - safe_distance - margin.

    This robot keeps to n·u ≤ α h / 2 + v, where v is the speed at which the other drives away. The other does
    the same or stands still, so h shrinks no faster than exp(-α t). The margin grows with the estimate's
    uncertainty, but less in a tight shape, whose robots would block each other at their places.
    v counts only in a steered formation: in a jam, it would let a robot chase one that yields.
    """

    is_robot = True

    def __init__(self, settings: RobotSettings) -> None:
        self._control, self._max_speed = settings.control, SpeedLimit(settings).speed
        self._safe_distance = settings.control.safe_distance or 0.0

    def rows(self, surroundings: Surroundings) -> Barrier | None:
        positions, covariances = surroundings.robots
        lengths = list(starmap(math.hypot, positions.tolist()))
        nearest = min([1e6, *lengths]) - self._safe_distance - _LARGEST_MARGIN
        if closing_speed(self._control, nearest) >= self._max_speed:
            return None
        distances = np.array(lengths) + 1e-12
        normals = positions / distances[:, None]
        sigmas = np.sqrt(np.einsum("ni,nij,nj->n", normals, covariances, normals))
        gaps = distances - self._safe_distance
        room = _ROOM_SHARE * (surroundings.spacing - self._safe_distance)
        margins = np.clip(room, _LEAST_SIGMAS * sigmas, _MARGIN_SIGMAS * sigmas)
        bounds = closing_speed(self._control, gaps - np.minimum(margins, _LARGEST_MARGIN))
        if surroundings.velocities is not None and surroundings.is_steered:
            receding = (normals * surroundings.velocities).sum(axis=1)
            bounds = bounds + np.clip(receding, 0.0, self._following_speed(gaps, surroundings.ages))
        return Barrier(normals, bounds) if len(normals) else None

    def _following_speed(self, gaps: Array, ages: Array | float) -> Array:
        """The most of v that counts: a speed from which it can stop within half the gap, should the other."""
        control, room = self._control, np.maximum(gaps, 0.0) / 2
        speeds = room / (ages + control.period + control.lag)
        if control.max_acceleration:
            return np.minimum(speeds, np.sqrt(control.max_acceleration * room))
        return speeds
