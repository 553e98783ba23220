"""Adds up a robot's own motion, as commanded and as its odometry and heading report it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.control.bases.base import Command
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.vectors import added

_JUMP = 0.3  # rad in one step, beyond what any turn explains


class Odometer(NamedTuple):
    """A robot's own motion since it started: what it commanded, and what its own sensors reported."""

    travelled: list[float]  # (D,): commanded, in the common frame, in m
    turned: float  # commanded, in rad
    rolled: list[float] | None  # (D,): by odometry; None while there is none
    heading: float  # by its heading's source, in rad, and not wrapped
    heading_rate: float  # over the last step, in rad/s
    swung: float = 0.0  # as `turned`, but with turns to either side added up


class MotionTotals:
    """Keeps the `odometer`. Call `advance` at the start of each step, and set `command` at its end."""

    def __init__(self, dimension: int, base_timeout: float) -> None:
        self._base_timeout = base_timeout
        self._time = math.inf
        self._yaw: float | None = None
        self.has_heading_jumped = False  # in the last step, as when odometry is reset
        self.command = Command([0.0] * dimension, [0.0] * dimension)
        self.odometer = Odometer([0.0] * dimension, 0.0, None, 0.0, 0.0)

    def advance(self, now: float, yaw: float | None, measured_velocity: Sequence[float]) -> None:
        """Add the time since the last step. `yaw` is None, and `measured_velocity` empty, while unknown."""
        duration, self._time = min(max(now - self._time, 0.0), self._base_timeout), now
        travelled, turned, rolled, heading, rate, swung = self.odometer
        travelled = added(travelled, self.command.velocity, duration)
        if measured_velocity:
            rolled = added(rolled or [0.0] * len(travelled), measured_velocity, duration)
        else:
            rolled = None
        turn = 0.0 if yaw is None or self._yaw is None else wrap(yaw - self._yaw)
        fastest = 2 * max(abs(rate), abs(self.command.turn_rate), 1.0)  # rad/s
        self.has_heading_jumped = abs(turn) > _JUMP + fastest * duration
        self._yaw = self._yaw if yaw is None else yaw
        turned += self.command.turn_rate * duration
        swung += abs(self.command.turn_rate) * duration
        self.odometer = Odometer(
            travelled, turned, rolled, heading + turn, turn / duration if duration else 0.0, swung
        )
