"""Steers a robot round whatever blocks it, by choosing among the velocities that the limits allow."""

import math
import random
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier
from relfc_ros.sensing.planar import as_vectors
from relfc_ros.settings.robot import ControlSettings

_SIDESTEP = 2.0  # the speed of going round a robot, over the speed that it blocks
_NOISE_SPEED = 0.03  # m/s that a robot may want without its being worth an escape
_PATIENCE = 1.0  # s of being stuck before the first escape
_SWEEP = np.exp(-1j * np.radians(np.arange(0, 360, 5)))  # the turns to the right that are tried
_LONGEST_WAY = 12.0  # safe distances that a robot goes round others before it gives up
_MOST_SWERVES = 8  # turns of over 60° in one step, after which a robot is dithering
# In 3-D, robots circle about an axis that no shape is likely to have.
_SKEW_AXIS = np.array([0.36, 0.48, 0.8])


class _Headway(NamedTuple):
    """What counts as getting on."""

    stuck: float  # the share of the wanted speed, under which a robot is stuck
    free: float  # the share of it that the barrier must allow, for a direction to be free
    clear: float  # safe distances of free way, after which a robot is round what blocked it


_IN_THE_OPEN = _Headway(0.25, 1.0, 1.0)
_AMONG_OBSTACLES = _Headway(0.12, 0.5, 0.5)  # where the barrier slows a robot nearly everywhere


class _Escape:
    """Frees a robot that is wedged in a pocket: it backs off about `distance` at random, and tries again."""

    def __init__(self, name: str, period: float, distance: float, headway: _Headway) -> None:
        self._random, self._headway = random.Random(name), headway
        self._period, self._distance = period, distance
        self._patience = _PATIENCE
        self._stuck = self._remaining = 0.0  # s
        self._detour = np.zeros(0)

    @property
    def is_due(self) -> bool:
        return self._stuck > self._patience

    def postpone(self) -> None:
        """Wait anew, and for longer: where its place is taken for good, it fidgets ever more rarely."""
        self._stuck, self._patience = 0.0, min(1.2 * self._patience, 30.0)

    def redirect(self, wanted: Array) -> Array:
        """The wanted velocity, or the detour's while one lasts."""
        if self.is_due:
            direction = np.array([self._random.gauss(0, 1) for _ in wanted])
            direction *= -1 if direction @ wanted > 0 else 1
            speed = float(np.linalg.norm(wanted))
            self._detour = direction * (speed / np.linalg.norm(direction))
            self._remaining = min(self._distance * self._random.uniform(1, 3) / (speed + 1e-9), 5.0)
            self.postpone()
        self._remaining -= self._period
        return self._detour if self._remaining > 0 else wanted

    def note(self, wanted: Array, allowed: Array) -> None:
        """Count the time for which the barrier allows little headway."""
        if (
            allowed is not wanted
            and allowed @ wanted < self._headway.stuck * (wanted @ wanted) - _NOISE_SPEED**2
        ):
            self._stuck += self._period
        elif self._stuck:
            self._stuck = max(self._stuck - self._period, 0.0)
        else:
            self._patience = max(self._patience - self._period / 10, _PATIENCE)


class _WayRound:
    """Leads a robot along the rim of those that it cannot pass between, until its way is free.

    All go to their right, since two that go round each other by opposite sides travel off abreast.
    Only one that dithers, at the mouth of a pocket, changes sides.
    """

    def __init__(self, distance: float, headway: _Headway) -> None:
        self._turns, self._headway = _SWEEP, headway
        self._distance, self._way, self._free_way = distance, 0.0, 0.0  # m
        self._last, self._swerves = np.zeros(2), 0

    @property
    def is_past(self) -> bool:
        return self._free_way > self._headway.clear * self._distance

    def velocity(self, wanted: Array, barrier: Barrier | None, period: float) -> Array | None:
        """`wanted`, turned as little as the barrier allows. None once it is round, or has given up."""
        turned, step = as_vectors(complex(*wanted) * self._turns), math.hypot(*wanted) * period
        is_free = np.ones(len(turned), dtype=bool)
        if barrier:
            is_free &= (turned @ barrier.normals.T <= barrier.bounds.clip(0) / self._headway.free).all(axis=1)
        self._way, self._free_way = self._way + step, self._free_way + step if is_free[0] else 0.0
        is_over = self.is_past or self._way > _LONGEST_WAY * self._distance
        if is_over or not is_free.any() or step < _NOISE_SPEED * period:
            return None
        velocity = turned[is_free.argmax()]
        self._swerves += velocity @ self._last < velocity @ velocity / 2
        if self._swerves > _MOST_SWERVES:
            self._turns, self._swerves = self._turns.conj(), 0
        self._last = velocity
        return velocity


class Avoidance:
    """Steers round obstructions. `name` seeds its random detours, so that robots choose different ones."""

    def __init__(self, control: ControlSettings, name: str) -> None:
        self._headway = _AMONG_OBSTACLES if control.obstacle_distance else _IN_THE_OPEN
        self._escape = _Escape(
            name, control.period, control.safe_distance or control.obstacle_distance or 0.0, self._headway
        )
        self._control = control
        self._way_round: _WayRound | None = None
        self._tries_way_round = True  # but after one in vain, an escape

    def steer(self, wanted: Array, robots: Barrier | None, barrier: Barrier | None) -> Array:
        """A velocity near `wanted` that the whole `barrier` allows, and that goes round the `robots` in it.

        The barrier alone would leave two robots pressed against each other for ever. So each
        turns the speed that was blocked to its right, and as all do so, a jam rotates free.
        One that stays stuck between robots goes round them by the outside.
        Call it once a step.
        """
        if self._escape.is_due and robots and len(wanted) == 2 and robots.nearest(wanted) is not wanted:
            if self._tries_way_round:
                self._way_round = _WayRound(self._control.safe_distance or 0.0, self._headway)
                self._escape.postpone()
            self._tries_way_round = not self._tries_way_round
        if self._way_round:
            if (round_them := self._way_round.velocity(wanted, barrier, self._control.period)) is not None:
                return barrier.nearest(round_them) if barrier else round_them
            self._tries_way_round, self._way_round = self._way_round.is_past, None
        turned = wanted = self._escape.redirect(wanted)
        if robots and (passing := robots.nearest(wanted)) is not wanted:
            blocked = wanted - passing
            aside = np.array([blocked[1], -blocked[0]]) if len(wanted) == 2 else np.cross(blocked, _SKEW_AXIS)
            turned = wanted + _SIDESTEP * aside
        safe = barrier.nearest(turned) if barrier else turned
        self._escape.note(wanted, safe)
        return safe
