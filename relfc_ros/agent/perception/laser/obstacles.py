"""What a robot's laser has shown to be in its way, weighed over several scans."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.perception.laser.glints import Glints
from relfc_ros.agent.perception.laser.movers import Movers
from relfc_ros.agent.perception.laser.naming import WIDER
from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.sensing.planar import as_complex, as_vectors
from relfc_ros.sensing.sweep import Sweep, nearest_in, tree_of
from relfc_ros.settings.robot_settings import RobotSettings

_SAME = 0.05  # m within which two returns are of one point
_GAIN, _LONGEST = 0.8, 3.0  # s of life that a return gives its point, and the most that one can have
_SOLID = 3 * _GAIN  # which a slight return must exceed to be obeyed, and needs four scans for
_SEEN_THROUGH = 3.0  # times as fast a point fades when the rays go on to something behind it
_MEMORY = 10.0  # s for which a point is kept where the laser cannot see it
_REMEMBERED = 600  # points that the last scan lacks, the nearest first
_SURE_RANGE, _FRESH = 2.0, 0.5  # m and s within which a scan does not miss a robot
_RING = np.exp(1j * np.linspace(0, math.tau, 16, endpoint=False))
_SIGMAS, _LARGEST_DOUBT = 3.0, 0.15  # by which a robot may be off its estimate, and the most in m


class _Points(NamedTuple):
    places: Array  # complex, in the odometry frame
    times: Array  # of their last returns
    lives: Array  # s for which each outlasts scans that lack it
    is_solid: Array  # whether it is more than a stray return
    is_robot: Array

    def select(self, rows: Array) -> "_Points":
        return _Points(*(array[rows] for array in self))


class Obstacles:
    """Keeps each point for the longer, the more often it has been seen.

    At each step call `advance`, then `add` for any sweep, and then `around`.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self._robot_radius = (settings.control.safe_distance or 0.0) / 2
        self._known = _Points(np.empty(0, complex), np.empty(0), np.empty(0), *np.empty((2, 0), bool))
        self._glints, self._obeyed = Glints(), self._known.places
        self._movers = Movers()
        self._sweep: Sweep | None = None
        number, control = settings.laser_sensor, settings.control
        self._collar = 0.0 if number is None else settings.all_sensors[number].diameter or 0.0
        self._body = _RING * max((control.safe_distance or 0.0) - (control.obstacle_distance or 0.0), 0.0)
        self._is_sorted = True  # into robots and the rest
        self._now, self._position = -math.inf, 0j
        self._sees_robots = False  # whether its plane has been seen to meet them
        self.has_returns = False  # whether the last sweep had any that is solid

    @property
    def points(self) -> Array:
        """(k, 2): those that are obeyed, from the robot's centre."""
        return as_vectors(self._obeyed - self._position)

    @property
    def fixtures(self) -> Array:
        """The places of those that have stayed for several scans, as a walker's legs do not."""
        points = self._known
        return np.concatenate([points.places[(points.lives > _SOLID) & ~points.is_robot], self._glints.walls])

    def advance(self, now: float, position: complex) -> None:
        self._now, self._position = now, position

    def add(self, sweep: Sweep) -> None:
        old = self._faded(self._known, sweep, sweep.time - self._sweep.time if self._sweep else 0.0)
        self._glints.add(sweep, self._sweep or sweep)
        _, rows = nearest_in(
            tree_of(old.places), sweep.points, _SAME
        )  # one past the last, where there is none
        lives = np.minimum(np.append(old.lives, 0.0)[rows] + _GAIN, _LONGEST)
        is_solid = ~sweep.is_slight | (lives > _SOLID) | np.append(old.is_solid, False)[rows]
        new = _Points(sweep.points, sweep.times, lives, is_solid, np.zeros(len(lives), dtype=bool))
        kept = np.flatnonzero(nearest_in(sweep.tree, old.places, _SAME)[0] == math.inf)
        kept = kept[np.argsort(abs(old.places[kept] - sweep.position))[:_REMEMBERED]]
        self._known = _Points(*map(np.concatenate, zip(old.select(kept), new)))
        self._sweep, self._is_sorted, self.has_returns = sweep, False, bool(is_solid.any())

    def around(self, known: Surroundings, knows_all: bool = True) -> Surroundings:
        """The `known` robots, and the points that are none of them. A robot has its own row already.

        A laser meets only a collar. So unless it `knows_all`, it keeps as clear of each blob as of a robot.
        """
        if not self._is_sorted:
            points, glints, self._is_sorted = self._known, self._glints, True
            if self._robot_radius:
                points.is_robot[self._are_robots(points.places, points.times, known)] = True
                if len(glints.faces.places):
                    glints.drop(self._are_robots(glints.faces.places, glints.faces.times, known))
                self._sees_robots |= bool(points.is_robot.any())
            self._obeyed = np.concatenate([points.places[points.is_solid & ~points.is_robot], glints.walls])
            if self._sweep:
                self._find_movers(self._sweep, known)
            if self._collar and self._sweep and not knows_all:
                self._obeyed = np.concatenate([self._obeyed, self._strangers(self._sweep, known)])
        return known._replace(
            points=self.points,
            movers=as_vectors(self._movers.places - self._position),
            blind_sides=self._sweep.returns.blind_sides if self._sweep else (),
        )

    def shows_no_robot(self, position: Array, doubt: float) -> bool:
        """Whether the last scan saw all within `doubt` of a position, and met nothing there."""
        sweep, radius = self._sweep, doubt + self._robot_radius
        if not (sweep and self._sees_robots):
            return False
        sight = self._position + complex(*position[:2]) - sweep.origin
        is_fresh = self._now - sweep.time < _FRESH
        if not (is_fresh and radius < abs(sight) < _SURE_RANGE and abs(sum(position[2:])) <= radius):
            return False
        half_width = math.asin(radius / abs(sight))
        edge = sweep.origin + sight * np.exp(1j * np.linspace(-half_width, half_width, 45))
        return bool((sweep.can_see(edge) & (sweep.reach(edge) > abs(sight) + radius)).all())

    def _find_movers(self, sweep: Sweep, known: Surroundings) -> None:
        rows = self._movers.suspects(sweep)
        if len(rows):
            rows = rows[~self._are_robots(sweep.points[rows], sweep.times[rows], known, _LARGEST_DOUBT)]
            rows = rows[(abs(sweep.points[rows, None] - self._glints.walls) > _LARGEST_DOUBT).all(axis=1)]
        self._movers.add(sweep.time, sweep.points[rows])

    def _strangers(self, sweep: Sweep, known: Surroundings) -> Array:
        """Points round each blob that may be a robot, and is no known one."""
        blobs = sweep.blobs.select((sweep.blobs.widths < self._collar + WIDER) & (sweep.blobs.rays > 2))
        centres = blobs.centres(self._collar)
        return (centres[~self._are_robots(centres, blobs.times, known), None] + self._body).ravel()

    @staticmethod
    def _faded(old: _Points, sweep: Sweep, elapsed: float) -> _Points:
        """Those that outlive the time until a new sweep, should that lack them."""
        reaches, is_in_view = sweep.reach(old.places), sweep.can_see(old.places)
        is_seen_through = (reaches > abs(old.places - sweep.origin) + 2 * _SAME) & (reaches < math.inf)
        lives = old.lives - elapsed * np.where(is_seen_through, _SEEN_THROUGH, 1.0) * (
            is_in_view | ~old.is_solid
        )
        is_kept = (lives > 0) & (sweep.time - old.times < _MEMORY)
        return old._replace(lives=lives).select(is_kept)

    def _are_robots(self, places: Array, times: Array, known: Surroundings, slack: float = 0.0) -> Array:
        """Whether each point lay on a known robot at the time of its ray, or within `slack` of one."""
        positions, size = known.robots.positions, known.robots.positions.shape[1]
        doubts = _SIGMAS * np.sqrt(known.robots.variances / size)
        radii = self._robot_radius + slack + np.minimum(doubts, _LARGEST_DOUBT)
        offsets = (places - self._position)[:, None] - as_complex(positions)
        ages = self._now - times
        if known.velocities is not None:
            offsets += np.outer(ages, as_complex(known.velocities))
        is_level = abs(positions[:, 2:]).sum(axis=1) < radii
        return ((abs(offsets) < radii) & is_level).any(axis=1) & (ages < _LONGEST)
