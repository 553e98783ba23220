"""Takes a formation that is steered by hand through a door straight ahead, for as long as it is steered."""

import math

import numpy as np

from relfc_ros.agent.trip import Mode, TripOrder, is_one_course
from relfc_ros.arrays import Array
from relfc_ros.navigation.course import Course, MappedCourse
from relfc_ros.navigation.grid import Layer
from relfc_ros.navigation.party import Party
from relfc_ros.navigation.search import Ways, sampled
from relfc_ros.navigation.terrain import Sizes, Terrain
from relfc_ros.navigation.trip import Trip
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.planar import listed
from relfc_ros.settings.rehearsal import FARTHEST_GOAL

_BESIDE = 0.2  # m by which the file may leave the strip that the shape would sweep
_LOOKING = (2.0, 1.2, 0.6)  # m ahead of the foremost robot that it makes for: the first that has a way
_THROUGH = 1.0  # m of it that must be known to be open, and that the file goes before it may gather
_HANDING_OVER = 0.5  # s for which it tells the robots to take the shape again
NO_DOOR = "there is no door ahead"


class _Passage(MappedCourse):
    """It has no goal but a `direction`, and keeps to the strip ahead of the formation."""

    def __init__(self, sizes: Sizes, party: Party, direction: complex, time: float, is_in_file: bool) -> None:
        super().__init__(sizes, party, party.centre + FARTHEST_GOAL * direction, time)
        self._origin, self._direction = party.centre, direction
        self._half_width = (
            float(max(abs(party.places).max(), abs(self._on_the_strip(party.positions).imag).max())) + _BESIDE
        )
        self._least_trail, self._ends = _THROUGH, _LOOKING[: None if is_in_file else 1]
        self.has_begun, self._was_in_file = False, is_in_file

    @property
    def is_worthwhile(self) -> bool:
        """Whether the robots are in file already, or have seen a way on which the shape does not fit."""
        assert self._plan
        terrain, party = self._plan[0], self._party
        if self._was_in_file or self.route is None:
            return self._was_in_file
        ahead = party.centre + self._direction * np.linspace(0, _THROUGH, 8)
        is_known = Layer(terrain.costs.corner, terrain.survey.is_known).at(sampled(self.route, _THROUGH))
        return bool(is_known.mean() > 0.9) and not terrain.fits(ahead, party.places)

    def _on_the_strip(self, places: Array) -> Array:
        return (places - self._origin) / self._direction

    def _survey_for(self) -> Array:
        return np.append(self._party.positions, self._ahead(_LOOKING[0]))

    def _ahead(self, distance: float) -> complex:
        return complex(
            self._origin + self._direction * (self._on_the_strip(self._party.positions).real.max() + distance)
        )

    def _search(self, terrain: Terrain) -> Ways:
        costs = terrain.costs
        centres = costs.centres(*np.indices(costs.values.shape))
        costs.values[abs(self._on_the_strip(centres).imag) > self._half_width] = math.inf
        for distance in self._ends:
            self.end = self._ahead(distance)
            ways = self._ways_to_the_end(terrain)
            if min(map(ways.cost, self._party.positions)) < math.inf:
                self._ends = _LOOKING
                break
        return ways

    def _keeps_the_shape(self, terrain: Terrain, route: Array, time: float) -> bool:
        return self.has_begun

    def _room_to_gather(self, terrain: Terrain, route: Array) -> complex | None:
        return self._room_along(terrain, np.array([route[0], route[0] + FARTHEST_GOAL * self._direction]))


class Escort(Trip):
    """`steered` is the operator's velocity. The robots go no faster, and stand as soon as that ends."""

    def __init__(self, scenario: Scenario, number: int, now: float, steered: complex) -> None:
        super().__init__(scenario, number, now)
        self._steered, self._gathered = steered, math.inf

    def hold(self, now: float) -> TripOrder:
        return super().hold(now)._replace(steered=listed(self._steered))

    def _set_course(self, heading: float, time: float) -> Course | None:
        is_in_file = any(each.is_in_file for each in self._party.reports.values())
        return _Passage(self._sizes, self._party, self._steered / abs(self._steered), time, is_in_file)

    def _follow(self, course: Course, time: float) -> None:
        assert isinstance(course, _Passage)
        reports = self._party.reports.values()
        self._go_on("")
        if not any(is_one_course(complex(*each.steered), self._steered) for each in reports):
            self.end("it is no longer steered that way")
        elif course.survey and not course.has_begun:
            course.has_begun = course.is_in_file
            if not (any(each.is_blocked or each.is_in_file for each in reports) and course.is_worthwhile):
                self.end(NO_DOOR)
        elif course.mode == Mode.SHAPE:
            self._gathered = min(self._gathered, time)
            if time - self._gathered > _HANDING_OVER:
                self.end("it is through")
