"""A spinning laser like a Burger's. A sweep takes 0.2 s, in which the robot moves and turns."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rig.model import TIME_STEP

RATE, NEAREST, FARTHEST = 5.0, 0.12, 3.5
_SIGMA, _INVALID = 0.01, 0.02  # a ray's noise in m, and the share of rays that fail
_STEPS = round(1 / RATE / TIME_STEP)


class Driver(NamedTuple):
    """How a driver reports a sweep."""

    first: int  # the angle at which its array begins, in degrees
    too_far: float
    too_close: float
    failed: float
    is_clockwise: bool = True  # so its array begins with the newest ray
    stamps_the_end: bool = True
    trims: bool = False  # whether it cuts the empty rays off both ends


DRIVERS = {
    "rep117": Driver(-180, math.inf, -math.inf, math.nan, is_clockwise=False, stamps_the_end=False),
    "lds01": Driver(0, 0.0, 0.0, 0.0),
    "lds02": Driver(0, math.nan, math.nan, math.nan, trims=True),
    "lds03": Driver(0, 0.0, math.nan, 0.0),
    "slamtec": Driver(-180, math.inf, math.inf, math.inf, stamps_the_end=False),
}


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
    """Call `sweep` after every step of the world. Clear `is_on` to silence it, or `is_lit` to darken it."""

    def __init__(self, world, name):
        self._world, self._name, self._robot = world, name, world.hardware.robots[name]
        self._random, self._driver = world.hardware.random(f"laser {name}"), DRIVERS[self._robot.laser_driver]
        angles = np.radians(self._driver.first + np.arange(360))
        self._order = slice(None, None, -1 if self._driver.is_clockwise else 1)
        self._parts = [self._in_view(part) for part in np.array_split(angles[self._order], _STEPS)]
        self._first = self._in_view(angles)[0]
        self._step = -self._random.integers(_STEPS)
        self._began, self._ranges = 0.0, []
        self.is_on, self.is_lit = self._robot.has_laser, True

    def sweep(self):
        """A `Sweep` once one is complete, or None."""
        if self.is_on and self._step >= 0:
            self._began = self._began if self._ranges else self._world.time
            self._ranges += self._cast(self._parts[self._step])
        self._step += 1
        if self._step < _STEPS:
            return None
        true, self._ranges, self._step = np.array(self._ranges)[self._order], [], 0
        return self._reported(true) if self.is_on else None

    def _reported(self, true):
        driver, noisy = self._driver, true + self._random.normal(0, _SIGMA, len(true))
        is_far, has_failed = (true < 0) | (noisy > FARTHEST), self._random.random(len(true)) < _INVALID
        cases = [has_failed, is_far | (not self.is_lit), noisy < NEAREST]
        ranges = np.select(cases, [driver.failed, driver.too_far, driver.too_close], noisy)
        stamp, step = self._world.time if driver.stamps_the_end else self._began, math.radians(1)
        if not driver.trims:
            return Sweep(stamp, self._first, step, 1 / RATE / 360, NEAREST, FARTHEST, ranges)
        if not len(kept := np.flatnonzero(ranges > 0)):
            return None
        ranges = ranges[kept[0] : kept[-1] + 1]
        return Sweep(stamp, self._first + step * kept[0], step, 1 / RATE / len(ranges), 0.0, 100.0, ranges)

    def _in_view(self, angles):
        return angles[abs(np.angle(np.exp(1j * angles))) <= self._robot.laser_view / 2 + 1e-9]

    def _cast(self, angles):
        (x, y, yaw), (*place, turn) = self._world.pose(self._name), self._robot.laser_mount
        origin = complex(x, y) + cmath.rect(1, yaw) * complex(*place)
        sense = -1 if self._robot.is_laser_inverted else 1
        return self._world.distances(self._name, (origin.real, origin.imag), yaw + turn + sense * angles)
