"""Finds the way past an obstacle: the nearest straight lane that is wide enough for the robot.

It looks a short way ahead and aside, and remembers no map. It is no planner.
"""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.obstacles import MARGIN
from relfc_ros.control.limits.speed import approach_speed
from relfc_ros.settings.robot import ControlSettings

_AHEAD, _AHEAD_TIME = 0.5, 3.0  # m or s, whichever is farther, at which a robot begins to go round
_DEPTH = 0.7  # m beyond the first obstacle for which a lane must be clear
_ASIDE = 0.5  # m that a robot leaves its line by. What it cannot pass so is a wall.
_BESIDE = 0.15  # m of clearance within which a robot minds the edges of a lane that it is already in
_ROOM = 0.05  # m that it keeps from those edges, where the lane is wide enough
_SIDE_HYSTERESIS = 0.1  # m by which the other side must be nearer, once it has chosen one
_SLOWEST = 0.08  # m/s at which it moves aside, however slowly it is steered


class Lane(NamedTuple):
    """The sideways speeds, in m/s, that bring a robot into a lane and keep it there."""

    left: Array  # (D,): the unit vector across it
    least: float
    most: float

    def keep(self, velocity: Array) -> Array:
        """`velocity` itself if it suits the lane, or else with its sideways part changed."""
        sideways = float(velocity @ self.left)
        change = min(max(sideways, self.least), self.most) - sideways
        return velocity + change * self.left if change else velocity


class Lanes:
    """Chooses a lane at each step. After `find`, `is_walled` says whether the way is shut, with none near."""

    def __init__(self, control: ControlSettings) -> None:
        self._control = control
        self._radius = (control.obstacle_distance or 0.0) + MARGIN
        self._side = 0.0  # of the lane that it is making for: 1 is left
        self.is_walled = False

    def find(self, way: Array, speed: float, points: Array) -> Lane | None:
        """The lane for a robot that wants to go `way`, (D,) in m, at `speed`, among (k, 2) `points`.

        It is None if nothing is in the way, and at a wall.
        """
        side, self._side, self.is_walled = self._side, 0.0, False
        length = math.hypot(*way[:2])
        if not (length and len(points)):
            return None
        x, y = way[:2] / length
        along, across = points @ (x, y), points @ (-y, x)
        reach = min(length, max(_AHEAD, _AHEAD_TIME * speed)) + self._radius
        is_near = (along > 0) & (along < reach) & (abs(across) < self._radius + _BESIDE)
        if not is_near.any():
            return None
        is_counted = (along > 0) & (along < min(along[is_near].min() + _DEPTH, length + self._radius))
        edges = np.concatenate([[-math.inf], np.sort(across[is_counted]), [math.inf]])
        rights, lefts = edges[:-1] + self._radius, edges[1:] - self._radius
        is_open = lefts > rights
        rights, lefts = rights[is_open], lefts[is_open]
        shifts = np.clip(0.0, rights, lefts)
        costs = abs(shifts) - _SIDE_HYSTERESIS * (shifts * side > 0) * (shifts != 0).all()
        best = int(costs.argmin())
        if costs[best] > _ASIDE:
            self.is_walled = True
            return None
        self._side = float(np.sign(shifts[best]))
        room, fastest = min(_ROOM, (lefts[best] - rights[best]) / 2), max(speed, _SLOWEST)
        least = min(-approach_speed(self._control, -rights[best] - room), fastest)
        most = max(approach_speed(self._control, lefts[best] - room), -fastest)
        return Lane(np.array([-y, x, 0.0][: len(way)]), float(least), float(most))
