"""Steers a party toward a goal: in a straight line, or by the map, in shape or in single file."""

import math
from collections.abc import Mapping

import numpy as np

from relfc_ros.agent.trip import RANGE_UNIT, Mode, TripReport
from relfc_ros.arrays import Array
from relfc_ros.control.steering import CRUISE_SHARE
from relfc_ros.navigation.grid import Grid, Survey
from relfc_ros.navigation.party import Party
from relfc_ros.navigation.search import Ways, along, length, sampled, straightened
from relfc_ros.navigation.single_file import SingleFile, Waypoint
from relfc_ros.navigation.terrain import Sizes, Terrain

_DETOUR, _AROUND = 15.0, 1.5  # m that the map covers beyond the start and the goal, and a plan beyond the map
_AHEAD, _BRAKING = 0.5, 0.7  # m from the centre to where it is steered, and 1/s of the way that is left
_THERE = 0.04  # m
_FIRST_LOOK, _REPLANNING = 1.3, 1.0  # s of mapping before the first plan, and between two
_OLD_WAY = 0.9  # the share of its cost that the last route has, so that two alike do not alternate
_NARROWING, _OPENING = 1.2, 2.5  # m of route over which the shape must fit to be kept, and to be taken again
_ROOMY = 0.1  # m more clearance that it needs to be taken again
_STRAY, _GATHERED = 0.6, 0.25  # m from its place at which a robot breaks the shape, and is back in it
_GATHERING = 15.0  # s after all have peeled off, when it is left to the law to finish the shape
_SECOND_LOOK = 8.0  # s with no way, after which it doubts what it has not seen for as long
_MOVED, _STUCK_IN_SHAPE, _STUCK = 0.15, 5.0, 12.0  # m that count as getting on, and s without


class Course:
    """A straight line, for robots with no laser. After each `steer`, the attributes are the orders."""

    def __init__(self, sizes: Sizes, party: Party, goal: complex) -> None:
        self._sizes, self._party = sizes, party
        self.goal = self.end = goal  # the end is as near to the goal as the shape has room
        self.mode, self.velocity = Mode.HOLD, 0j
        self.waypoints: Mapping[str, Waypoint] = {}
        self.route: Array | None = None
        self.survey: Survey | None = None
        self.obstruction = ""  # why it does not go on, if that is for want of a way

    @property
    def is_in_file(self) -> bool:
        return False

    @property
    def is_at_the_end(self) -> bool:
        return self.mode != Mode.HOLD and self.route is not None and length(self.route) < _THERE

    def see(self, robot: str, report: TripReport, time: float) -> None:
        """Take a report that has `ranges`."""

    def pause(self) -> None:
        """Note that the robots are told to stand at this step."""

    def steer(self, time: float) -> None:
        self._steer_the_shape(np.array([self._party.centre, self.end]))

    def _steer_the_shape(self, route: Array) -> None:
        way, left = along(route, _AHEAD) - route[0], length(route)
        speed = min(CRUISE_SHARE * self._sizes.speed, _BRAKING * left) * (left > _THERE / 2)
        self.mode, self.route, self.waypoints = Mode.SHAPE, route, {}
        self.velocity = speed * way / (abs(way) + 1e-12)


class MappedCourse(Course):
    """Plans on a map, again and again as that grows."""

    def __init__(self, sizes: Sizes, party: Party, goal: complex, time: float) -> None:
        super().__init__(sizes, party, goal)
        self._grid, self._planned = Grid((party.centre, goal), _DETOUR), time + _FIRST_LOOK - _REPLANNING
        self._plan: tuple[Terrain, Ways] | None = None
        self._file: SingleFile | None = None
        self._least_trail = 0.0  # m before a file may gather
        self._peeled_off = math.inf  # since when all have
        self._moved: dict[str, tuple[float, complex]] = {}  # when each last got on or need not, and where
        self._barred = ""  # the last place that a robot could not get past, in words
        self._shut_in, self._has_looked_again = math.inf, False  # since when it has had no way

    @property
    def is_in_file(self) -> bool:
        return self._file is not None

    @property
    def is_at_the_end(self) -> bool:
        if not self._file:
            return super().is_at_the_end
        return self._file.gathering is None and self.route is not None and length(self.route) < 4 * _THERE

    def see(self, robot: str, report: TripReport, time: float) -> None:
        if robot in self._party.offsets:
            laser = complex(*report.laser) + self._party.offsets[robot]
            self._grid.add(laser, RANGE_UNIT * np.array(report.ranges), self._party.positions, time)

    def pause(self) -> None:
        self._moved.clear()

    def steer(self, time: float) -> None:
        if time - self._planned >= _REPLANNING:
            self._replan(time)
        if not self._plan:
            return
        self._shut_in = self._shut_in if self.route is None else math.inf
        terrain, ways = self._plan
        if not self._file:
            route = self._route(self._party.centre, terrain, ways)
            if route is not None and self._keeps_the_shape(terrain, route, time):
                self.obstruction = ""
                self._steer_the_shape(route)
                return
        file = self._file or SingleFile(self._sizes)
        self.route = self._route(file.choose_leader(self._party, ways), terrain, ways)
        if self.route is None:
            self.mode, self.obstruction = Mode.HOLD, f"there is no way to the goal{self._barred}"
            self._think_again(time)
            return
        self._file = file
        self._steer_the_file(file, terrain, self.route, time)

    def _replan(self, time: float) -> None:
        radius, self._planned = float(abs(self._party.places).max()), time
        self.survey = self._grid.survey(self._survey_for(), radius + _AROUND)
        terrain = Terrain(self.survey, self._sizes, radius)
        self._plan = terrain, self._search(terrain)

    def _survey_for(self) -> Array:
        """The places that a plan must cover."""
        return np.append(self._party.positions, self.goal)

    def _search(self, terrain: Terrain) -> Ways:
        """The end moves only if it must, or can come clearly nearer to the goal."""
        places, miss = self._party.places, abs(self.end - self.goal)
        fits = terrain.fits(self.end, places)
        if not fits or miss > _ROOMY:
            rooms = (terrain.room_near(self.goal, places, margin) for margin in (_ROOMY / 2, 0.0))
            room = next((each for each in rooms if each is not None), None)
            if not fits or (room is not None and abs(room - self.goal) < miss - _ROOMY):
                self.end = self.goal if room is None else room
        return self._ways_to_the_end(terrain)

    def _ways_to_the_end(self, terrain: Terrain) -> Ways:
        old = np.empty(0, dtype=complex) if self.route is None else sampled(self.route)
        return Ways(terrain.costs, self.end, old, _OLD_WAY)

    def _think_again(self, time: float) -> None:
        """A person may have stood in a door, and left it while nobody was looking."""
        self._moved.clear()
        self._shut_in = min(self._shut_in, time)
        if time - self._shut_in > _SECOND_LOOK and not self._has_looked_again:
            self._has_looked_again = True
            self._grid.forget_what_may_have_left(time - _SECOND_LOOK)

    @staticmethod
    def _route(start: complex, terrain: Terrain, ways: Ways) -> Array | None:
        way = ways.way(start)
        return None if way is None else straightened(way, terrain.costs)

    def _keeps_the_shape(self, terrain: Terrain, route: Array, time: float) -> bool:
        """A robot that is only late for its place breaks nothing, as long as its way there is open."""
        party, is_meant_to_move = self._party, length(route) > 2 * _MOVED
        stuck = self._stuck_for("", party.centre, is_meant_to_move and self.mode == Mode.SHAPE, time)
        self._least_trail = _OPENING * (stuck > _STUCK_IN_SHAPE)
        places = party.centre + party.places
        is_parted = any(
            abs(place - position) > _STRAY and not terrain.is_open(position, place)
            for position, place in zip(party.positions, places)
        )
        ahead = along(route, np.arange(2 * _MOVED, _NARROWING, _MOVED))
        return not (self._least_trail or is_parted) and terrain.fits(ahead, party.places)

    def _steer_the_file(self, file: SingleFile, terrain: Terrain, route: Array, time: float) -> None:
        party = self._party
        if file.gathering is None or not terrain.fits(file.gathering, party.places):
            file.gathering, self._peeled_off = self._room_to_gather(terrain, route), math.inf
        self.mode, self.velocity, self.waypoints = Mode.FILE, 0j, file.waypoints(party, terrain, route)
        cut_off = ", ".join(file.cut_off)
        self.obstruction = cut_off and f"the way has closed between {cut_off} and the others{self._barred}"
        self._bar_where_stuck(time)
        if file.gathering is not None and file.has_peeled_off:
            self._peeled_off = min(self._peeled_off, time)
            misfit = abs(party.positions - party.places - file.gathering).max()
            if misfit < _GATHERED or time - self._peeled_off > _GATHERING:
                self._file, self.route = None, np.append(party.centre, route[1:])
                self._moved.clear()

    def _room_to_gather(self, terrain: Terrain, route: Array) -> complex | None:
        """At the end, or else on the way there."""
        places, left = self._party.places, length(route)
        radius = float(abs(places).max())
        if left > radius + _OPENING:
            return self._room_along(terrain, route)
        return self.end if left < radius + _AHEAD and terrain.fits(self.end, places) else None

    def _room_along(self, terrain: Terrain, route: Array) -> complex | None:
        """Just ahead, if the shape can then be kept for a while."""
        assert self._file
        centres = along(route, np.arange(0, _OPENING + _NARROWING, _MOVED))
        has_room = self._file.travelled >= self._least_trail and terrain.fits(
            centres, self._party.places, _ROOMY
        )
        return complex(along(route, _AHEAD)) if has_room else None

    def _bar_where_stuck(self, time: float) -> None:
        """What holds a robot back may be too low, too dark or too clear for the map."""
        party = self._party
        for name, position in zip(party.names, party.positions):
            place, speed = self.waypoints.get(name, (position, 0.0))
            way = place - position
            is_meant_to_move = speed > self._sizes.speed / 4 and abs(way) > 2 * _MOVED
            if self._stuck_for(name, position, is_meant_to_move, time) > _STUCK:
                ahead = position + way / abs(way) * (self._sizes.clearance + _MOVED)
                if np.count_nonzero(abs(party.positions - ahead) < self._sizes.gap) == 1:
                    self._grid.bar(ahead)
                    self._barred = f", since {name} could not get past ({ahead.real:.1f}, {ahead.imag:.1f})"
                del self._moved[name]

    def _stuck_for(self, name: str, position: complex, is_meant_to_move: bool, time: float) -> float:
        """For how long a robot, or for "" the centre, has not got on. Yielding to people does not count."""
        reports = self._party.reports
        is_yielding = any(each.is_yielding for robot, each in reports.items() if name in (robot, ""))
        since, where = self._moved.get(name, (time, position))
        if is_yielding or not is_meant_to_move or abs(position - where) > _MOVED:
            since, where = time, position
        self._moved[name] = since, where
        return time - since
