"""The interface of a base, and the command that it is given."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier
from relfc_ros.sensing.laser import BlindSide
from relfc_ros.settings.robot import ControlSettings
from relfc_ros.settings.robot_settings import RobotSettings

IDLE_SPEED = 0.03  # m/s. A base does not turn round for much less, which is noise.
_BLIND_MARGIN = 0.25  # rad from a blind side, into which the robot's own width would reach


class Command(NamedTuple):
    """What a base is told to do for one control step."""

    velocity: list[float]  # (D,): in the common frame, in m/s
    linear: list[float]  # (D,): the same along `control.cmd_vel_frame`, as `cmd_vel` has it
    turn_rate: float = 0.0  # in rad/s


class MotionConstraints(NamedTuple):
    """Which way a body faces, and what restricts its motion, at one step."""

    yaw: float  # in the common frame, in rad
    barrier: Barrier | None
    blind_sides: Sequence[BlindSide]

    def sees(self, direction: float) -> bool:
        """Whether its laser, if it has one, covers a direction from straight ahead, in rad."""
        return not any(side.covers(direction, _BLIND_MARGIN) for side in self.blind_sides)


class Base(ABC):
    """The kinematics of one kind of robot, with its limits on acceleration and turning."""

    def __init__(self, settings: RobotSettings) -> None:
        self._control = control = settings.control
        self._has_heading = settings.heading_source != "none"
        self._largest_change = (control.max_acceleration or math.inf) * control.period  # m/s in one step

    @abstractmethod
    def follow(self, velocity: Array, constraints: MotionConstraints, last: Command) -> Command:
        """The command that comes nearest to a safe `velocity`, (D,) in the common frame.

        `last` is the previous step's command. A base that cannot move in the wanted direction must check
        the one that it takes against the barrier. None moves into a blind side.
        """

    @abstractmethod
    def turning(
        self, turn_rate: float, velocity: Array, constraints: MotionConstraints, last: Command
    ) -> Command:
        """The command that turns at `turn_rate`, in rad/s, and follows `velocity` as far as it then can."""

    @abstractmethod
    def can_go(self, way: Array, constraints: MotionConstraints) -> bool:
        """Whether its blind sides let it go that way, (D,) in the common frame, after a turn if need be."""


def turn_rate_for(angle: float, control: ControlSettings) -> float:
    """The rate at which a base turns through `angle` without overshooting much, in rad/s."""
    return clamped(min(4.0, 0.7 / (control.period + control.lag)) * angle, control.max_turn_rate)


def clamped(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))
