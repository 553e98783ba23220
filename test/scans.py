"""Scans of a made-up room by a robot on a known path, and the sweeps that an agent makes of them."""

import cmath
import math

import numpy as np
from support import scenario_of

from relfc_ros.agent.perception.laser.sweeps import SweepReader
from relfc_ros.sensing.frames import AttitudeHistory
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.trail import Trail

SETTINGS = scenario_of(control={"obstacle_distance": 0.2, "safe_distance": 0.3, "reverse": False}).settings
BOX = (2.0, 1.5)
ANGLES = np.radians(np.arange(360))


def ranges_from(origins, angles, box=None, posts=()):
    """To the walls at ±`box`, and to `posts`, each a complex centre and a diameter, up to 3.5 m."""
    rays, origins = np.exp(1j * angles), np.broadcast_to(origins, angles.shape)
    ranges = np.full(len(angles), math.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for half, start, step in zip(box or (), (origins.real, origins.imag), (rays.real, rays.imag)):
            ranges = np.fmin(ranges, abs((np.copysign(half, step) - start) / step))
        for centre, diameter in posts:
            seen = (centre - origins) / rays
            ranges = np.fmin(
                ranges, np.where(seen.real > 0, seen.real - np.sqrt(diameter**2 / 4 - seen.imag**2), np.nan)
            )
    return np.where(ranges < 3.5, ranges, math.inf)


class Robot:
    """`path(time)` is its place as a complex number and its yaw, and `odometry(time)` its idea of them."""

    def __init__(self, path=lambda time: (0j, 0.0), odometry=None, seconds=30):
        self.path, attitudes, trail = path, AttitudeHistory(0.0, 0.5), Trail(2000)
        for time in np.arange(0, seconds, 0.05):
            place, yaw = (odometry or path)(time)
            attitudes.add(time, (0, 0, math.remainder(yaw, math.tau)))
            trail.add(time, place)
        self.reader, self._random = SweepReader(SETTINGS, attitudes, trail), np.random.default_rng(0)

    def ranges(self, time, box=None, posts=(), noise=0.0):
        place, yaw = self.path(time)
        return ranges_from(place, ANGLES + yaw, box, posts) + self._random.normal(0, noise, 360)

    def read(self, time, ranges, first=0.0):
        """The sweep of a scan whose rays are all of one moment."""
        return self.reader.take(Scan(time, first, math.radians(1), 0.0, 0.12, 3.5, ranges), time, time)

    def sweep(self, time, box=None, posts=(), noise=0.0):
        return self.read(time, self.ranges(time, box, posts, noise))


def only(rays, count=360):
    ranges = np.full(count, math.inf)
    ranges[list(rays)] = list(rays.values())
    return ranges


def at(distance, degrees):
    return cmath.rect(distance, math.radians(degrees))
