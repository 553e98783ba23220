"""Turns the velocity that the law wants into a command that is safe and that the base can follow."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.avoidance import Avoidance
from relfc_ros.control.bases.base import Base, Command
from relfc_ros.control.bases.differential import DifferentialBase
from relfc_ros.control.bases.holonomic import HolonomicBase
from relfc_ros.control.limits.base import Limit, Surroundings, barrier_of
from relfc_ros.control.limits.robots import RobotLimit
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.settings.schema import RobotSettings

_BASES: dict[str, type[Base]] = {"holonomic": HolonomicBase, "differential": DifferentialBase}


class Drive:
    """Applies in turn the speed limit, the other limits, and the base's kinematics. `name` is the robot's."""

    def __init__(self, settings: RobotSettings, dimension: int, name: str) -> None:
        control = settings.control
        self._base = _BASES[control.drive](control)
        self._speed_limit = SpeedLimit(settings)
        self._limits: list[Limit] = [RobotLimit(settings)] if control.safe_distance else []
        self._avoidance = Avoidance(control, name)
        self._still = self._last = Command([0.0] * dimension, [0.0] * dimension)

    def stop(self) -> Command:
        """A zero command, at once. The next command accelerates from rest."""
        self._last = self._still
        return self._last

    def command(
        self, wanted: Array | None, yaw: float, surroundings: Surroundings, turn_rate: float | None = None
    ) -> Command:
        """This step's command. `wanted` is (D,) in the common frame, in m/s, and `yaw` is in rad.

        A `turn_rate` comes before all else. With it, `wanted` may be None, for a turn on the spot.
        """
        velocity, barrier = np.array(self._still.velocity), None
        if wanted is not None:
            velocity, barrier = self._speed_limit.apply(wanted), barrier_of(self._limits, surroundings)
            if self._limits:
                velocity = self._speed_limit.apply(self._avoidance.steer(velocity, barrier))
        if turn_rate is None:
            self._last = self._base.follow(velocity, yaw, barrier, self._last)
        else:
            self._last = self._base.turning(turn_rate, velocity, yaw, self._last)
        return self._last
