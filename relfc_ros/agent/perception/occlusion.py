"""Tells which neighbours are out of sight behind something."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import padded

_NEAR_THE_LINE = 0.12  # m
_OWN_BODY = 0.3  # m before a robot, within which a point may be that robot


def hidden(estimate: Estimate, points: Array) -> list[bool]:
    """Whether each placed neighbour is behind another, or behind any of a laser's (k, 2) `points`."""
    positions, is_placed = padded(estimate.positions), estimate.placed
    things = np.concatenate([positions[is_placed], padded(points)])
    distances = np.linalg.norm(positions, axis=1, keepdims=True) + 1e-9
    along = positions / distances @ things.T
    is_near = (things**2).sum(axis=1) - along**2 < _NEAR_THE_LINE**2
    return (is_placed & (is_near & (along > 0) & (along < distances - _OWN_BODY)).any(axis=1)).tolist()
