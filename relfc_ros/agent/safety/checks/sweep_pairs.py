"""Pairs of sweeps between which a robot has moved, for the checks that compare those with its odometry."""

import math

import numpy as np

from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.sweep import Sweep, nearest_in, sample

GOOD, BETTER = 0.7, 0.3  # the share of the points that fit well, and by which one fit beats another
LEAST_WAY, LEAST_TURN = 0.12, 0.3  # m or rad between two sweeps
_TOO_FAR, _CALM = 1.0, 0.3  # m between them, and rad/s in each
_SAME_PLACE, _POINTS = 0.06, 40  # m, and how many are compared
_NEAR = 0.3  # m from a robot on the move
_AS_FAR = 0.6  # m by which its link may differ from its blob's range. UWB's read up to half a metre long.


class SweepPair:
    """`points` are some of the later sweep's, and `is_off` says that they do not lie on the earlier one's."""

    def __init__(self, earlier: Sweep, later: Sweep, world: World) -> None:
        self.earlier, self.later = earlier, later
        self.way, self.turn = later.position - earlier.position, wrap(later.yaw - earlier.yaw)
        # Under any mount, a blob that is as far as a robot on the move may be that robot.
        rows = zip(world.neighbours, world.links.vectors, world.links.usable)
        driving = [math.hypot(*link) for each, link, is_usable in rows if is_usable and any(each.velocity)]
        blobs = later.blobs
        moving = blobs.faces[(abs(abs(blobs.sights)[:, None] - np.array(driving)) < _AS_FAR).any(axis=1)]
        is_still = (abs(later.points[:, None] - moving) > _NEAR).all(axis=1)
        self.points = sample(later.points[is_still & (abs(later.sights) < later.sure_range)], _POINTS)
        self.stated = float(self.fits(self.points)) if len(self.points) >= _POINTS / 4 else 1.0
        self.is_off = self.stated <= 1 - BETTER

    def fits(self, places: Array) -> Array:
        """The share of (..., n) places that the earlier sweep has a return at."""
        return (nearest_in(self.earlier.tree, places, _SAME_PLACE)[0] < math.inf).mean(axis=-1)


class SweepPairs:
    """Pairs each sweep that was taken calmly with the last such one, once the robot has moved or turned."""

    def __init__(self) -> None:
        self._judged: Sweep | None = None
        self._earlier: Sweep | None = None

    def next(self, world: World) -> SweepPair | None:
        sweep = world.sight.laser.sweep
        if not sweep or sweep is self._judged or abs(sweep.turn_rate) > _CALM:
            return None
        self._judged, earlier = sweep, self._earlier or sweep
        way, turn = abs(sweep.position - earlier.position), abs(wrap(sweep.yaw - earlier.yaw))
        if way < LEAST_WAY and turn < LEAST_TURN:
            self._earlier = earlier if way or turn else sweep
            return None
        self._earlier = sweep
        return SweepPair(earlier, sweep, world) if way < _TOO_FAR else None
