"""A spinning laser like a Burger's. A sweep takes 0.2 s, in which the robot moves and turns."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rig.model import TIME_STEP

RATE, NEAREST, FARTHEST = 5.0, 0.12, 3.5
_SIGMA, _INVALID = 0.01, 0.02  # a ray's noise in m, and the share of rays that fail
_STEPS = round(1 / RATE / TIME_STEP)


class Sweep(NamedTuple):
    """The fields of a LaserScan."""

    time: float
    angle_min: float
    angle_increment: float
    time_increment: float
    range_min: float
    range_max: float
    ranges: np.ndarray


class Laser:
    """Call `sweep` after every step of the world. Clear `is_on` to have it fall silent."""

    def __init__(self, world, name):
        self._world, self._name, self._robot = world, name, world.hardware.robots[name]
        self._random = world.hardware.random(f"laser {name}")
        angles = np.radians(np.arange(-180, 180))
        self._parts = np.array_split(angles, _STEPS)
        self._first = angles[abs(angles) <= self._robot.laser_view / 2][0]
        self._step = -self._random.integers(_STEPS)
        self._began, self._ranges = 0.0, []
        self.is_on = self._robot.has_laser

    def sweep(self):
        """A `Sweep` once one is complete, or None."""
        if self.is_on and self._step >= 0:
            angles = self._parts[self._step]
            self._began = self._began if self._ranges else self._world.time
            self._ranges += self._cast(angles[abs(angles) <= self._robot.laser_view / 2])
        self._step += 1
        if self._step < _STEPS:
            return None
        true, self._ranges, self._step = np.array(self._ranges), [], 0
        ranges = true + self._random.normal(0, _SIGMA, len(true))
        ranges[ranges < NEAREST] = -math.inf
        ranges[(true < 0) | (ranges > FARTHEST)] = self._robot.no_return
        ranges[self._random.random(len(true)) < _INVALID] = math.nan
        sweep = Sweep(self._began, self._first, math.radians(1), 1 / RATE / 360, NEAREST, FARTHEST, ranges)
        return sweep if self.is_on else None

    def _cast(self, angles):
        (x, y, yaw), (*place, turn) = self._world.pose(self._name), self._robot.laser_mount
        origin = complex(x, y) + cmath.rect(1, yaw) * complex(*place)
        sense = -1 if self._robot.is_laser_inverted else 1
        return self._world.distances(self._name, (origin.real, origin.imag), yaw + turn + sense * angles)
