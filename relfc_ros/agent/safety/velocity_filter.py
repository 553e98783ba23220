"""Turns what the behaviours want into a command that is safe and that the base can follow."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.behaviours.base import Intent
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Scope
from relfc_ros.control.bases.base import Base, Command, MotionConstraints
from relfc_ros.control.bases.differential import DifferentialBase
from relfc_ros.control.bases.holonomic import HolonomicBase
from relfc_ros.control.bases.rounding import Rounding
from relfc_ros.control.detour import Detour
from relfc_ros.control.limits.base import Limit, Surroundings, joined
from relfc_ros.control.limits.idle import IdleRobotLimit, is_taken
from relfc_ros.control.limits.movers import MoverLimit
from relfc_ros.control.limits.obstacles import ObstacleLimit
from relfc_ros.control.limits.ranges import RangeLimit
from relfc_ros.control.limits.robots import RobotLimit
from relfc_ros.control.limits.speed import SpeedLimit, shortened
from relfc_ros.sensing.frames import rotated

_BASES: dict[str, type[Base]] = {"holonomic": HolonomicBase, "differential": DifferentialBase}
_GIVING_WAY = 0.02  # m/s by which a velocity must be changed to count


class Filtered(NamedTuple):
    """A safe command, and how much the robot is held back."""

    command: Command
    pace: float = 1.0  # the share of the steered motion that it can follow
    gives_way: bool = False  # whether a robot or an obstacle changed the command


class VelocityFilter:
    """Applies in turn the top speed, the detour, the barrier of all limits, and the base's kinematics."""

    def __init__(self, plan: AgentPlan) -> None:
        settings, control = plan.settings, plan.settings.control
        self._settings, self._base = settings, _BASES[control.drive](settings)
        table: list[tuple[type[Limit], bool]] = [
            (RobotLimit, bool(control.safe_distance)),
            (IdleRobotLimit, bool(control.safe_distance)),
            (ObstacleLimit, settings.reads_laser),
            (MoverLimit, settings.reads_laser),
            (RangeLimit, settings.can_search),
        ]
        self._limits = [kind(settings) for kind, is_needed in table if is_needed]
        self._detour, self._top_speed = Detour(control, self._base, plan.name), SpeedLimit(settings).speed
        self._to_odometry = -plan.heading_offset if control.cmd_vel_frame == "odometry" else None
        self._rounding = Rounding(control, plan.dimension) if control.resolution else None
        self._still = self._last = Command([0.0] * plan.dimension, [0.0] * plan.dimension)

    @property
    def is_crowded(self) -> bool:
        """Whether something is too near that the robot cannot get away from."""
        return any(limit.is_crowded for limit in self._limits)

    def stop(self) -> Filtered:
        """A zero command, at once. The next command accelerates from rest."""
        self._last = self._still
        self._detour.reset()
        return Filtered(self._still)

    def apply(self, intent: Intent, scope: Scope, yaw: float | None, around: Surroundings) -> Filtered:
        """This step's command, for a body at this `yaw`. Raises FloatingPointError if it is not finite."""
        wanted, turn_rate, aim = intent.velocity, intent.turn_rate, intent.aim
        if scope == Scope.STAND or yaw is None or (wanted is None and turn_rate is None and aim is None):
            return self.stop()._replace(pace=0.0) if intent.is_blocked else self.stop()
        top_speed, barrier, robots, still = self._top_speed, None, None, np.zeros(len(self._still.velocity))
        standing, top_speed = None, top_speed * around.promptness
        for limit in self._limits:
            top_speed = min(top_speed, limit.top_speed(around))
            if rows := limit.rows(around):
                barrier, robots = joined(barrier, rows), joined(robots, rows) if limit.is_robot else robots
                standing = rows if isinstance(limit, IdleRobotLimit) else standing
                if wanted is None and limit.moves_a_parked_robot and rows.is_breached:
                    wanted = still
        constraints = MotionConstraints(yaw, barrier, around.blind_sides)
        free = None if wanted is None else shortened(wanted, top_speed)
        velocity, pace = self._detour.steer(free, aim, around.points, constraints, robots, standing)
        # No way round leads to a place that a robot stands on. So it waits, and the others shift the shape.
        is_shut = intent.to_place and around.idle and is_taken(intent.to_place, around.idle, self._settings)
        if is_shut and barrier and free is not None:
            velocity = barrier.nearest(free)
        velocity = still if velocity is None else shortened(velocity, top_speed)
        if turn_rate is not None:
            self._last = self._base.turning(turn_rate, velocity, constraints, self._last)
        else:
            self._last = self._still if free is None else self._base.follow(velocity, constraints, self._last)
        if around.promptness < 1:  # or it would swing to and fro
            self._last = self._last._replace(turn_rate=self._last.turn_rate * around.promptness)
        gives_way = free is not None and velocity is not free and math.dist(velocity, free) > _GIVING_WAY
        return Filtered(self._for_the_base(self._last), pace, gives_way)

    def _for_the_base(self, command: Command) -> Command:
        if not math.isfinite(sum(command.linear) + command.turn_rate):
            raise FloatingPointError("the command is not finite")
        if self._to_odometry is not None:
            command = command._replace(linear=rotated(command.velocity, self._to_odometry))
        return self._rounding.apply(command) if self._rounding else command
