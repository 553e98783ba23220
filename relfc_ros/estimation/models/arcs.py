"""Keeps a filter on ranges from inventing directions, by turning its covariance along with its estimate."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.state import POSITIONS, State

_SHORTEST = 1e-6  # m. A shorter vector has no direction.


def turned_along(prior: State, posterior: State, dimension: int) -> State:
    """`posterior`, with each robot's covariance turned as its estimate was turned about the owner.

    Ranges leave a robot's place open along an arc, and its covariance is the tangent to that arc. If the
    estimate moves along the arc and the tangent stays behind, the next range cuts across it and seems to
    give a direction. That feeds on itself, and swings the estimate by metres.
    """
    before, after = (state.mean_of(POSITIONS).reshape(-1, dimension) for state in (prior, posterior))
    turns, rows = _rotations(before, after), posterior.layout.rows[POSITIONS]
    covariance = posterior.covariance.copy()
    for side in (covariance, covariance.T):
        side[rows] = (turns @ side[rows].reshape(len(turns), dimension, -1)).reshape(-1, len(side))
    return posterior._replace(covariance=(covariance + covariance.T) / 2)


def _rotations(starts: Array, ends: Array) -> Array:
    """(M, D, D): the least rotations from the directions of `starts` to those of `ends`, by Rodrigues."""
    lengths = np.sqrt((starts**2).sum(axis=1) * (ends**2).sum(axis=1))
    outer = ends[:, :, None] * starts[:, None, :] / np.maximum(lengths, _SHORTEST**2)[:, None, None]
    skew, cosines = outer - outer.transpose(0, 2, 1), outer.trace(axis1=1, axis2=2)
    skew[cosines <= 0] = 0.0  # the estimate has passed the owner, and says nothing of an arc
    return np.eye(starts.shape[1]) + skew + skew @ skew / (1 + abs(cosines))[:, None, None]
