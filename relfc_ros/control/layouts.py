"""The places of a swarm that chooses them, for any number of members, and the roster of who has which."""

from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from relfc_ros.arrays import Array
from relfc_ros.control.place import Place
from relfc_ros.formation.shapes import named_shape
from relfc_ros.sensing.sightings import Invalid

_LAST_VERSION = 10**15


class Roster(NamedTuple):
    """Who has which place. Roster.msg describes the fields. Tuples compare, and the greatest wins."""

    version: int = 0
    issuer: str = ""
    robots: Sequence[str] = ()
    places: Sequence[int] = ()

    def places_in(self, shape: int) -> list[int]:
        """The number of each member's place in the shape of this number."""
        count = len(self.robots)
        return list(self.places[shape * count : (shape + 1) * count])


@dataclass(frozen=True)
class Layouts:
    """The S shapes as they were designed, for n members. Links, weights and leaders belong to the places."""

    positions: Array  # (S, n, D), from each shape's centre
    named: tuple[tuple[str, float] | None, ...]  # each one's kind and spacing; None if it keeps its gaps
    links: Array  # (L, 2)
    weights: Array  # (S, L)
    leaders: Array  # (n,) of bool

    def first_roster(self, robots: Sequence[str]) -> Roster:
        """The one that holds until any is issued: the first n `robots` have the places in their order."""
        shapes, count, _ = self.positions.shape
        return Roster(0, "", list(robots[:count]), list(range(count)) * shapes)

    def has_room_for(self, count: int) -> bool:
        return all(self.named) or count <= self.positions.shape[1]

    def places(self, shape: int, count: int) -> Array:
        """The places of a shape for `count` members. A named shape has just so many."""
        designed, named = self.positions[shape], self.named[shape]
        if not named or count == len(designed):
            return designed
        if count < 2:
            return np.zeros((count, designed.shape[1]))
        return named_shape(named[0], count, named[1], designed.shape[1])

    def of_members(self, roster: Roster) -> Array:
        """(S, k, D): each member's place in each shape."""
        count, shapes = len(roster.robots), range(len(self.named))
        return np.array([self.places(shape, count)[roster.places_in(shape)] for shape in shapes])

    def check(self, roster: Roster, robots: Container[str]) -> None:
        """Raise Invalid unless the roster gives some of these `robots` a place each."""
        count = len(roster.robots)
        is_sound = (
            roster.version < _LAST_VERSION
            and len({robot for robot in roster.robots if robot in robots}) == count
            and len(roster.places) == count * len(self.named)
        )
        for shape in range(len(self.named) if is_sound else 0):
            is_sound &= len({*roster.places_in(shape)} & {*range(len(self.places(shape, count)))}) == count
        if not is_sound:
            raise Invalid("invalid roster")

    def place(self, roster: Roster, shape: int, robots: Sequence[str], left: Collection[str]) -> Place:
        """The share of the first of `robots`, with the links and weights of the shape of this number."""
        is_member = np.array([robot in roster.robots and robot not in left for robot in robots])
        members = [roster.robots.index(robot) for robot, is_in in zip(robots, is_member) if is_in]
        positions = np.zeros((len(self.named), len(robots), self.positions.shape[2]))
        positions[:, is_member] = self.of_members(roster)[:, members]
        is_linked, weights, leaders = (
            np.zeros_like(is_member),
            np.zeros(len(robots)),
            np.zeros_like(is_member),
        )
        is_designed = len(members) == len(roster.robots) == len(self.leaders)
        numbers = np.array(roster.places_in(shape), dtype=int)[members]
        if is_member[0]:
            is_linked[is_member] = self.adjacency(roster, shape)[members[0], members]
        if is_member[0] and is_designed:
            weights[is_member] = self._matrix(self.weights[shape])[numbers[0], numbers]
            leaders[is_member] = self.leaders[numbers]
        all_weights = np.tile(weights[1:], (len(self.named), 1))
        return Place(positions, all_weights, leaders, is_member, is_linked[1:], is_designed)

    def adjacency(self, roster: Roster, shape: int) -> Array:
        """(k, k): which members' places are linked. Other numbers than n link as far as the design does."""
        count, numbers = len(self.leaders), roster.places_in(shape)
        places = self.places(shape, len(numbers))
        if len(places) == count:
            return self._matrix(1.0)[np.ix_(numbers, numbers)] > 0
        ends, distances = self.positions[shape][self.links], cdist(places[numbers], places[numbers])
        longest = 1.001 * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).max()
        return (distances > 0) & ((distances < longest) | (2 * len(self.links) == count * (count - 1)))

    def _matrix(self, values: Array | float) -> Array:
        matrix = np.zeros((len(self.leaders),) * 2)
        matrix[tuple(self.links.T)] = values
        return matrix + matrix.T
