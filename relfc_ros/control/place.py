"""One place's share of the formation's geometry. Which robot has the place is no part of it."""

from dataclasses import dataclass

from relfc_ros.arrays import Array


@dataclass(frozen=True)
class ShapeSet:
    """The S shapes that the swarm can take, reduced to what steering needs to know of them."""

    names: tuple[str, ...]
    gram: Array  # (S, S): the mean over robots of the dot product of their places in two shapes
    radii: Array  # (S,): the farthest robot's distance from each shape's centre


@dataclass(frozen=True)
class Place:
    """A place, here number 0, and the M places that are linked to it, in each of the S shapes."""

    linked: tuple[int, ...]  # the numbers of those M among all the formation's places
    cross_links: tuple[
        tuple[int, int], ...
    ]  # the links between them, as numbers from 1 to M, the lower first
    positions: Array  # (S, M + 1, D), from each shape's centre
    weights: Array  # (S, M)
    leaders: Array  # (M + 1,) of bool


@dataclass(frozen=True)
class Gains:
    """Gains in 1/s. Higher ones converge faster, and pass more estimation noise into the motion."""

    law: float
    leader: float
    fallback: float  # on the mean displacement error, while a robot is lost
    #: In m/s. Above it a command grows only as the root of the error, so that the base can brake in time.
    linear_speed: float | None = None
