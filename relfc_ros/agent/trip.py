"""What a planner and the robots tell each other on the way to a goal. The messages describe each field."""

import cmath
import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

DIRECTIONS, FARTHEST = 180, 4.0  # of a report's `ranges`, and the m up to which they tell
RAYS = np.exp(1j * np.arange(DIRECTIONS) * (math.tau / DIRECTIONS))  # their directions
RANGE_UNIT = 0.01  # m
PERIOD = 0.1  # s between two orders, and two reports, at the least
_ONE_COURSE = 0.5  # rad


def nearest_rays(sights: Array) -> Array:
    """For each complex vector, the index of the nearest of `RAYS`."""
    return np.rint(np.angle(sights) * (DIRECTIONS / math.tau)).astype(int)


def is_one_course(first: complex, second: complex) -> bool:
    """Whether two velocities are about the same way, and neither is zero."""
    return bool(first and second) and abs(cmath.phase(first / second)) < _ONE_COURSE


class Mode(IntEnum):
    HOLD = 0
    SHAPE = 1
    FILE = 2


class TripOrder(NamedTuple):
    """One message on /formation/trip."""

    stamp: float
    trip: int = 0
    sequence: int = 0
    age: float = 0.0
    mode: int = Mode.HOLD
    velocity: Sequence[float] = (0.0, 0.0)
    robots: Sequence[str] = ()
    waypoints: Sequence[float] = ()
    steered: Sequence[float] = ()


class TripReport(NamedTuple):
    """One message on a robot's `trip_report`."""

    stamp: float
    trip: int = 0
    fingerprint: int = 0
    has_left: bool = False
    refusal: str = ""
    hindrance: str = ""
    is_yielding: bool = False
    is_blocked: bool = False
    is_in_file: bool = False
    wants_escort: bool = False
    steered: Sequence[float] = (0.0, 0.0)
    root: int = 0
    heading: float = 0.0
    position: Sequence[float] = (0.0, 0.0)
    velocity: Sequence[float] = (0.0, 0.0)
    place: Sequence[float] = (0.0, 0.0)
    centre: Sequence[float] = ()
    neighbours: Sequence[str] = ()
    links: Sequence[float] = ()
    laser: Sequence[float] = ()
    ranges: Sequence[int] = ()
