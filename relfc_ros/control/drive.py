"""Turns the velocity that the law wants into a command that is safe and that the base can follow."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.avoidance import Avoidance
from relfc_ros.control.bases.base import Base, Command, Leeway
from relfc_ros.control.bases.differential import DifferentialBase
from relfc_ros.control.bases.holonomic import HolonomicBase
from relfc_ros.control.headway import Aim, Headway
from relfc_ros.control.lanes import Lane, Lanes
from relfc_ros.control.limits.base import Surroundings, joined
from relfc_ros.control.limits.obstacles import ObstacleLimit
from relfc_ros.control.limits.robots import RobotLimit
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.sensing.frames import rotated
from relfc_ros.settings.schema import RobotSettings

_BASES: dict[str, type[Base]] = {"holonomic": HolonomicBase, "differential": DifferentialBase}
_GIVING_WAY = 0.02  # m/s by which a velocity must be changed to count


class Drive:
    """Applies in turn the speed limit, the way round obstacles, the barrier, and the base's kinematics.

    `name` and `heading_offset` are the robot's.
    """

    def __init__(
        self, settings: RobotSettings, dimension: int, name: str, heading_offset: float = 0.0
    ) -> None:
        control = settings.control
        self._base = _BASES[control.drive](settings)
        self._speed_limit = SpeedLimit(settings)
        self._robots = RobotLimit(settings) if control.safe_distance else None
        self._obstacles = ObstacleLimit(settings, dimension) if settings.reads_laser else None
        self._avoidance, self._lanes = Avoidance(control, name), Lanes(control)
        self._headway = Headway(control.period)
        self._to_odometry = -heading_offset if control.cmd_vel_frame == "odometry" else None
        self._still = self._last = Command([0.0] * dimension, [0.0] * dimension)
        self.gives_way = False  # whether a robot or an obstacle changed the last command

    @property
    def pace(self) -> float:
        """The share of the steered motion that this robot can follow."""
        return self._headway.pace

    @property
    def is_crowded(self) -> bool:
        """Whether its laser shows something too near that it cannot get away from."""
        return bool(self._obstacles and self._obstacles.is_crowded)

    def stop(self) -> Command:
        """A zero command, at once. The next command accelerates from rest."""
        self._last, self._headway.pace, self.gives_way = self._still, 1.0, False
        return self._last

    def command(
        self,
        wanted: Array | None,
        yaw: float,
        surroundings: Surroundings,
        turn_rate: float | None = None,
        aim: Aim | None = None,
    ) -> Command:
        """This step's command. `wanted` is (D,) in the common frame, in m/s, and `yaw` is in rad.

        A `turn_rate` comes before all else. Without `wanted` the robot stays where it is, unless an obstacle
        is too near. With an `aim`, it looks for a way round obstacles, and works out its `pace`.
        """
        robots = self._robots.rows(surroundings) if self._robots else None
        obstacles = self._obstacles.rows(surroundings) if self._obstacles else None
        leeway = Leeway(yaw, joined(robots, obstacles), surroundings.blind_sides)
        lane, is_walled = self._look_ahead(aim, surroundings.points, leeway)
        velocity, self.gives_way = np.array(self._still.velocity), False
        if wanted is not None or (obstacles and obstacles.is_breached):
            free = velocity if wanted is None else self._speed_limit.apply(wanted)
            velocity = lane.keep(free) if lane else free
            if is_walled and leeway.barrier:  # where no sidestep or escape would help
                velocity = leeway.barrier.nearest(velocity)
            elif self._robots or self._obstacles:
                velocity = self._avoidance.steer(velocity, robots, leeway.barrier)
            velocity = self._speed_limit.apply(velocity)
            self.gives_way = velocity is not free and math.dist(velocity, free) > _GIVING_WAY
        elif turn_rate is None:
            self._last = self._still
            return self._last
        if turn_rate is None:
            self._last = self._base.follow(velocity, leeway, self._last)
        else:
            self._last = self._base.turning(turn_rate, velocity, leeway, self._last)
        if self._to_odometry is None:
            return self._last
        return self._last._replace(linear=rotated(self._last.velocity, self._to_odometry))

    def _look_ahead(self, aim: Aim | None, points: Array, leeway: Leeway) -> tuple[Lane | None, bool]:
        """Set the pace. Returns the lane to keep to, if any, and whether the robot faces a wall."""
        if aim is None:
            self._headway.note(1.0)
            return None, False
        lane = self._lanes.find(aim.way, aim.speed, points) if self._obstacles else None
        if leeway.blind_sides and not self._base.can_go(aim.way, leeway):
            self._headway.note(0.0)
        elif self._lanes.is_walled:
            self._headway.note_wall(aim, leeway.barrier)
        else:
            self._headway.note_open_way(aim, leeway.barrier, lane)
        return lane, self._lanes.is_walled
