"""Turns a laser's scan into the points that it hit, and the sides on which it is blind."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import rotation
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.robot import LaserSettings

MAX_RAYS = 20_000
_WIDEST_GAP = math.radians(30)  # between two valid rays. Anything wider is a blind side.


class Scan(NamedTuple):
    """One LaserScan. Its `stamp` is the first ray's, and its angles are about the laser's own z axis."""

    stamp: float
    angle_min: float
    angle_increment: float
    time_increment: float
    range_min: float
    range_max: float
    ranges: Array


class BlindSide(NamedTuple):
    """Directions in which a robot sees nothing, counter-clockwise from straight ahead, in rad."""

    middle: float
    half_width: float

    def covers(self, directions: Any, margin: float = 0.0) -> Any:
        """Whether a direction, or each of an array, is in it or within `margin` of it."""
        return abs((directions - self.middle + math.pi) % math.tau - math.pi) < self.half_width + margin


class Sweep(NamedTuple):
    """What one scan shows, along the body's axes."""

    points: Array  # (n, 2): from the body's centre, in m
    shares: Array  # (n,): how far through the scan each was taken, from 0 to 1
    blind_sides: Sequence[BlindSide]


class Laser:
    """Reads the scans of one laser, as REP-117 has them.

    +Inf is a ray that met nothing, and -Inf one that met something too close to measure. A finite range
    outside the laser's limits, such as 0, is how many drivers say that it met nothing. NaN says nothing.
    """

    def __init__(self, settings: LaserSettings) -> None:
        self._rpy = settings.mount.rpy
        self._position = np.array(settings.mount.position[:2])
        self._nan_is_clear = settings.nan_is_clear
        widths = [(start, (end - start) % math.tau) for start, end in settings.blind]
        self._masks = [BlindSide(start + width / 2, width / 2) for start, width in widths]

    def read(self, scan: Scan) -> Sweep:
        """Raises Invalid for a scan that says nothing."""
        ranges, count = scan.ranges, len(scan.ranges)
        if count > MAX_RAYS:
            raise Invalid("oversized array")
        has_angles = abs(scan.angle_min) < 100 and abs(scan.angle_increment) < 100
        if not (has_angles and 0 <= scan.range_min < scan.range_max and math.isfinite(scan.time_increment)):
            raise Invalid("invalid scan")
        angles = scan.angle_min + scan.angle_increment * np.arange(count)
        rays = ray_vectors(self._rpy, angles)
        directions = np.arctan2(rays[:, 1], rays[:, 0])
        is_valid = ~np.isnan(ranges) | self._nan_is_clear
        for mask in self._masks:
            is_valid &= ~mask.covers(directions)
        if not is_valid.any():
            raise Invalid("scan without a valid ray")
        is_measured = (ranges > 0) & (ranges >= scan.range_min) & (ranges < scan.range_max)
        hits = np.flatnonzero(is_valid & (is_measured | (ranges == -math.inf)))
        distances = np.maximum(ranges[hits], max(scan.range_min, 0.01))
        points = self._position + rays[hits] * distances[:, None]
        return Sweep(points, hits / count, _gaps(directions[is_valid]))


def ray_vectors(rpy: Sequence[float], angles: Array) -> Array:
    """(n, 2): the level part, along the body's axes, of a laser's unit rays. `rpy` is that of its mount."""
    return (rotation(rpy)[:2, :2] @ np.array([np.cos(angles), np.sin(angles)])).T


def _gaps(directions: Array) -> list[BlindSide]:
    ordered = np.sort(directions)
    widths = np.append(ordered[1:], ordered[0] + math.tau) - ordered
    is_wide = widths > _WIDEST_GAP
    return [
        BlindSide(start + width / 2, width / 2)
        for start, width in zip(ordered[is_wide].tolist(), widths[is_wide].tolist())
    ]
