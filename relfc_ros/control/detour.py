"""Finds a robot's way round what is before it, and the pace at which it can then follow the formation."""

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
    ) -> tuple[Array | None, float]:
        """A (D,) velocity near `wanted` that the barrier allows, and the pace, from 0 to 1.

        `points` are the obstacles, and `robots` the rows of the barrier that are for other robots.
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
        if is_walled and barrier:  # where no sidestep or escape would help
            return barrier.nearest(velocity), self._pace.pace
        return self._avoidance.steer(velocity, robots, barrier), self._pace.pace
