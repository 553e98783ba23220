"""Keeps a robot clear of what its laser sees, by the barrier that keeps robots apart."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier, Limit, Surroundings
from relfc_ros.control.limits.speed import SpeedLimit, approach_speed
from relfc_ros.settings.robot_settings import RobotSettings

_SECTORS = 36  # of the circle. Each gives one row, for its nearest point.
MARGIN = 0.02  # m, for the noise of a ray and the motion since it was taken
_PATIENCE = 5.0  # s of backing away from something in vain
_NOISE = 0.03  # m by which such a thing may seem to come nearer


class ObstacleLimit(Limit):
    """Rows n·u ≤ α h for the points nearby, with h = distance - obstacle_distance - margin.

    Two robots share α h. An obstacle takes no share, so the robot may use it all, and must do all the
    backing off. In 3-D an obstacle is taken to be upright and endless.

    What stays too near however the robot backs away is probably a part of it. The robot then `is_crowded`:
    it still gets no nearer, but backs away only if that thing does come nearer. Call `rows` once a step.
    """

    moves_a_parked_robot = True

    def __init__(self, settings: RobotSettings) -> None:
        self._control, self._max_speed = settings.control, SpeedLimit(settings).speed
        self._distance = (settings.control.obstacle_distance or 0.0) + MARGIN
        self._breached = 0.0  # s
        self._tolerated = 0.0  # m

    def rows(self, surroundings: Surroundings) -> Barrier | None:
        distances = np.hypot(*surroundings.points.T) + 1e-12
        bounds = approach_speed(self._control, distances - self._distance)
        nearest = distances.min(initial=math.inf)
        if not self.is_crowded:
            self._tolerated = nearest - _NOISE
        self._breached = self._breached + self._control.period if nearest < self._distance - MARGIN else 0.0
        self.is_crowded = self._breached > _PATIENCE
        if self.is_crowded:
            bounds = np.maximum(
                bounds, approach_speed(self._control, distances - self._tolerated).clip(max=0)
            )
        return nearest_rows(
            surroundings.points, bounds, self._max_speed, surroundings.robots.positions.shape[1]
        )


def nearest_rows(points: Array, bounds: Array, speed: float, dimension: int) -> Barrier | None:
    """A row for the nearest of the (k, 2) points in each sector, of those whose bounds are under `speed`."""
    near = np.flatnonzero(bounds < speed)
    if not len(near):
        return None
    points, bounds = points[near], bounds[near]
    distances = np.hypot(*points.T) + 1e-12
    near = np.argsort(distances)
    sectors = np.floor(np.arctan2(points[near, 1], points[near, 0]) * (_SECTORS / math.tau))
    near = near[np.unique(sectors, return_index=True)[1]]
    normals = np.zeros((len(near), dimension))
    normals[:, :2] = points[near] / distances[near, None]
    return Barrier(normals, bounds[near])
