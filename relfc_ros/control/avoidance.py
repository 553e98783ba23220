"""Collision avoidance: a control barrier filter on a robot's own estimates. Not safety certified.

For each robot nearby, in direction n, the clearance is h = distance - safe_distance - margin.
This robot closes it at no more than  n·u ≤ α h / 2.  The other does the same or stands still,
so h shrinks no faster than exp(-α t).
"""

import math
import random
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.settings.robot import ControlSettings
from relfc_ros.settings.schema import RobotSettings

_MARGIN_SIGMAS = 5.0
_LARGEST_MARGIN = 0.5  # m, or a robot long out of sight would push all others away
_SOFTNESS = 1e-6  # lets contradicting constraints share their violation
_SIDESTEP = 2.0  # the speed of going round a robot, over the speed that it blocks
_STUCK_SHARE = 0.25  # of the wanted speed: a robot that makes less headway is stuck
_NOISE_SPEED = 0.03  # m/s that a robot may want without its being worth an escape
_PATIENCE = 1.0  # s of being stuck before the first escape
_SKEW_AXIS = np.array(
    [0.36, 0.48, 0.8]
)  # in 3-D, robots circle about an axis that no shape is likely to have


def speed_limit(settings: RobotSettings) -> float:
    """`max_speed`, or less: what is safe against a robot just too far away to be sensed."""
    control = settings.control
    limit = control.max_speed or math.inf
    if not control.safe_distance:
        return limit
    return min(limit, float(_closing_speed(control, settings.nearby_radius - control.safe_distance)))


def _closing_speed(control: ControlSettings, clearance: Any) -> Any:
    """α h / 2, for one clearance or an array. A base with time constant τ overshoots unless α ≤ 1/4τ."""
    speed = clearance * (0.5 / (max(0.15, 2 * control.period) + 4 * control.lag))
    if control.max_acceleration is None:
        return speed
    # It brakes with an eighth of its acceleration, since turning and other robots claim the rest.
    return np.minimum(speed, np.sqrt(control.max_acceleration * np.maximum(clearance, 0.0) / 8))


class Barrier(NamedTuple):
    """The safe velocities: normals @ u ≤ bounds."""

    normals: Array  # (n, D)
    bounds: Array  # (n,), in m/s

    def nearest(self, velocity: Array) -> Array:
        """The safe velocity nearest to `velocity`, from the dual as a non-negative least squares."""
        excess = self.normals @ velocity - self.bounds
        if excess.max() <= 0:
            return velocity
        root = math.sqrt(_SOFTNESS)
        matrix = np.concatenate([self.normals.T, root * np.eye(len(excess))])
        target = np.concatenate([np.zeros(len(velocity)), excess / root])
        return velocity - nnls(matrix, target, maxiter=30 * len(excess))[0] @ self.normals

    def limit_along(self, direction: Array, speed: float) -> float:
        """`speed` along a unit `direction`, reduced until it is safe, or at least gets no closer."""
        closing = self.normals @ direction * speed
        allowed = np.maximum(self.bounds, 0.0)
        too_fast = closing > allowed
        return speed * float((allowed[too_fast] / closing[too_fast]).min(initial=1.0))


class _Escape:
    """A robot wedged in a pocket cannot sidestep. It backs off a body's length at random, and tries again."""

    def __init__(self, name: str, period: float, distance: float) -> None:
        self._random = random.Random(name)
        self._period, self._distance = period, distance
        self._patience = _PATIENCE
        self._stuck = self._remaining = 0.0  # s
        self._detour = np.zeros(0)

    def redirect(self, wanted: Array) -> Array:
        if self._stuck > self._patience:
            direction = np.array([self._random.gauss(0, 1) for _ in wanted])
            direction *= -1 if direction @ wanted > 0 else 1
            speed = float(np.linalg.norm(wanted))
            self._detour = direction * (speed / np.linalg.norm(direction))
            self._remaining = min(self._distance * self._random.uniform(1, 3) / (speed + 1e-9), 5.0)
            # Where its place is taken for good, it fidgets ever more rarely.
            self._stuck, self._patience = 0.0, min(1.2 * self._patience, 30.0)
        self._remaining -= self._period
        return self._detour if self._remaining > 0 else wanted

    def note(self, wanted: Array, allowed: Array) -> None:
        if allowed is not wanted and allowed @ wanted < _STUCK_SHARE * (wanted @ wanted) - _NOISE_SPEED**2:
            self._stuck += self._period
        elif self._stuck:
            self._stuck = max(self._stuck - self._period, 0.0)
        else:
            self._patience = max(self._patience - self._period / 10, _PATIENCE)


class Avoidance:
    def __init__(self, settings: RobotSettings, name: str) -> None:
        control = settings.control
        self._escape = _Escape(name, control.period, control.safe_distance or 0.0)
        self._safe_distance = control.safe_distance or 0.0
        self._control, self._max_speed = control, speed_limit(settings)

    def barrier(self, others: Estimate) -> Barrier | None:
        """The constraints, or None if nobody is near enough to matter."""
        positions, covariances = others
        distances = np.sqrt((positions * positions).sum(axis=1)) + 1e-12
        nearest = distances.min(initial=1e6) - self._safe_distance - _LARGEST_MARGIN
        if _closing_speed(self._control, nearest) >= self._max_speed:
            return None
        normals = positions / distances[:, None]
        sigmas = np.sqrt(np.einsum("ni,nij,nj->n", normals, covariances, normals))
        clearances = distances - self._safe_distance - np.minimum(_MARGIN_SIGMAS * sigmas, _LARGEST_MARGIN)
        return Barrier(normals, _closing_speed(self._control, clearances)) if len(normals) else None

    def steer(self, wanted: Array, barrier: Barrier | None) -> Array:
        """A safe velocity near `wanted` that goes round what blocks it. Call it once a step.

        The barrier alone would leave two robots pressed against each other for ever. So each
        turns the speed that was blocked to its right, and as all do so, a jam rotates free.
        """
        wanted = self._escape.redirect(wanted)
        safe = barrier.nearest(wanted) if barrier else wanted
        if barrier and safe is not wanted:
            blocked = wanted - safe
            aside = np.array([blocked[1], -blocked[0]]) if len(safe) == 2 else np.cross(blocked, _SKEW_AXIS)
            safe = barrier.nearest(wanted + _SIDESTEP * aside)
        self._escape.note(wanted, safe)
        return safe
