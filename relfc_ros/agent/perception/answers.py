"""Measures how late a base answers, as the delay at which its commands best explain its odometry."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from relfc_ros.control.bases.base import Command
from relfc_ros.settings.robot import ControlSettings

_DELAYS = np.arange(0, 3.05, 0.1)  # s
_TOLERATED = 0.25  # s beyond a period and the stated lag
_WINDOW, _MEMORY = 0.3, 10.0  # s of motion that are compared at a time, and over which that fades
_ARM = 0.1  # m at which a turn counts as a way
_LEAST = 0.08**2  # m² of squared ways, before which nothing is known
_EXPLAINED, _BETTER = 0.4, 0.5  # the most misfit, as a share of the motion and of the stated delay's


def promptness(control: ControlSettings, lateness: float) -> float:
    """The share of its speeds at which a late base goes no farther before it answers than it may."""
    allowed = control.period + control.lag + _TOLERATED
    return allowed / (allowed + lateness)


class AnswerTimer:
    """Keeps `lateness`, in s. A motion is a complex number here: the way, and the turn times an arm.

    A base that is stalled or turns the wrong way fits no delay, and is left to the checks.
    """

    def __init__(self, control: ControlSettings, lateness: float) -> None:
        self.lateness, self._stated = lateness, control.period + control.lag
        self._allowed = self._stated + _TOLERATED
        kept = math.ceil((_DELAYS[-1] + 2 * _WINDOW) / control.period) + 2
        self._told: deque[tuple[float, complex]] = deque(maxlen=kept)  # in all, with the time
        self._made, self._since = 0j, math.inf  # in this window
        self._misfits, self._motion = np.zeros((2, len(_DELAYS))), 0.0  # the first of the way and of the turn

    def add(
        self, now: float, duration: float, command: Command, velocity: Sequence[float], turn: float | None
    ) -> None:
        """Take a step of this `duration` under `command`, with the velocity and any turn that came of it."""
        told = complex(math.hypot(*command.velocity), 0.0 if turn is None else _ARM * command.turn_rate)
        self._told.append((now, (self._told[-1][1] if self._told else 0j) + told * duration))
        self._made += complex(math.hypot(*velocity) * duration, _ARM * (turn or 0.0))
        if not 0 <= now - self._since < _WINDOW:
            if now > self._since and self._told[0][1] != self._told[-1][1]:
                self._compare(now)
            self._made, self._since = 0j, now

    def _compare(self, now: float) -> None:
        times, totals = zip(*self._told)
        before, after = np.interp([self._since - _DELAYS, now - _DELAYS], times, totals)
        kept = math.exp(-_WINDOW / _MEMORY)
        misses = self._made - (after - before)
        self._misfits = kept * self._misfits + np.square([misses.real, misses.imag])
        self._motion = kept * self._motion + abs(self._made) ** 2
        misfits, in_time = self._misfits.sum(axis=0), self._misfits[:, self._allowed >= _DELAYS].min(axis=1)
        best = int(misfits.argmin())
        if self._motion < _LEAST or misfits[best] > _EXPLAINED * self._motion:
            self.lateness *= not _LEAST < self._motion < misfits[best]  # if no delay fits at all
            return
        # A turn that swings the wrong way looks half a swing late, but the way then does not.
        is_plain = misfits[best] < _BETTER * in_time.sum() and (self._misfits[:, best] <= in_time).all()
        if is_plain or self.lateness:
            delay = float(_DELAYS[best])
            self.lateness = delay - self._stated if delay > self._allowed else 0.0
