"""A base's firmware: commands become wheel speeds, and wheel encoders become odometry."""

import math
from collections import deque
from typing import NamedTuple

from rig.model import TIME_STEP, TOP_SPEED, WHEEL_RADIUS, WHEEL_SEPARATION

HOLD = 0.5  # s for which a command lasts


class Odometry(NamedTuple):
    """The pose is from where the robot was put down. The twist is in the body frame."""

    time: float
    x: float
    y: float
    yaw: float
    speed: float
    turn_rate: float


class Base:
    """Set `stalled` to lock its wheels, and clear `reverses` to have it refuse to back up."""

    def __init__(self, robot):
        self.stalled, self.reverses = False, robot.reverses
        self.wheel_travel = 0.0  # m that its two wheels have really rolled, added together
        self._robot = robot
        # A wrong speed comes of a wrong idea of its own size, so its odometry does not show it.
        self._radius = WHEEL_RADIUS / robot.speed_scale
        self._separation = WHEEL_SEPARATION / robot.speed_scale
        self._command, self._steps_left = (0.0, 0.0), 0
        self._under_way, self._steps = deque(), 0
        self._angles = self._twist = (0.0, 0.0)
        self.reset_odometry()

    def command(self, speed, turn_rate):
        if steps := self._robot.steps_a_unit:
            speed, turn_rate = int(speed * steps) / steps, int(turn_rate * steps) / steps
        self._under_way.append((self._steps + round(self._robot.delay / TIME_STEP), (speed, turn_rate)))

    def reset_odometry(self):
        self._x = self._y = self._yaw = 0.0

    def odometry(self, time):
        return Odometry(time, self._x, self._y, math.remainder(self._yaw, math.tau), *self._twist)

    def drive(self):
        """The left and right wheels' wanted rates for the next time step. Too fast a curve is slowed."""
        while self._under_way and self._under_way[0][0] <= self._steps:
            self._command, self._steps_left = self._under_way.popleft()[1], round(HOLD / TIME_STEP)
        self._steps, self._steps_left = self._steps + 1, self._steps_left - 1
        if self.stalled or self._steps_left < 0:
            return 0.0, 0.0
        speed, turn_rate = self._command
        speed = speed if self.reverses else max(speed, 0.0)
        swing = turn_rate * self._separation / 2
        divisor = self._radius * max(1.0, (abs(speed) + abs(swing)) / TOP_SPEED)
        return (speed - swing) / divisor, (speed + swing) / divisor

    def read_encoders(self, left_angle, right_angle):
        """Take the wheels' angles after a time step."""
        left, right = left_angle - self._angles[0], right_angle - self._angles[1]
        self._angles = left_angle, right_angle
        self.wheel_travel += (abs(left) + abs(right)) * WHEEL_RADIUS
        ahead = (left + right) / 2 * self._radius
        turn = (right - left) * self._radius / self._separation
        turn = turn * (1 + self._robot.turn_error) + self._robot.yaw_drift * TIME_STEP
        self._x += ahead * math.cos(self._yaw + turn / 2)
        self._y += ahead * math.sin(self._yaw + turn / 2)
        self._yaw += turn
        self._twist = ahead / TIME_STEP, turn / TIME_STEP
