"""Boils a sweep down to what a planner's map needs: where the obstacles are, and how far the way is clear."""

import math

import numpy as np

from relfc_ros.agent.trip import DIRECTIONS, FARTHEST, RANGE_UNIT, RAYS, nearest_rays
from relfc_ros.arrays import Array
from relfc_ros.sensing.sweep import Sweep


def outlook(sweep: Sweep, fixtures: Array, turn: complex) -> list[int]:
    """TripReport's `ranges`, by the odometry frame's `turn` onto the report's axes.

    Only `fixtures` are obstacles. Team-mates and people just hide what is behind them.
    """
    sights = (fixtures - sweep.origin) * turn
    hits = np.full(DIRECTIONS, math.inf)
    np.minimum.at(hits, nearest_rays(sights), abs(sights))
    ends = sweep.origin + RAYS / turn
    clear = np.minimum(sweep.reach(ends), min(sweep.sure_range, FARTHEST)) * sweep.can_see(ends)
    return np.rint(np.where(hits < FARTHEST, hits, -clear) / RANGE_UNIT).astype(int).tolist()
