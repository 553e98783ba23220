"""A base on two driven wheels, which moves only along its own length."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import IDLE_SPEED, Base, Command, MotionConstraints, clamped, turn_rate_for


class DifferentialBase(Base):
    """Drives the part of the wanted velocity that lies along its body, and turns toward the rest.

    It leads with its nearer end, of those that it may lead with.
    """

    def follow(self, velocity: Array, constraints: MotionConstraints, last: Command) -> Command:
        ahead = np.array([math.cos(constraints.yaw), math.sin(constraints.yaw)])
        speed, sideways = float(velocity @ ahead), float(ahead[0] * velocity[1] - ahead[1] * velocity[0])
        end = max(self._ends(constraints), key=lambda end: end * speed, default=1.0)
        turn_rate = turn_rate_for(math.atan2(end * sideways, end * speed + IDLE_SPEED), self._control)
        return self.turning(turn_rate, velocity, constraints, last)

    def turning(
        self, turn_rate: float, velocity: Array, constraints: MotionConstraints, last: Command
    ) -> Command:
        ahead = np.array([math.cos(constraints.yaw), math.sin(constraints.yaw)])
        speed = float(velocity @ ahead)
        if not any(end * speed > 0 for end in self._ends(constraints)):
            speed = 0.0
        if constraints.barrier:
            speed = constraints.barrier.limit_along(ahead, speed)
        return self._command(speed, turn_rate, constraints.yaw, last)

    def can_go(self, way: Array, constraints: MotionConstraints) -> bool:
        return bool(self._ends(constraints))

    def _ends(self, constraints: MotionConstraints) -> list[float]:
        """Which of its front, 1, and its back, -1, it may lead with."""
        return [1.0] * constraints.sees(0.0) + [-1.0] * (self._control.reverse and constraints.sees(math.pi))

    def _command(self, speed: float, turn_rate: float, yaw: float, last: Command) -> Command:
        speed = last.linear[0] + clamped(speed - last.linear[0], self._largest_change)
        midway = yaw + turn_rate * self._control.period / 2
        return Command([speed * math.cos(midway), speed * math.sin(midway)], [speed, 0.0], turn_rate)
