"""Reads a laser's scan as its driver means it: which rays met something, and on which sides it is blind."""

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
_LEAST_RANGE = 0.16  # m. Some drivers declare less than their lasers can measure.
_NEAR_THE_LIMIT = 0.04  # m
_LD08_LIMITS = (0.0, 100.0)  # m, which that driver declares. It gives NaN where a ray meets nothing.


class Scan(NamedTuple):
    """One LaserScan. Its angles are about the laser's own z axis."""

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


class Returns(NamedTuple):
    """The n rays of a scan that met something, in the scan's order. Level vectors are complex numbers."""

    mount: complex  # the laser's place on the body, in m
    vectors: Array  # (n,): from there, along the body's axes, in m
    shares: Array  # (n,): how far through the scan's array each is, from 0 to 1
    blind_sides: Sequence[BlindSide]
    increment: float  # between two rays, in rad
    nearest: float  # within this, a ray may miss what is there, in m
    farthest: float
    duration: float  # of the sweep, in s
    span: float  # of all its rays, in rad

    @property
    def is_all_round(self) -> bool:
        return _is_all_round(self.span, self.increment)


class Laser:
    """Reads the scans of one laser.

    REP-117 has +Inf for a ray that met nothing, and -Inf for one that met something too close to measure.
    Real drivers give one value for both: 0, +Inf, or with `nan_is_clear` NaN. Otherwise NaN says nothing.
    """

    def __init__(self, settings: LaserSettings) -> None:
        self._rpy, self._mount = settings.mount.rpy, complex(*settings.mount.position[:2])
        self._nan_is_clear, self._may_trim = settings.nan_is_clear, True
        self._firsts: set[float] = set()  # up to two of the angles at which its scans have begun
        widths = [(start, (end - start) % math.tau) for start, end in settings.blind]
        self._masks = [BlindSide(start + width / 2, width / 2) for start, width in widths]

    def read(self, scan: Scan) -> Returns:
        """Raises Invalid for a scan that says nothing."""
        if len(scan.ranges) > MAX_RAYS:
            raise Invalid("oversized array")
        has_angles = abs(scan.angle_min) < 100 and 1e-4 < abs(scan.angle_increment) < 100
        if not (has_angles and 0 <= scan.range_min < scan.range_max and math.isfinite(scan.time_increment)):
            raise Invalid("invalid scan")
        duration, increment = min(abs(scan.time_increment) * len(scan.ranges), 1.0), abs(scan.angle_increment)
        nan_is_clear = self._nan_is_clear or (scan.range_min, scan.range_max) == _LD08_LIMITS
        first, ranges = self._untrimmed(scan) if nan_is_clear else (scan.angle_min, scan.ranges)
        rays = ray_vectors(self._rpy, first + scan.angle_increment * np.arange(len(ranges)))
        directions = np.angle(rays)
        is_valid = ~np.isnan(ranges) | nan_is_clear
        for mask in self._masks:
            is_valid &= ~mask.covers(directions)
        if not is_valid.any():
            raise Invalid("scan without a valid ray")
        is_measured = (ranges > 0) & (ranges >= scan.range_min) & (ranges < scan.range_max)
        distances = np.where(is_measured, ranges, math.inf)
        distances[ranges == -math.inf] = max(scan.range_min, 0.01)
        distances[~is_valid] = math.inf
        nearest, span = max(scan.range_min, _LEAST_RANGE), len(ranges) * increment
        _fill_too_close(distances, nearest + _NEAR_THE_LIMIT, increment, _is_all_round(span, increment))
        hits = np.flatnonzero(is_valid & (distances < math.inf))
        return Returns(
            self._mount,
            rays[hits] * distances[hits],
            hits / len(ranges),
            _gaps(directions[is_valid]),
            increment,
            nearest,
            scan.range_max,
            duration,
            span,
        )

    def _untrimmed(self, scan: Scan) -> tuple[float, Array]:
        """The first angle and the ranges, with the empty rays that ld08_driver cuts off both ends.

        Such a driver counts from 0 to 2π, and never begins with an empty ray. Unlike a narrow laser's, its
        span changes, or else it declares no least range.
        """
        first, step, ranges = scan.angle_min, scan.angle_increment, scan.ranges
        self._may_trim &= (
            0 <= first < math.tau and step > 0 and not (len(ranges) and not 0 < ranges[0] < math.inf)
        )
        self._firsts |= {first} if len(self._firsts) < 2 else set()
        if not (self._may_trim and len(ranges) and (len(self._firsts) > 1 or not scan.range_min)):
            return first, ranges
        before = int(first / step)
        after = max(round(math.tau / step) - before - len(ranges), 0)
        return first - before * step, np.concatenate(
            [np.full(before, math.nan), ranges, np.full(after, math.nan)]
        )


def ray_vectors(rpy: Sequence[float], angles: Array) -> Array:
    """The level part of a laser's unit rays on the body, as complex numbers. `rpy` is its mount's."""
    (xx, xy, _), (yx, yy, _), _ = rotation(rpy).tolist()
    return complex(xx, yx) * np.cos(angles) + complex(xy, yy) * np.sin(angles)


def _is_all_round(span: float, increment: float) -> bool:
    return span + 3 * increment > math.tau


def _fill_too_close(distances: Array, near: float, increment: float, is_all_round: bool) -> None:
    """Empty rays between two returns that are both `near` have met the same thing, too close to measure."""
    if not distances.min() < near:
        return
    count, starts = len(distances), np.flatnonzero(distances < math.inf)
    ends = np.append(starts[1:], starts[0] + count if is_all_round else starts[-1])
    widths = (ends - starts) * increment
    is_hidden = (ends > starts + 1) & (widths < math.pi)
    for edges, outward in ((starts, -1), (ends, 1)):  # a stray return has no other beside it
        own, first, second = (distances[(edges + outward * step) % count] for step in range(3))
        is_hidden &= (own < near) & (np.minimum(first, second) < near + _NEAR_THE_LIMIT)
    for start, end, width in zip(starts[is_hidden], ends[is_hidden], widths[is_hidden]):
        distances[np.arange(start + 1, end) % count] = max(distances[start] * math.cos(width / 2), 0.01)


def _gaps(directions: Array) -> list[BlindSide]:
    ordered = np.sort(directions)
    widths = np.append(ordered[1:], ordered[0] + math.tau) - ordered
    is_wide = widths > _WIDEST_GAP
    return [
        BlindSide(start + width / 2, width / 2)
        for start, width in zip(ordered[is_wide].tolist(), widths[is_wide].tolist())
    ]
