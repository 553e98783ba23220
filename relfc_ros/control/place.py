"""One place's share of the formation's geometry."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from relfc_ros.arrays import Array


@dataclass(frozen=True)
class ShapeSet:
    """The S shapes that the swarm can take, reduced to what steering needs to know of them."""

    names: tuple[str, ...]
    gram: Array  # (S, S): the mean over robots of the dot product of their places in two shapes
    radii: Array  # (S,): the farthest robot's distance from each shape's centre


@dataclass(frozen=True)
class Place:
    """The place of a robot, here number 0, and those of its M neighbours, in each of the S shapes."""

    positions: Array  # (S, M + 1, D), from each shape's centre
    weights: Array  # (S, M)
    leaders: Array  # (M + 1,) of bool
    is_member: Array  # (M + 1,): whether the robot has a place at all
    is_linked: Array  # (M,): whether the law needs that neighbour
    is_designed: bool = True  # whether just the places are filled that the weights were made for

    def without(self, robots: Sequence[str], left: Collection[str]) -> "Place":
        """With the gaps of those that have `left` the swarm. `robots` are the names of these M + 1."""
        stays = np.array([robot not in left for robot in robots])
        return replace(self, is_member=stays, is_linked=stays[1:], is_designed=not left)


@dataclass(frozen=True)
class Gains:
    """Gains in 1/s. Higher ones converge faster, and pass more estimation noise into the motion."""

    law: float
    leader: float
    fallback: float  # on the mean displacement error, while a robot is lost
    #: In m/s. Above it a command grows only as the root of the error, so that the base can brake in time.
    linear_speed: float | None = None
