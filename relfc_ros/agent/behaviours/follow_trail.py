"""Drives a robot in single file, where the shape does not fit. The planner gives it each waypoint."""

import math

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.world import World
from relfc_ros.control.limits.speed import approach_speed
from relfc_ros.control.pace import Aim

_THERE = 0.05  # m
_STRANDED = "it stands in single file, where its trip ended. Give it a goal, or steer it on"


class FollowTrail(Behaviour):
    """With no waypoint it stands, since there may be no room to take the shape. It leaves the height be."""

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        if not world.reference.is_in_file:
            return None
        way, speed = world.waypoint or (0j, 0.0)
        climb = [0.0 if below.velocity is None else below.velocity[-1]] * (self._plan.dimension - 2)
        if below.state == State.PAUSED or abs(way) < _THERE or speed <= 0:
            velocity = np.array([0.0, 0.0, *climb]) if any(climb) else None
            is_blocked = bool(world.waypoint and not way and world.reference.cruise)  # steered, with no way
            return below._replace(velocity=velocity, aim=None, is_blocked=is_blocked)
        speed = min(speed, approach_speed(self._plan.settings.control, abs(way)))
        level = np.array([way.real, way.imag])
        aim = Aim(np.append(level, [0.0] * len(climb)), None)
        return below._replace(velocity=np.append(level * (speed / math.hypot(*level)), climb), aim=aim)

    def figures(self, world: World) -> dict[str, str]:
        return {"in file": str(world.reference.is_in_file).lower()}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        is_stranded = world.reference.is_in_file and not world.waypoint and state >= State.JOINING
        return {"in file": _STRANDED} if is_stranded else {}
