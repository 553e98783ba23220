"""Gives a robot's commanded and true positions at times of the caller's choosing."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.logs.events import Moved
from relfc_ros.logs.truth import LONGEST_GAP
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import SAME_TIME


def hold_of(event: Moved, scenario: Scenario) -> float:
    """For how long an input holds if no other follows, in s."""
    return math.inf if event.sequence is None else scenario.settings.base_timeout


def travelled(inputs: Array, times: Array) -> Array:
    """The (n, D) integral of a robot's velocity. Each row of `inputs` is a time, a hold and a velocity."""
    rows = np.vstack([np.zeros(inputs.shape[1]), inputs])
    starts, holds, velocities = rows[:, 0], rows[:, 1], rows[:, 2:]
    steps = velocities[:-1] * np.minimum(np.diff(starts), holds[:-1])[:, None]
    reached = np.vstack([velocities[0], np.cumsum(steps, axis=0)])
    last = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
    return reached[last] + velocities[last] * np.minimum(times - starts[last], holds[last])[:, None]


def interpolated(knots: Array, values: Array, times: Array) -> Array:
    """The (n, K) `values` between their `knots`, skipping rows with a NaN. It is NaN across a long gap."""
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return np.full((len(times), values.shape[1]), math.nan)
    knots, values = knots[known], values[known]
    padded = np.concatenate([[-math.inf], knots, [math.inf]])
    before = padded[np.searchsorted(knots, times + SAME_TIME)]
    after = padded[np.searchsorted(knots, times - SAME_TIME) + 1]
    between = np.array([np.interp(times, knots, axis) for axis in values.T]).T
    return np.where((after - before <= LONGEST_GAP)[:, None], between, math.nan)
