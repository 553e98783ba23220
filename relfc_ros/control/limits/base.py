"""The interface of a limit, and the one problem to which all limits add their rows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.laser import BlindSide
from relfc_ros.settings.robot_settings import RobotSettings

_SOFTNESS = 1e-6  # lets contradicting constraints share their violation
_SLIGHT = 0.02  # m/s


class Surroundings(NamedTuple):
    """What a robot knows of the things around it at one control step, in the common frame."""

    robots: Estimate
    velocities: Array | None = None  # (n, D): the robots', in m/s. Without them, all are taken to stand.
    ages: Array | float = 0.0  # (n,): of those velocities, in s
    is_steered: bool = False  # whether the formation is
    points: Array = np.empty((0, 2))  # (k, 2): what the laser sees, but for those robots, in m
    movers: Array = np.empty((0, 2))  # (m, 2): where it has lately seen something move, in m
    blind_sides: Sequence[BlindSide] = ()  # the laser's, which turn with the body
    ranges: Array = np.empty(0)  # (r,): to the neighbours that are ranged but not placed, in m
    directions: Array = np.empty((0, 0))  # (r, D): toward those, and shorter than 1 the less they are known
    idle: Estimate | None = None  # the robots that are silent or not armed, where they were last known
    spacing: float = math.inf  # from its place to the nearest linked one, in m
    promptness: float = 1.0  # the share of its speeds that its base may use, since it answers late


class Barrier(NamedTuple):
    """Linear constraints on a velocity u: it is safe where normals @ u ≤ bounds."""

    normals: Array  # (n, D)
    bounds: Array  # (n,), in m/s

    @property
    def is_breached(self) -> bool:
        """Whether even standing still is clearly unsafe."""
        return bool(self.bounds.min() < -_SLIGHT)

    def nearest(self, velocity: Array) -> Array:
        """The safe velocity nearest to `velocity`, from the dual as a non-negative least squares."""
        excess = self.normals @ velocity - self.bounds
        if excess.max() <= 0:
            return velocity
        root = math.sqrt(_SOFTNESS)
        matrix = np.concatenate([self.normals.T, root * np.eye(len(excess))])
        target = np.concatenate([np.zeros(len(velocity)), excess / root])
        return velocity - nnls(matrix, target, maxiter=30 * len(excess))[0] @ self.normals

    def limit_along(self, direction: Array, speed: float) -> float:
        """`speed` along a unit `direction`, reduced until it is safe, or at least gets no closer."""
        closing = self.normals @ direction * speed
        allowed = np.maximum(self.bounds, 0.0)
        too_fast = closing > allowed
        return speed * float((allowed[too_fast] / closing[too_fast]).min(initial=1.0))


class Limit(ABC):
    """One reason why a robot may not move in some directions. It is built from the robot's settings."""

    is_robot = False  # whether it keeps clear of robots, which are passed by a sidestep
    moves_a_parked_robot = False  # whether a robot that wants to stand backs away when it is breached
    is_crowded = False  # whether something stays too near, however the robot backs away

    @abstractmethod
    def __init__(self, settings: RobotSettings) -> None: ...

    def top_speed(self, surroundings: Surroundings) -> float:
        """The speed that it allows in any direction, in m/s."""
        return math.inf

    @abstractmethod
    def rows(self, surroundings: Surroundings) -> Barrier | None:
        """This limit's constraints at the present step, or None if it has none."""


def joined(*barriers: Barrier | None) -> Barrier | None:
    """The rows of several limits as one problem, or None if there is none."""
    parts = [rows for rows in barriers if rows]
    if len(parts) > 1:
        return Barrier(*map(np.concatenate, zip(*parts)))
    return parts[0] if parts else None
