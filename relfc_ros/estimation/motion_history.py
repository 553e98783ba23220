"""Integrates a robot's speed, turn rate and acceleration, to which its base's errors are proportional."""

import cmath
import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.sightings import SAME_TIME

# The columns of `MotionHistory.between`. The first three are x, y and z in the frame of the velocities.
WAY, WAY_IN_TURNS, SPEED_LAG = slice(0, 3), slice(3, 6), slice(6, 9)  # ∫u, ∫|ω|u, and -∫du/dt
TURNS = slice(9, 13)  # ∫ω, the way ahead, -∫dω/dt, and the time

_USUAL_LAG = 0.25  # s over which a change of speed is spread. A lag of any length has the right total.
_FASTEST_TURN = 10.0  # rad/s, beyond which a heading has jumped
_KEPT = 20_000


class _Sample(NamedTuple):
    time: float
    hold: float  # s for which it may last
    yaw: float
    twist: Sequence[float]  # ahead, left, up and the turn rate
    pending: Sequence[float]  # the part of `twist` that a base with the usual lag has yet to reach
    totals: Sequence[float]  # the columns, from the first sample until this one


class MotionHistory:
    """One robot's recent motion. Each sample holds until the next, and one out of order is ignored."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._samples: list[_Sample] = []

    def add(
        self, time: float, velocity: Sequence[float], yaw: float, rate: float | None, hold: float
    ) -> None:
        """Record a (D,) velocity from `time` on, for at most `hold` seconds.

        `yaw` is the body's along the velocity's axes, or NaN, and `rate` its turn rate if that is known.
        """
        last = self._samples[-1] if self._samples else None
        if last and time < last.time + SAME_TIME:
            return
        if not math.isfinite(yaw):
            yaw, rate = last.yaw if last else 0.0, 0.0
        if rate is None:
            rate = wrap(yaw - last.yaw) / (time - last.time) if last else 0.0
        x, y, z = (*velocity, 0.0)[:3]
        level = complex(x, y) * cmath.rect(1, -yaw)
        twist = (level.real, level.imag, z, rate if abs(rate) < _FASTEST_TURN else 0.0)
        pending, totals = [0.0] * 4, [0.0] * TURNS.stop
        if last:
            kept, totals = math.exp((last.time - time) / _USUAL_LAG), _totals(last, time)
            pending = [new - old + kept * rest for new, old, rest in zip(twist, last.twist, last.pending)]
        self._times.append(time)
        self._samples.append(_Sample(time, hold, yaw, twist, pending, totals))
        del self._times[:-_KEPT], self._samples[:-_KEPT]

    def forget_before(self, time: float) -> None:
        obsolete = max(bisect_right(self._times, time) - 1, 0)
        del self._times[:obsolete], self._samples[:obsolete]

    def between(self, start: float, end: float) -> list[float]:
        """The columns, integrated from `start` to `end`."""
        if not self._samples:
            return [0.0] * (TURNS.stop - 1) + [end - start]
        before, after = _totals(self._at(start), start), _totals(self._at(end), end)
        return [b - a for a, b in zip(before[:-1], after)] + [end - start]

    def yaw_at(self, time: float) -> float:
        """The body's yaw, or NaN if none was recorded."""
        if not self._samples:
            return math.nan
        sample = self._at(time)
        return sample.yaw + sample.twist[3] * min(time - sample.time, sample.hold)

    def _at(self, time: float) -> _Sample:
        return self._samples[max(bisect_right(self._times, time) - 1, 0)]


def _totals(sample: _Sample, time: float) -> list[float]:
    duration = min(max(time - sample.time, 0.0), sample.hold)
    (ahead, left, up, rate), (late_ahead, late_left, late_up, late_rate) = sample.twist, sample.pending
    turn, caught_up = cmath.rect(1, sample.yaw), math.expm1(-duration / _USUAL_LAG)
    level, late = complex(ahead, left) * turn * duration, complex(late_ahead, late_left) * turn * caught_up
    way = (level.real, level.imag, up * duration)
    more = (
        *way,
        *(abs(rate) * part for part in way),
        *(late.real, late.imag, late_up * caught_up),
        *(rate * duration, ahead * duration, late_rate * caught_up, 0.0),
    )
    return [so_far + part for so_far, part in zip(sample.totals, more)]
