"""What a robot's laser has shown of the room, kept up to date between scans."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import AttitudeHistory, turned, wrap
from relfc_ros.sensing.laser import BlindSide, Laser, Scan
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.robot_settings import RobotSettings

_MEMORY = 10.0  # s for which a point is kept once it has passed into a blind side
_SURE_RANGE, _FRESH = 2.0, 0.5  # m and s within which a scan does not miss a robot
_REMEMBERED = 400  # such points, the nearest first
_SIGMAS, _LARGEST_DOUBT = 3.0, 0.15  # by which a robot may be off its estimate, and the most in m


class Obstacles:
    """The points that the laser hit, from the robot's centre and in the common frame.

    At each step call `advance`, then `take` for any scan, and then `around`.
    """

    def __init__(self, settings: RobotSettings, attitudes: AttitudeHistory) -> None:
        self._laser = Laser(settings.laser)
        self._attitudes = attitudes if settings.heading_source != "none" else None
        self._robot_radius = (settings.control.safe_distance or 0.0) / 2
        self.points, self._times = np.empty((0, 2)), np.empty(0)
        self._unsorted = 0  # so many of the last points are new, and may be robots
        self._blind_sides: Sequence[BlindSide] = ()
        self._now, self._velocity = math.inf, np.zeros(2)
        self._clock, self._stamp = ForeignClock(settings.sensor_window), math.nan
        self._sees_robots = False  # whether its plane has been seen to meet them
        self.last_scan = -math.inf  # when the newest usable one arrived

    def advance(self, now: float, velocity: Sequence[float]) -> None:
        """Move on to `now`. The robot has had this `velocity` since the last step."""
        self._velocity = np.array(velocity[:2])
        self.points = self.points - self._velocity * max(now - self._now, 0.0)
        self._now = now

    def take(self, scan: Scan, arrival: float, now: float) -> None:
        """`add` a live scan at the time that its stamp gives. Raises Invalid if it is late or repeated."""
        if scan.stamp and scan.stamp == self._stamp:
            raise Invalid("duplicate")
        self._stamp = scan.stamp
        self.add(scan, self._clock.timely(scan.stamp, arrival, now), arrival)

    def add(self, scan: Scan, time: float, arrival: float) -> None:
        """Take in a scan that began at `time`, or raise Invalid. A robot may turn far during one sweep."""
        points, shares, blind_sides = self._laser.read(scan)
        duration = min(max(scan.time_increment * len(scan.ranges), 0.0), max(arrival - time, 0.0))
        first, last, present = (self._yaw(each) for each in (time, time + duration, self._now))
        times = time + duration * shares
        points = turned(points, first + wrap(last - first) * shares)
        points = points - self._velocity * (self._now - times)[:, None]
        kept = self._out_of_sight(blind_sides, present)
        self.points = np.concatenate([self.points[kept], points])
        self._times = np.concatenate([self._times[kept], times])
        self._unsorted, self._blind_sides, self.last_scan = len(points), blind_sides, arrival

    def around(self, known: Surroundings) -> Surroundings:
        """The `known` robots, and the points that are none of them. A robot has its own row already."""
        if self._unsorted and self._robot_radius:
            is_obstacle = np.ones(len(self.points), dtype=bool)
            is_obstacle[-self._unsorted :] = ~self._are_robots(slice(-self._unsorted, None), known)
            self._sees_robots |= not is_obstacle.all()
            self.points, self._times = self.points[is_obstacle], self._times[is_obstacle]
        self._unsorted = 0
        return known._replace(points=self.points, blind_sides=self._blind_sides)

    def shows_no_robot(self, position: Array, doubt: float) -> bool:
        """Whether the last scan saw all within `doubt` of a position, and met nothing there."""
        place, radius = complex(*position[:2]), doubt + self._robot_radius
        attitude = self._attitudes.at(self._now) if self._attitudes else (0.0, 0.0, 0.0)
        is_fresh = self._now - self.last_scan < _FRESH
        if not (self._sees_robots and is_fresh and attitude and radius < abs(place) < _SURE_RANGE):
            return False
        direction, half_width = cmath.phase(place) - attitude[2], math.asin(radius / abs(place))
        if (
            any(side.covers(direction, half_width) for side in self._blind_sides)
            or abs(sum(position[2:])) > radius
        ):
            return False
        points = as_complex(self.points) / place
        return not ((abs(np.angle(points)) < half_width) & (abs(points) < 1 + radius / abs(place))).any()

    def _are_robots(self, chosen: slice, known: Surroundings) -> Array:
        """Whether each `chosen` point lay on a known robot at the time of its ray."""
        positions, size = known.robots.positions, known.robots.positions.shape[1]
        doubts = _SIGMAS * np.sqrt(known.robots.variances / size)
        radii = self._robot_radius + np.minimum(doubts, _LARGEST_DOUBT)
        offsets = as_complex(self.points[chosen])[:, None] - as_complex(positions)
        if known.velocities is not None:
            offsets += np.outer(self._now - self._times[chosen], as_complex(known.velocities))
        is_level = abs(positions[:, 2:]).sum(axis=1) < radii
        return ((abs(offsets) < radii) & is_level).any(axis=1)

    def _out_of_sight(self, blind_sides: Sequence[BlindSide], yaw: float) -> Array:
        """The indices of the recent points that a new scan cannot see again."""
        if not blind_sides:
            return np.empty(0, dtype=int)
        x, y = self.points.T
        directions = np.arctan2(y, x) - yaw
        is_kept = np.any([side.covers(directions) for side in blind_sides], axis=0)
        is_kept &= self._now - self._times < _MEMORY
        is_kept[len(is_kept) - self._unsorted :] = False
        kept = np.flatnonzero(is_kept)
        return kept[np.argsort(np.hypot(x, y)[kept])[:_REMEMBERED]]

    def _yaw(self, time: float) -> float:
        if self._attitudes is None:
            return 0.0
        if (attitude := self._attitudes.at(time)) is None:
            raise Invalid("no heading")
        return attitude[2]
