"""Finds ranges that are all too long or too short, as when every detector has the wrong size of tag.

The robots then agree with each other. So each compares its ranges with its laser's, and their changes with
the odometry of both ends. Level vectors are complex numbers.
"""

import cmath
import math
from collections.abc import Hashable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.perception.own_sightings import Sighting
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.sensing.sweep import Sweep

_LIMIT, _SIGMAS = math.log(1.1), 3.0  # of the scale, and by how many sigmas it must be beyond that
_LASER_SIGMA, _ODOMETRY_SIGMA = 0.05, 0.1  # the least of one ratio
_KEPT, _MOST = 12, 0.7  # ratios, and the share of them that must agree
_STRETCH, _LEAST_CHANGE, _FEWEST = 15.0, 0.15, 5  # s, m and sightings, for one ratio to odometry
_AMPLE_CHANGE, _WIDEST_SWING = 0.4, 0.5  # m that end a stretch early, and rad between two of its sightings
_SHORTEST = 1.0  # s. Over less, a late reading of a robot that speeds up passes for a wrong scale.
_SPEED_SPREAD = 0.05  # the share of a way that two robots drive together by which their odometry differs
_ROUND_TRIP, _STANDING = 0.45, 0.01  # s and m/s
_LOOK, _SAME_TIME, _CALM = 0.5, 0.3, 1.0  # s between looks at the laser, s from a sighting, and rad/s
_OFF_CENTRE, _SAME_ANGLE = 0.07, 0.03  # m between a tag and where a laser meets its robot, and rad


class _Ratio(NamedTuple):
    """The logarithm of a sighted length over the true one; NaN where a laser showed nothing."""

    value: float
    sigma: float


class _Stretch:
    """One neighbour's ranges over some seconds, beside what odometry makes of them."""

    def __init__(self, sighting: Sighting, since: complex) -> None:
        self.began = self.time = sighting.time
        self.driven = 0j  # by the robot itself
        self._sight, self._moved = complex(*sighting.value), since  # from us to it, and its change since
        self.ranges, self.ways = [abs(self._sight)], [0.0]

    @property
    def _is_long(self) -> bool:
        return len(self.ways) >= _FEWEST and self.time - self.began >= _SHORTEST

    def is_over(self, now: float, sighting: Sighting | None) -> bool:
        is_ample = self._is_long and abs(self.ways[-1]) > _AMPLE_CHANGE
        swing = cmath.phase(complex(*sighting.value) / self._sight) if sighting else 0.0
        return is_ample or now - self.began > _STRETCH or abs(swing) > _WIDEST_SWING

    def add(self, sighting: Sighting, way: complex, since: complex) -> None:
        """Take a step's `way`, and the latest sighting, if it is new. The robots have moved `since` that."""
        self._moved += way
        if sighting.time > self.time:
            sight = complex(*sighting.value)
            between = sight / abs(sight) + self._sight / abs(self._sight)
            self.ways.append(self.ways[-1] + ((self._moved - since) / between).real * abs(between))
            self.ranges.append(abs(sight))
            self.time, self._sight, self._moved = sighting.time, sight, since

    def ratio(self, stray_variance: float) -> _Ratio | None:
        """The slope of a line through both, if they have changed enough to give one."""
        if not self._is_long or (change := max(self.ways) - min(self.ways)) < _LEAST_CHANGE:
            return None
        (ways, both), (_, ranges) = np.cov(self.ways, self.ranges)
        if both <= 0:
            return None
        variance = (ways * ranges / both**2 - 1) / (len(self.ways) - 2)
        variance += (stray_variance + abs(_SPEED_SPREAD * self.driven) ** 2) / change**2
        return _Ratio(math.log(both / ways), math.sqrt(variance + _ODOMETRY_SIGMA**2))


class TagSize(Check):
    """It stops the swarm, whose robots would pass closer than they think."""

    is_lasting = True  # since a wrong scale can itself make a robot drop its estimates

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        settings = plan.settings
        self._sensors = {number: each for number, each in settings.published.items() if each.gives_vectors}
        self._stretches: dict[tuple[int, int], _Stretch] = {}  # by sensor and neighbour
        self._ratios: dict[Hashable, _Ratio] = {}  # the newest last
        self._stepped = self._looked = self._since = -math.inf
        self._scale = 1.0

    def run(self, world: World) -> list[Notice]:
        if world.sight.since != self._since:  # its axes may have changed
            self._stretches, self._since = {}, world.sight.since
        self._follow_odometry(world)
        sweep = world.sight.laser.sweep
        if sweep and abs(sweep.time - self._looked) > _LOOK and abs(sweep.turn_rate) < _CALM:
            self._compare_with_laser(world, sweep)
        if self._scale == 1:
            return []
        notice = Notice(Cause.TAG_SIZE, self._plan.name, self._scale, hops=self._plan.reach)
        if world.is_armed:  # the failure now lasts until it is armed again
            self._ratios, self._scale = {}, 1.0
        return [notice]

    def _note(self, key: Hashable, ratio: _Ratio) -> None:
        self._ratios.pop(key, None)
        self._ratios = dict([*self._ratios.items(), (key, ratio)][-_KEPT:])
        self._scale = _wrong_scale(list(self._ratios.values()))

    def _follow_odometry(self, world: World) -> None:
        elapsed, self._stepped = world.now - self._stepped, world.now
        for row in range(len(world.neighbours)):
            velocity = _relative_velocity(world, row)
            for sensor in self._sensors:
                stretch, sighting = self._stretches.get((sensor, row)), world.sight.latest[sensor][row]
                if stretch and (velocity is None or stretch.is_over(world.now, sighting)):
                    self._conclude(sensor, row)
                elif velocity is not None and sighting and any(sighting.value):
                    age = world.now - sighting.time
                    if stretch:
                        stretch.driven += complex(*world.body.measured_velocity) * elapsed
                        stretch.add(sighting, velocity * elapsed, velocity * age)
                    elif age < _SAME_TIME:
                        self._stretches[sensor, row] = _Stretch(sighting, velocity * age)

    def _conclude(self, sensor: int, row: int) -> None:
        stretch = self._stretches.pop((sensor, row))
        if ratio := stretch.ratio(2 * self._plan.settings.stray_variance(stretch.time - stretch.began)):
            self._note((sensor, row, stretch.began), ratio)

    def _compare_with_laser(self, world: World, sweep: Sweep) -> None:
        """Only for cameras, since a radio's ranges have a bias. One neighbour at one range counts once."""
        for number, sensor in self._sensors.items():
            mount = complex(*sensor.mount.position[:2]) * cmath.rect(1, sweep.yaw)
            for row, sighting in enumerate(world.sight.latest[number] if sensor.has_blind_side else ()):
                if sighting and abs(sighting.time - sweep.time) < _SAME_TIME:
                    self._looked = sweep.time
                    place = round(math.log(math.hypot(*sighting.value) + 0.1) / _LIMIT / 3)
                    self._note((number, row, "laser", place), _ratio_to_blob(sighting, mount, sweep))


def _relative_velocity(world: World, row: int) -> complex | None:
    """A neighbour's less the robot's own, by odometry. None if either is stale, or on unknown axes."""
    neighbour, turn = world.neighbours[row], world.frame.turns[row]
    if not world.body.coasting or world.now - neighbour.report.echo_stamp > _ROUND_TRIP:
        return None
    velocity = complex(*neighbour.message.measured_velocity or neighbour.message.velocity)
    if turn is None and abs(velocity) > _STANDING:
        return None
    return velocity * cmath.rect(1, turn or 0.0) - complex(*world.body.measured_velocity)


def _ratio_to_blob(sighting: Sighting, mount: complex, sweep: Sweep) -> _Ratio:
    """To the blob on the sighting's line that is nearest to its range."""
    sight = complex(*sighting.value) - mount
    blobs = sweep.blobs.centres(sweep.blobs.widths) - sweep.position - mount
    slack = _SAME_ANGLE + _OFF_CENTRE / (abs(blobs) + 1e-9) + 0.05 * abs(sweep.turn_rate)
    ranges = abs(blobs[abs(np.angle(blobs * sight.conjugate())) < slack])
    if not (len(ranges) and sight):
        return _Ratio(math.nan, math.inf)
    true = float(ranges[abs(ranges - abs(sight)).argmin()])
    return _Ratio(math.log(abs(sight) / true), math.hypot(_LASER_SIGMA, _OFF_CENTRE / true))


def _wrong_scale(ratios: Sequence[_Ratio]) -> float:
    """The factor that most of the ratios agree on, if it is plainly not 1. Otherwise 1."""
    middle = median([each.value for each in ratios if each.sigma < math.inf] or [0.0])
    agreeing = [each for each in ratios if abs(each.value - middle) < 2 * each.sigma]
    if len(agreeing) < max(2, _MOST * len(ratios)):
        return 1.0
    weight = sum(each.sigma**-2 for each in agreeing)
    mean = sum(each.value / each.sigma**2 for each in agreeing) / weight
    return math.exp(mean) if abs(mean) - _SIGMAS / math.sqrt(weight) > _LIMIT else 1.0
