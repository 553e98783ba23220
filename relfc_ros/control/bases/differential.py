"""A base on two driven wheels, which moves only along its own length."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Base, Command
from relfc_ros.control.limits.base import Barrier

_IDLE_SPEED = 0.03  # m/s. The base does not turn round for much less, which is noise.


class DifferentialBase(Base):
    """Drives the part of the wanted velocity that lies along its body, and turns toward the rest."""

    def follow(self, velocity: Array, yaw: float, barrier: Barrier | None, last: Command) -> Command:
        control = self._control
        ahead = np.array([math.cos(yaw), math.sin(yaw)])
        speed, sideways = float(velocity @ ahead), float(ahead[0] * velocity[1] - ahead[1] * velocity[0])
        angle = math.atan2(math.copysign(1.0, speed) * sideways, abs(speed) + _IDLE_SPEED)
        turn_gain = min(4.0, 0.7 / (control.period + control.lag))
        turn_rate = _clamped(turn_gain * angle, control.max_turn_rate)
        if barrier:
            speed = barrier.limit_along(ahead, speed)
        return self._command(speed, turn_rate, yaw, last)

    def turning(self, turn_rate: float, velocity: Array, yaw: float, last: Command) -> Command:
        return self._command(0.0, turn_rate, yaw, last)

    def _command(self, speed: float, turn_rate: float, yaw: float, last: Command) -> Command:
        speed = last.linear[0] + _clamped(speed - last.linear[0], self._largest_change)
        midway = yaw + turn_rate * self._control.period / 2
        return Command([speed * math.cos(midway), speed * math.sin(midway)], [speed, 0.0], turn_rate)


def _clamped(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))
