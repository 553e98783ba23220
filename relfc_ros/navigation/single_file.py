"""Takes robots one behind the other along the trail of the foremost, and gathers them again."""

from collections import deque
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.navigation.grid import CELL
from relfc_ros.navigation.party import Party
from relfc_ros.navigation.search import Ways, along, length
from relfc_ros.navigation.terrain import Sizes, Terrain

_AHEAD = 0.45  # m from a robot to its waypoint
_CLOSING = 0.5  # 1/s: the speed for each metre by which a gap is too long
_STRETCH, _EASING = 0.6, 0.3  # m more than the gap at which a robot waits for the next, and slows before that
_ON_THE_TRAIL, _TRAIL_POINTS = 0.7, 2000  # the share of its cost that a way has there, and what is kept of it
_AROUND = 2.5  # m from the robots, within which their ways to the head are looked for
_PEELING = 1.0  # m beyond the shape's radius, from which a robot may make straight for its place
_CLEARLY = 0.8  # by which another robot's way must be cheaper, for it to take the lead


class Waypoint(NamedTuple):
    place: complex
    speed: float  # in m/s


class SingleFile:
    """The order is by the length of each robot's way to the head, so whoever is in front goes first.

    The head is the leader, or the centre of the `gathering`. There each robot peels off for its place.
    """

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        self._trail: deque[complex] = deque(maxlen=_TRAIL_POINTS)
        self._leader = ""
        self.gathering: complex | None = None
        self.cut_off: list[str] = []  # the robots that have no way to the head
        self.has_peeled_off = False  # whether all robots make straight for their places

    @property
    def travelled(self) -> float:
        """The length of the trail, in m."""
        return length(np.array(self._trail))

    def choose_leader(self, party: Party, ways: Ways) -> complex:
        """The robot whose way is cheapest, so out of a dead end the last one leads. Returns its position."""
        costs = [
            ways.cost(at) - _CLEARLY * (name == self._leader)
            for name, at in zip(party.names, party.positions)
        ]
        self._leader = party.names[int(np.argmin(costs))]
        return complex(party.positions[party.names.index(self._leader)])

    def waypoints(self, party: Party, terrain: Terrain, route: Array) -> dict[str, Waypoint]:
        """For each robot. `route` is the leader's."""
        if not self._trail or abs(route[0] - self._trail[-1]) > CELL / 2:
            self._trail.append(route[0])
        head = route[0] if self.gathering is None else self.gathering
        costs = terrain.costs.part(terrain.costs.window(np.append(party.positions, head), _AROUND))
        to_head = Ways(costs, head, np.array(self._trail), _ON_THE_TRAIL)
        found = {row: to_head.way(position) for row, position in enumerate(party.positions)}
        ways = {row: way for row, way in found.items() if way is not None}
        self.cut_off = [name for row, name in enumerate(party.names) if row not in ways]
        if self.cut_off:
            return {}
        distances = {row: length(way) for row, way in ways.items()}
        if self.gathering is None:
            leader = party.names.index(self._leader)
            aims, distances[leader] = {leader: along(route, _AHEAD)}, -1e-9
        else:
            aims = self._places_in_reach(party, terrain, self.gathering, distances)
            self.has_peeled_off = len(aims) == len(ways)
        order, free = sorted(ways, key=distances.__getitem__), set(aims)
        aims |= {row: along(ways[row], _AHEAD) for row in order if row not in free}
        waypoints, gap, top = {}, self._sizes.gap, self._sizes.speed
        for before, row, after in zip([None, *order], order, [*order[1:], None]):
            speed = top
            # Nobody queues behind a robot that has peeled off, since that one stops at its place.
            if before is not None and row not in free and (self.gathering is None or before not in free):
                course = aims[before] - party.positions[before]
                lead = max((party.velocities[before] * course.conjugate()).real / (abs(course) + 1e-9), 0.0)
                speed = lead + _CLOSING * (distances[row] - distances[before] - gap)
            if after is not None and after not in free:
                speed = min(speed, top * (gap + _STRETCH - distances[after] + distances[row]) / _EASING)
            waypoints[party.names[row]] = Waypoint(complex(aims[row]), min(max(speed, 0.0), top))
        return waypoints

    @staticmethod
    def _places_in_reach(
        party: Party, terrain: Terrain, centre: complex, distances: dict[int, float]
    ) -> dict[int, complex]:
        reach = abs(party.places).max() + _PEELING
        return {
            row: centre + place
            for row, (position, place) in enumerate(zip(party.positions, party.places))
            if distances[row] < _AHEAD
            or (distances[row] < reach and terrain.is_open(position, centre + place))
        }
