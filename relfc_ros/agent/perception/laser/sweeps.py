"""Works out when each ray of a scan was taken, and places it by the robot's pose at that time."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import AttitudeHistory, wrap
from relfc_ros.sensing.laser import Laser, Returns, Scan
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.sensing.sweep import Sweep, nearest_in, sample
from relfc_ros.sensing.trail import Trail
from relfc_ros.settings.robot_settings import RobotSettings

_MOMENTS = np.linspace(0.0, 1.0, 3)  # of a sweep, at which the heading is looked up
_TOO_SOON = 0.75  # of a sweep's duration. A scan that arrives sooner after its stamp was stamped at its end.
_CALM, _TURNING = 0.02, 0.06  # rad in one sweep
_RECENT = 3.0  # s
_FARTHEST_MISS = 0.15  # m that one ray adds to a misfit
_BENEFIT, _PROOF = (
    0.5,
    10.0,
)  # m of misfit by which another timing must lead, and at which the matter is settled


class Timing(NamedTuple):
    """How a driver dates its rays. LaserScan's own definition has False for both."""

    stamps_the_end: bool
    is_reversed: bool  # its array begins with the newest ray


class SweepReader:
    """Turns the scans of a robot that has these `attitudes` and leaves this `trail` into sweeps.

    No field of a scan gives its `Timing`. The usual lasers that see all round spin clockwise, so their arrays
    are reversed, and a stamp that arrives at once is of the sweep's end. The robot's first turns put that to
    the test: with the right timing, a sweep fits the last one that was taken without a turn.
    """

    def __init__(self, settings: RobotSettings, attitudes: AttitudeHistory, trail: Trail) -> None:
        self._laser, self._trail = Laser(settings.laser), trail
        self._attitudes = attitudes if settings.heading_source != "none" else None
        self._clock = ForeignClock(settings.sensor_window)
        self._stamp = math.nan
        self._calm: Sweep | None = None
        self._least_delay = math.inf
        self._misfits: dict[Timing, float] = {}

    def take(self, scan: Scan, arrival: float, now: float) -> Sweep:
        """Raises Invalid for a scan that is late or repeated, or says nothing."""
        if scan.stamp and scan.stamp == self._stamp:
            raise Invalid("duplicate")
        self._stamp, returns = scan.stamp, self._laser.read(scan)
        # Its age counts from the latest time at which it can have ended.
        time = self._clock.timely(scan.stamp, arrival, now - returns.duration)
        self._least_delay = min(self._least_delay, arrival - time)
        sweep = self._placed(returns, time, arrival, self._timings(returns)[0])
        turn = abs(sweep.turn_rate) * returns.duration
        if turn < _CALM:
            self._calm = sweep
        elif turn > _TURNING and self._calm and sweep.time - self._calm.time < _RECENT:
            sweep = self._tested(self._calm, returns, time, arrival) or sweep
        return sweep

    def _timings(self, returns: Returns) -> list[Timing]:
        """Those that are possible, the likeliest first."""
        ends = [True] if self._least_delay < _TOO_SOON * returns.duration else [False, True]
        usual = Timing(ends[0], returns.is_all_round)
        timings = [Timing(end, is_reversed) for end in ends for is_reversed in (False, True)]
        return sorted(timings, key=lambda each: self._misfits.get(each, 0.0) - _BENEFIT * (each == usual))

    def _tested(self, calm: Sweep, returns: Returns, time: float, arrival: float) -> Sweep | None:
        """The sweep by the timing that is best once this one has had its say. None if that is settled."""
        timings = self._timings(returns)
        best, second = (self._misfits.get(each, 0.0) for each in timings[:2])
        if second - best > _PROOF:
            return None
        sweeps = {each: self._placed(returns, time, arrival, each) for each in timings}
        for timing, sweep in sweeps.items():
            misses, _ = nearest_in(calm.tree, sample(sweep.points, 90), _FARTHEST_MISS)
            self._misfits[timing] = self._misfits.get(timing, 0.0) + np.minimum(misses, _FARTHEST_MISS).sum()
        return sweeps[self._timings(returns)[0]]

    def _placed(self, returns: Returns, time: float, arrival: float, timing: Timing) -> Sweep:
        duration = returns.duration
        end = time if timing.stamps_the_end else min(time + duration, arrival)
        shares = 1 - returns.shares if timing.is_reversed else returns.shares
        span = duration or 0.1  # over which the turn rate is taken
        yaws = [self._yaw(end - span * (1 - moment)) for moment in _MOMENTS]
        yaws = [yaws[-1] + wrap(yaw - yaws[-1]) for yaw in yaws]
        times = end - duration * (1 - shares)
        turns = np.exp(1j * np.interp(times, end - span * (1 - _MOMENTS), yaws))
        sights = turns * returns.vectors
        points = self._trail.at(times) + turns * returns.mount + sights
        position, turn_rate = complex(self._trail.at(end)), (yaws[-1] - yaws[0]) / span
        return Sweep(returns, end, position, yaws[-1], turn_rate, points, sights, times)

    def _yaw(self, time: float) -> float:
        if self._attitudes is None:
            return 0.0
        if (attitude := self._attitudes.at(time)) is None:
            raise Invalid("no heading")
        return attitude[2]
