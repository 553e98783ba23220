"""How fast the formation may go, if one robot is to keep up with it."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.lanes import Lane
from relfc_ros.control.limits.base import Barrier

# How far behind its place, in m, a robot that is held back slows the others, and how far it stops them.
_BEHIND = (0.15, 0.3)
_STOP, _GO = 0.15, 0.4  # the paces under which the formation stops, and over which it sets off again
_RECOVERY = 1.0  # s in which the pace may rise from 0 to 1
_HORIZON = 2.0  # m along its course that a steered robot makes for
_AT_ITS_PLACE = 0.1  # m, within which a robot that is not steered has no way to go


class Aim(NamedTuple):
    """Where the formation wants a robot, in the common frame."""

    error: Array  # (D,): from the robot to its place, in m
    travel: Array | None  # (D,): the velocity of that place at full pace, in m/s; None if it is not steered

    @property
    def speed(self) -> float:
        return 0.0 if self.travel is None else math.hypot(*self.travel)

    @property
    def way(self) -> Array:
        """(D,): to the point that the robot makes for, in m."""
        if self.travel is not None and self.speed:
            return self.error + self.travel * (_HORIZON / self.speed)
        return self.error * (math.hypot(*self.error) > _AT_ITS_PLACE)


class PaceLimit:
    """Keeps `pace`, the share of the steered motion that this robot can follow: from 0, blocked, to 1."""

    def __init__(self, period: float) -> None:
        self._rise = period / _RECOVERY
        self.pace = 1.0

    def note_open_way(self, aim: Aim, barrier: Barrier | None, lane: Lane | None) -> None:
        """A robot that can go round what holds it back may fall a little behind before the others wait."""
        behind = 0.0 if aim.travel is None else float(aim.error @ aim.travel) / (aim.speed or math.inf)
        if not barrier or aim.travel is None or behind <= _BEHIND[0]:
            self.note(1.0)
            return
        allowed = barrier.nearest(lane.keep(aim.travel) if lane else aim.travel)
        slack = (_BEHIND[1] - behind) / (_BEHIND[1] - _BEHIND[0])
        self.note(max(float(allowed @ aim.travel) / aim.speed**2, slack))

    def note_wall(self, aim: Aim, barrier: Barrier | None) -> None:
        """At a wall the formation slows as one, and does not slide along it."""
        velocity = aim.travel if aim.travel is not None and aim.speed else aim.error  # which takes a second
        speed = float(np.linalg.norm(velocity))
        self.note(barrier.limit_along(velocity / speed, speed) / speed if barrier else 1.0)

    def note(self, share: float) -> None:
        """Take in the share that the robot could follow at this step."""
        is_blocked = share < (_STOP if self.pace else _GO)
        self.pace = 0.0 if is_blocked else min(share, self.pace + self._rise, 1.0)
