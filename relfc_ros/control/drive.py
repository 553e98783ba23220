"""From the velocity that the law wants to the command that a base can follow."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.avoidance import Avoidance, Barrier, speed_limit
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import yaw_rotation
from relfc_ros.settings.schema import RobotSettings

_IDLE_SPEED = 0.03  # m/s. A differential base does not turn round for much less, which is noise.


class Command(NamedTuple):
    velocity: list[float]  # (D,): as finally limited, in the common frame
    linear: list[float]  # (D,): the same in the body frame, for the base
    turn_rate: float = 0.0


class Drive:
    """Applies in turn the speed limit, collision avoidance, the kinematics and the acceleration limit."""

    def __init__(self, settings: RobotSettings, dimension: int, name: str) -> None:
        self._control = control = settings.control
        self._avoidance = Avoidance(settings, name) if control.safe_distance else None
        self._max_speed = speed_limit(settings)
        self._largest_change = (control.max_acceleration or math.inf) * control.period
        self._turn_gain = min(4.0, 0.7 / (control.period + control.lag))
        self._still = self._last = Command([0.0] * dimension, [0.0] * dimension)

    def stop(self) -> Command:
        self._last = self._still
        return self._last

    def command(self, wanted: Array, yaw: float, others: Estimate) -> Command:
        """`others` are the robots to keep clear of."""
        velocity = _limited(wanted, self._max_speed)
        barrier = self._avoidance.barrier(others) if self._avoidance else None
        if self._avoidance:
            velocity = _limited(self._avoidance.steer(velocity, barrier), self._max_speed)
        if self._control.drive == "differential":
            self._last = self._differential(velocity, yaw, barrier)
            return self._last
        if self._largest_change < math.inf:
            velocity = self._last.velocity + _limited(velocity - self._last.velocity, self._largest_change)
        linear = yaw_rotation(-yaw, len(velocity)) @ velocity if yaw else velocity
        self._last = Command(velocity.tolist(), linear.tolist())
        return self._last

    def _differential(self, velocity: Array, yaw: float, barrier: Barrier | None) -> Command:
        """Drive the part of `velocity` that lies along the body, and turn the nearer end toward it."""
        ahead = np.array([math.cos(yaw), math.sin(yaw)])
        speed, sideways = float(velocity @ ahead), float(ahead[0] * velocity[1] - ahead[1] * velocity[0])
        angle = math.atan2(math.copysign(1.0, speed) * sideways, abs(speed) + _IDLE_SPEED)
        turn_rate = _clamped(self._turn_gain * angle, self._control.max_turn_rate)
        if barrier:
            speed = barrier.limit_along(ahead, speed)
        speed = self._last.linear[0] + _clamped(speed - self._last.linear[0], self._largest_change)
        midway = yaw + turn_rate * self._control.period / 2
        return Command([speed * math.cos(midway), speed * math.sin(midway)], [speed, 0.0], turn_rate)


def _limited(vector: Array, length: float) -> Array:
    actual = math.hypot(*vector.tolist())
    return vector if actual <= length else vector * (length / actual)


def _clamped(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))
