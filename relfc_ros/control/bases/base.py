"""The interface of a base, and the command that it is given."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier
from relfc_ros.settings.robot import ControlSettings


class Command(NamedTuple):
    """What a base is told to do for one control step."""

    velocity: list[float]  # (D,): in the common frame, in m/s
    linear: list[float]  # (D,): the same in the body frame, as `cmd_vel` has it
    turn_rate: float = 0.0  # in rad/s


class Base(ABC):
    """The kinematics of one kind of robot, with its limits on acceleration and turning."""

    def __init__(self, control: ControlSettings) -> None:
        self._control = control
        self._largest_change = (control.max_acceleration or math.inf) * control.period  # m/s in one step

    @abstractmethod
    def follow(self, velocity: Array, yaw: float, barrier: Barrier | None, last: Command) -> Command:
        """The command that comes nearest to a safe `velocity`, (D,) in the common frame.

        `yaw` is the body's, in rad, and `last` is the previous step's command. A base that cannot
        move in the wanted direction must check the one that it takes against `barrier`.
        """

    @abstractmethod
    def turning(self, turn_rate: float, velocity: Array, yaw: float, last: Command) -> Command:
        """The command that turns at `turn_rate`, in rad/s, and follows `velocity` if the base can do both."""
