"""Takes each scan to the obstacles, the room and the naming of neighbours."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import LaserReport
from relfc_ros.agent.perception.laser.naming import FRESH, Belief, Namer
from relfc_ros.agent.perception.laser.obstacles import Obstacles
from relfc_ros.agent.perception.laser.room import Fix, RoomTracker
from relfc_ros.agent.perception.laser.sweeps import SweepReader
from relfc_ros.agent.perception.odometry import Body
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.swarm.peers import Heard
from relfc_ros.estimation.base import Poses
from relfc_ros.sensing.frames import AttitudeHistory
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.sensing.sweep import Sweep
from relfc_ros.sensing.trail import Trail

_SURE = 0.3  # m of RMS error, up to which an estimate tells a robot from the room
_LARGEST_YAW_SIGMA = 0.15  # rad
# The noise that a blob has beside its sensor's: of its range, in m sideways, and in s of a turn.
_RANGE_SHARE, _SIDEWAYS, _TIMING = 0.005, 0.01, 0.02


class View(NamedTuple):
    """What a robot's laser has given so far."""

    sweep: Sweep | None = None  # the newest
    arrival: float = -math.inf  # of that
    has_returns: bool = False  # whether it met anything but strays
    fix: Fix = Fix()
    rays: Mapping[str, int] = {}  # that met each neighbour when it was last named
    report: LaserReport = LaserReport()
    is_jolted: bool = False  # it has been moved or turned by hand, so that its names are void


class Known(NamedTuple):
    """What a robot knew of its neighbours at its last step."""

    time: float
    poses: Poses
    confirmed: Sequence[float]  # when a sighting last bore out each


class Scanner:
    """One robot's use of its laser. At each step call `advance`, `take` for any scan, and then `view`.

    With a sensor of kind laser, `named` is its newest measurement.
    """

    def __init__(self, plan: AgentPlan, attitudes: AttitudeHistory, start: float) -> None:
        settings, self._plan, self._start = plan.settings, plan, start
        self._trail = Trail(math.ceil((settings.sensor_window + 1.0) / settings.control.period) + 2)
        self._reader = SweepReader(settings, attitudes, self._trail)
        self.obstacles, self._room = Obstacles(settings), RoomTracker()
        self._number, self._namer = settings.laser_sensor, None
        if self._number is not None:
            self._sensor = settings.all_sensors[self._number]
            self._namer = Namer(plan.name, self._sensor.diameter or 0.0, settings.control.period)
        self._tags: dict[str, complex] = {}  # from each neighbour's centre to its laser, along its own axes
        self._last_heard: dict[str, float] = {}
        self._view = View()
        self.named: Measurement | None = None
        self.misplaced: list[str] = []  # the robots whose estimates that has shown to be void

    def hear(self, heard: Heard) -> None:
        self._last_heard[heard.sender] = heard.sent
        if self._namer and self._number is not None:
            message, first = heard.message, 3 * self._number
            if heard.has_restarted:
                self._namer.forget(heard.sender)
            if len(message.laser.position):
                # Its name for us counts only once it has heard that we began afresh.
                is_current = heard.report.echo_stamp >= self._start
                self._namer.hear(
                    heard.sender,
                    heard.sent,
                    message.laser if is_current else message.laser._replace(names=()),
                )
                self._tags[heard.sender] = complex(*message.tag[first : first + 2] or (0.0, 0.0))

    def advance(self, now: float, body: Body) -> None:
        self._trail.add(now, body.odometer.position)
        self.obstacles.advance(now, body.odometer.position)

    def take(self, scan: Scan, arrival: float, now: float, known: Known) -> Measurement | None:
        """Take a scan, or raise Invalid. A laser that is a sensor gives a measurement."""
        sweep = self._reader.take(scan, arrival, now)
        self.obstacles.add(sweep)
        places = self._trail.at(known.time) + as_complex(known.poses.estimate.positions)
        variances = known.poses.estimate.variances
        if self._plan.dimension == 2:
            is_sure = variances < _SURE**2
            self._room.add(sweep, places[is_sure], self._knows_all(is_sure.tolist(), now))
        self._view = self._view._replace(sweep=sweep, arrival=arrival, has_returns=self.obstacles.has_returns)
        if not self._namer:
            return None
        beliefs = self._beliefs(known, places.tolist(), variances.tolist())
        sights, is_misplaced, is_jolted = self._namer.take(
            sweep, beliefs, not self._room.misses, self._room.is_in_place
        )
        # It cannot tell who has been moved. If that is itself, then all stale estimates are wrong.
        self.misplaced = [name for name, belief in beliefs.items() if is_misplaced and not belief.is_fresh]
        rays = {
            name: mate.track.rays for name, mate in self._namer.mates.items() if name in sights and mate.track
        }
        is_jolted = bool(beliefs) and (is_jolted or self._room.is_lost)
        self._view = self._view._replace(rays={**self._view.rays, **rays}, is_jolted=is_jolted)
        self.named = self._measurement(sweep, sights)
        return self.named

    def view(self, now: float, body: Body) -> View:
        view = self._view._replace(fix=self._room.fix)
        if not (self._namer and body.attitude):
            return view
        mount = complex(*self._sensor.mount.position[:2]) * cmath.rect(1, body.attitude[2])
        return view._replace(report=self._namer.report(now, body.odometer.position + mount))

    def _knows_all(self, is_placed: list[bool], now: float) -> bool:
        """Whether it has placed every robot that may be on the move."""
        plan = self._plan
        is_silent = [now - self._last_heard.get(name, self._start) > FRESH for name in plan.neighbours]
        return plan.is_linked_to_all and all(map(max, is_placed, is_silent))

    def _beliefs(self, known: Known, centres: list[complex], variances: list[float]) -> dict[str, Belief]:
        """The filter's estimates of the lasers, as far as any sighting has ever borne them out."""
        _, yaws, yaw_variances, _ = known.poses
        beliefs, has_compass = {}, self._plan.settings.has_compass
        for row, name in enumerate(self._plan.neighbours):
            turn = 1 + 0j if has_compass else None
            if yaws is not None and yaw_variances is not None and yaw_variances[row] < _LARGEST_YAW_SIGMA**2:
                turn = cmath.rect(1, yaws[row])
            is_usable = (has_compass or yaws is not None) and known.confirmed[row] > -math.inf
            if is_usable and variances[row] < self._plan.settings.safety.max_uncertainty**2:
                place = centres[row] + (turn or 0.0) * self._tags.get(name, 0.0)
                is_fresh = known.time - known.confirmed[row] < FRESH
                beliefs[name] = Belief(known.time, place, math.sqrt(variances[row] / 2), turn, is_fresh)
        return beliefs

    def _measurement(self, sweep: Sweep, sights: dict[str, complex]) -> Measurement:
        assert self._number is not None
        vectors = np.array(list(sights.values()), dtype=complex) * cmath.rect(1, -sweep.yaw)
        ranges, sensor = abs(vectors), self._sensor
        values, covariances = np.zeros((len(sights), 3)), np.zeros((len(sights), 3, 3))
        values[:, 0], values[:, 1] = ranges, np.angle(vectors)
        covariances[:, 0, 0] = sensor.range_sigma**2 + (_RANGE_SHARE * ranges) ** 2
        covariances[:, 1, 1] = (
            sensor.bearing_sigma**2 + (_SIDEWAYS / ranges) ** 2 + (_TIMING * sweep.turn_rate) ** 2
        )
        kinds = [int(Kind.RANGE_BEARING)] * len(sights)
        return Measurement(sweep.time, list(sights), kinds, values, covariances, None, self._number)
