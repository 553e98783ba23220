"""A robot's top speed, and the speed at which it may close in on something."""

import math
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.settings.robot import ControlSettings
from relfc_ros.settings.robot_settings import RobotSettings

_SEARCH_SPEED = 0.2  # m/s
TIGHTEST_LOOP = 0.16  # m: the least radius on which a robot searches


class SpeedLimit:
    """The top speed: `max_speed`, or less if that is unsafe against a robot just too far away to be sensed.

    It is a ball, which rows cannot describe, so it shortens a velocity instead. That keeps a safe one safe.
    """

    def __init__(self, settings: RobotSettings) -> None:
        control = settings.control
        self.speed = control.max_speed or math.inf  # m/s
        if control.safe_distance:
            unseen = settings.nearby_radius - control.safe_distance
            self.speed = min(self.speed, float(closing_speed(control, unseen)))


def search_speed(control: ControlSettings) -> float:
    """The speed at which a robot drives so that ranges show where its neighbours are, in m/s."""
    return min(_SEARCH_SPEED, control.max_speed or math.inf, control.max_turn_rate * TIGHTEST_LOOP)


def closing_speed(control: ControlSettings, clearance: Any) -> Any:
    """The speed α h / 2, in m/s, at which a robot may close a clearance h in m: one number or an array.

    A base with time constant τ overshoots unless α ≤ 1/4τ.
    """
    speed = clearance * (0.5 / (max(0.15, 2 * control.period) + 4 * control.lag))
    if control.max_acceleration is None:
        return speed
    # It brakes with an eighth of its acceleration, since turning and other robots claim the rest.
    return np.minimum(speed, np.sqrt(control.max_acceleration * np.maximum(clearance, 0.0) / 8))


def approach_speed(control: ControlSettings, clearance: Any) -> Any:
    """The speed α h at which a robot may close in on something that does not move."""
    return 2 * closing_speed(control, clearance)


def shortened(vector: Array, length: float) -> Array:
    """The vector in the same direction, no longer than `length`."""
    actual = math.hypot(*vector.tolist())
    return vector if actual <= length else vector * (length / actual)
