"""The swarm at one moment, as far as a viewer knows it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.scenario.lineup import Lineup
from relfc_ros.view.broadcasts import Commanded
from relfc_ros.view.trip import Pose, TripPicture


class Beliefs(NamedTuple):
    """E estimates, each of a target relative to an observer. Robots go by their number."""

    observers: Array  # (E,)
    targets: Array  # (E,)
    offsets: Array  # (E, D), in m
    covariances: Array  # (E, D, D), in m²


class Blob(NamedTuple):
    """Something in a robot's scan that is as thin as a robot."""

    observer: int
    place: Array  # (3,), in m
    name: str  # that the observer has given it, or ""


class Snapshot(NamedTuple):
    """Everything is along the picture's axes, and is NaN where it is unknown."""

    positions: Array  # (N, 3), in m
    yaws: Array  # (N,), in rad
    is_true: Array  # (N,): whether the position is from ground truth, and not laid out from estimates
    is_working: Array  # (N,): whether the robot is placed and, if any robot is heard, is heard itself
    last_known: Array  # (N, 3): of the robots that were placed once, and no longer are
    beliefs: Beliefs
    hits: Array  # (n, 3): what the lasers have met
    forward: float  # the way that the operator's x drives the swarm, in rad
    places: Array  # (N, 3): the commanded shape, laid over the robots
    formation_error: float  # of the working members, in m
    commanded: Commanded | None
    lineup: Lineup
    blobs: Sequence[Blob] = ()
    formation: Pose | None = None  # formation_base_link
    odometry: Pose | None = None  # formation_odom
    trip: TripPicture = TripPicture()

    @property
    def is_placed(self) -> Array:
        """A mask (N,) of the robots whose position is known, from ground truth or from estimates."""
        return ~np.isnan(self.positions[:, 0])
