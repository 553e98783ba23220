"""Boils a sweep down to what a planner's map needs: where the obstacles are, and how far the way is clear."""

import math

import numpy as np

from relfc_ros.agent.trip import DIRECTIONS, FARTHEST, RANGE_UNIT
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.sweep import Sweep

_RAYS = np.exp(1j * np.arange(DIRECTIONS) * (math.tau / DIRECTIONS))
_BODY = 0.35  # m from a point that moves, within which another is of the same person


def outlook(sweep: Sweep, position: complex, around: Surroundings, turn: complex) -> list[int]:
    """TripReport's `ranges`, for a robot at this `position`. `turn` takes its axes to the report's.

    Team-mates and things that move are no obstacles, and hide what is behind them.
    """
    points = as_complex(around.points)
    points = points[(abs(points[:, None] - as_complex(around.movers)) > _BODY).all(axis=1)]
    sights = (points + position - sweep.origin) * turn
    hits = np.full(DIRECTIONS, math.inf)
    np.minimum.at(hits, np.rint(np.angle(sights) * (DIRECTIONS / math.tau)).astype(int), abs(sights))
    ends = sweep.origin + _RAYS / turn
    clear = np.minimum(sweep.reach(ends), min(sweep.sure_range, FARTHEST)) * sweep.can_see(ends)
    return np.rint(np.where(hits < FARTHEST, hits, -clear) / RANGE_UNIT).astype(int).tolist()
