"""Finds a robot's way round what is before it, and the pace at which it can then follow the formation."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.avoidance import Avoidance
from relfc_ros.control.bases.base import Base, MotionConstraints
from relfc_ros.control.lanes import Lanes
from relfc_ros.control.limits.base import Barrier
from relfc_ros.control.pace import Aim, PaceLimit
from relfc_ros.settings.robot import ControlSettings


class Detour:
    """Takes a lane past obstacles, sidesteps robots, backs out of pockets and slows at walls.

    `name` is the robot's. Call `steer` once a step.
    """

    def __init__(self, control: ControlSettings, base: Base, name: str) -> None:
        self._base, self._lanes, self._avoidance = base, Lanes(control), Avoidance(control, name)
        self._pace = PaceLimit(control.period)

    def reset(self) -> None:
        """Return to full pace, since a robot that stands by itself holds nobody back."""
        self._pace.pace = 1.0

    def steer(
        self,
        wanted: Array | None,
        aim: Aim | None,
        points: Array,
        constraints: MotionConstraints,
        robots: Barrier | None,
        standing: Barrier | None,
    ) -> tuple[Array | None, float]:
        """A (D,) velocity near `wanted` that the barrier allows, and the pace, from 0 to 1.

        `points` are the obstacles. `robots` are the rows of the barrier that are for other robots, and
        `standing` those for idle ones.
        """
        lane, barrier = aim and self._lanes.find(aim.way, aim.speed, points), constraints.barrier
        is_walled = aim is not None and self._lanes.is_walled
        if aim is None:
            self._pace.note(1.0)
        elif constraints.blind_sides and not self._base.can_go(aim.way, constraints):
            self._pace.note(0.0)
        elif is_walled:
            self._pace.note_wall(aim, barrier)
        else:
            self._pace.note_open_way(aim, barrier, lane)
        if wanted is None:
            return None, self._pace.pace
        velocity = lane.keep(wanted) if lane else wanted
        if standing and aim and aim.travel is not None and aim.speed:
            velocity = _past(standing, velocity, aim.travel / aim.speed)
        if is_walled and barrier:  # where no sidestep or escape would help
            return barrier.nearest(velocity), self._pace.pace
        return self._avoidance.steer(velocity, robots, barrier), self._pace.pace


def _past(standing: Barrier, velocity: Array, course: Array) -> Array:
    """`velocity` turned along the rim of a standing robot that blocks it, on the side that `course` passes.

    Such a robot does not yield, so there is no jam to back out of.
    """
    row = int((standing.normals @ velocity - standing.bounds).argmax())
    normal, bound = standing.normals[row], standing.bounds[row]
    if normal @ velocity <= bound or normal @ course <= 0:
        return velocity
    rim = course - (normal @ course) * normal + 1e-6 * np.array([normal[1], -normal[0], 1.0])[: len(course)]
    return bound * normal + math.sqrt(velocity @ velocity - bound**2) / np.linalg.norm(rim) * rim
