"""Works out how each robot's own axes lie in the picture, for robots that share no heading."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array


class Directions(NamedTuple):
    """The directions that one robot gives with its estimates, along its own axes, in rad."""

    heading: float  # of its body
    forward: float  # of the formation; NaN if it has none yet
    yaws: Mapping[int, float]  # of the axes of each neighbour for which it knows that


def own_axes(directions: Mapping[int, Directions], true_yaws: Array, last: Array) -> Array:
    """(N,): the direction of each robot's x axis in the picture; NaN where nothing fixes it.

    The truth fixes it where there is any. From there it follows along the yaws. Without truth, the first
    robot's axes stay as they were `last`, or else lie along the picture's.
    """
    axes = np.full(len(true_yaws), math.nan)
    links = defaultdict(list)
    for robot, own in directions.items():
        axes[robot] = true_yaws[robot] - own.heading
        for other, yaw in own.yaws.items():
            links[robot].append((other, yaw))
            links[other].append((robot, -yaw))
    if directions and np.isnan(axes).all():
        first = min(links or directions)
        axes[first] = np.nan_to_num(last[first])
    reached = np.flatnonzero(~np.isnan(axes)).tolist()
    for robot in reached:  # which grows meanwhile
        for other, yaw in links[robot]:
            if math.isnan(axes[other]):
                axes[other] = axes[robot] + yaw
                reached.append(other)
    return axes


def mean_forward(directions: Mapping[int, Directions], axes: Array) -> float:
    """The formation's forward direction in the picture; NaN if no robot has one."""
    angles = np.array([axes[robot] + own.forward for robot, own in directions.items()])
    angles = angles[np.isfinite(angles)]
    return float(np.angle(np.exp(1j * angles).sum())) if angles.size else math.nan
