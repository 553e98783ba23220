"""What each simulated robot's laser reports. It is a TurtleBot3 Burger's, behind one of several drivers."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.metrics.clearance import LEG_RADIUS
from relfc_ros.metrics.drift import ROBOT_DIAMETER
from relfc_ros.scenario.room import to_circles
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.laser import Scan, ray_vectors
from relfc_ros.sensing.planar import as_complex
from relfc_ros.settings.robot_settings import RobotSettings
from relfc_ros.simulation.random_streams import Purpose, stream
from relfc_ros.simulation.world import World

RATE = 5.0  # scans a second that reach an agent
_RAYS = 360
_NEAREST, _FARTHEST = 0.125, 3.5  # m, which a message's 32 bits hold exactly
_SIGMA = 0.01  # m
_INCREMENT = float(np.float32(math.tau / _RAYS))


class _Driver(NamedTuple):
    too_far: float  # what it gives for such a ray
    too_close: float
    duration: float = 1 / RATE  # of a sweep, in s. The array begins with the newest ray.
    stamps_the_start: bool = False
    trims: bool = False  # whether it cuts the empty rays off both ends, and declares limits of 0 and 100 m


_DRIVERS = {
    "ideal": _Driver(math.inf, -math.inf, 0.0),
    "lds01": _Driver(0.0, 0.0),
    "lds02": _Driver(math.nan, math.nan, trims=True),
    "slamtec": _Driver(math.inf, math.inf, stamps_the_start=True),
}


class _Poses(NamedTuple):
    time: float
    places: Array  # (N,), complex
    yaws: Array


def as_stamped(scan: Scan, settings: RobotSettings) -> Scan:
    """A scan as its driver stamps it. On its topic it bears its step's time, as lock-step needs."""
    driver = _driver_of(settings)
    return scan._replace(stamp=scan.stamp - driver.duration) if driver.stamps_the_start else scan


def _driver_of(settings: RobotSettings) -> _Driver:
    return _DRIVERS[settings.hardware.laser_driver or "ideal"]


class Lasers:
    """The lasers of the robots that read one. They see the room, people, and robots at their height.

    Where the laser is a sensor, a robot is as thick as that says, round its own laser.
    """

    def __init__(self, scenario: Scenario, run: int) -> None:
        self._room, self._random = scenario.room, stream(scenario, run, Purpose.LASER)
        self._driver, self._count = _driver_of(scenario.settings), len(scenario.names)
        self._mounts: dict[int, tuple[complex, Array]] = {}  # each one's place and its rays, on the body
        self._seen_at, self._radii = np.zeros(self._count, complex), np.full(self._count, ROBOT_DIAMETER / 2)
        has_any = any(own.reads_laser for own in scenario.settings.fleet)
        for robot, own in enumerate(scenario.robots if has_any else ()):
            place = complex(*own.laser.mount.position[:2])
            if own.reads_laser:
                rays = ray_vectors(own.laser.mount.rpy, _INCREMENT * np.arange(_RAYS))
                self._mounts[robot] = (place, rays / abs(rays))
            if own.laser_sensor is not None:
                self._seen_at[robot], self._radii[robot] = (
                    place,
                    (own.all_sensors[own.laser_sensor].diameter or 0) / 2,
                )
        self._past: deque[_Poses] = deque(maxlen=math.ceil(scenario.settings.control.rate / RATE) + 2)

    def read(self, world: World, stamp: float, present: Array) -> list[Scan | None]:
        """A scan for each robot that has a laser, whose sweep ends now. Those not `present` are not seen."""
        if not self._mounts:
            return [None] * self._count
        self._past.append(_Poses(stamp, as_complex(world.positions), world.yaws))
        times, places, yaws = map(np.array, zip(*self._past))
        moments = stamp - self._driver.duration * np.arange(_RAYS) / _RAYS
        places = np.array([np.interp(moments, times, each) for each in places.T])
        aheads = np.exp(1j * np.array([np.interp(moments, times, each) for each in np.unwrap(yaws.T)]))
        legs = world.legs
        return [
            self._scan(stamp, self._ranges(world, present, robot, places, aheads, legs))
            if robot in self._mounts
            else None
            for robot in range(self._count)
        ]

    def _ranges(
        self, world: World, present: Array, robot: int, places: Array, aheads: Array, legs: Array
    ) -> Array:
        """`places` and `aheads` are (N, rays): each robot's pose at the time of each ray."""
        (place, rays), offsets = self._mounts[robot], world.positions - world.positions[robot]
        is_seen = present & (abs(offsets[:, 2:]).sum(axis=1) < ROBOT_DIAMETER / 2)
        is_seen &= abs(as_complex(offsets)) < 2 * _FARTHEST
        is_seen[robot] = False
        turn = sum(fault.size or 0.0 for number, fault in world.faults("turned_laser") if number == robot)
        origins, rays = places[robot] + aheads[robot] * place, aheads[robot] * rays * np.exp(1j * turn)
        centres = places[is_seen] + aheads[is_seen] * self._seen_at[is_seen, None]
        robots = to_circles(origins, rays, centres.T, self._radii[is_seen])
        if len(legs):
            robots = np.minimum(robots, to_circles(origins, rays, legs, LEG_RADIUS))
        ranges = np.minimum(self._room.distances(origins, rays), robots) + self._random.normal(
            0, _SIGMA, _RAYS
        )
        return ranges + (
            math.inf if any(number == robot for number, _ in world.faults("dark_laser")) else 0.0
        )

    def _scan(self, stamp: float, ranges: Array) -> Scan:
        driver, is_measured = self._driver, (ranges >= _NEAREST) & (ranges <= _FARTHEST)
        ranges = np.where(is_measured, ranges, np.where(ranges < _NEAREST, driver.too_close, driver.too_far))
        first, limits = 0, (_NEAREST, _FARTHEST)
        if driver.trims:
            first, last = np.flatnonzero(is_measured)[[0, -1]] if is_measured.any() else (0, -1)
            ranges, limits = ranges[first : last + 1], (0.0, 100.0)
        angle, step = (
            float(np.float32(x)) for x in (first * _INCREMENT, driver.duration / (len(ranges) or 1))
        )
        return Scan(stamp, angle, _INCREMENT, step, *limits, ranges.astype(np.float32).astype(float))
