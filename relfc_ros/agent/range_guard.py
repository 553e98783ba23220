"""Keeps a robot clear of neighbours of which it knows only the range."""

from collections.abc import Iterable, Sequence

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings

_BIAS = 0.4  # m by which a range may read too long, beyond `sensor.range_bias`
_SAFE_DISTANCE = 0.3  # m, where the scenario has none
_WARY = 0.6  # m of clearance under which a robot slows and turns away
_SLOWEST = 0.35  # the share of its speed that it keeps, since only motion shows a direction
_APPROACH = 0.5  # 1/s: the speed, beyond the pattern's, for each metre of clearance
_STALE = 2.0  # s
_WANDER = 0.03  # m/√s of a range, beyond the robots' motion


class RangeGuard:
    """Learns which way each range shrinks, by a small Kalman filter on  Δr = m·Δoⱼ - n·Δo.

    Here Δo and Δoⱼ are the two robots' steps along their own axes, and n is the direction to the neighbour.
    It is rough, but it needs only a few centimetres of motion, where a placement needs a whole pattern.
    """

    def __init__(self, plan: AgentPlan) -> None:
        count, self._size = len(plan.neighbours), plan.dimension
        self._nearest = _BIAS + (plan.settings.control.safe_distance or _SAFE_DISTANCE)
        self._prior = np.diag([1e4] + [1 / self._size] * 2 * self._size)
        self._means = np.zeros((count, len(self._prior)))  # r, n and m
        self._covariances = np.tile(self._prior, (count, 1, 1))
        self._heard = np.full(count, -np.inf)
        self._time = -np.inf

    def update(
        self,
        now: float,
        velocity: Sequence[float],
        theirs: Array,
        sighted: Iterable[tuple[float, RawSightings]],
    ) -> None:
        """Take in a step: the robot's last velocity, the neighbours' (M, D) ones, and its new ranges."""
        duration, self._time = min(now - self._time, _STALE), now
        means, covariances = self._means, self._covariances
        is_stale = ~self.is_ranged(now)
        means[is_stale], covariances[is_stale] = 0.0, self._prior
        steps = duration * np.hstack([np.zeros((len(means), 1)), -np.tile(velocity, (len(means), 1)), theirs])
        means[:, 0] += (steps * means).sum(axis=1)
        covariances[:, 0] += (steps[:, None] @ covariances)[:, 0]
        covariances[:, :, 0] += (covariances @ steps[:, :, None])[:, :, 0]
        # The line between two robots turns as they pass each other.
        turning = (
            duration * (np.linalg.norm(steps, axis=1) / (duration + 1e-9) / np.maximum(means[:, 0], 0.5)) ** 2
        )
        covariances += 2 * turning[:, None, None] * np.diag(np.arange(len(self._prior)) > 0)
        covariances[:, 0, 0] += _WANDER**2 * duration
        for _, batch in sighted:
            if (ranges := batch.in_common_frame).are_ranges:
                for target, value, variance in zip(
                    ranges.targets, ranges.values.flat, ranges.covariances.flat
                ):
                    self._correct(target - 1, value, variance)
                    self._heard[target - 1] = now

    def is_ranged(self, now: float) -> Array:
        """(M,): whether each neighbour's range is fresh."""
        return now - self._heard < _STALE

    def steer(self, now: float, wanted: Array, watched: Array, speed: float) -> Array:
        """`wanted`, slowed and bent away from the nearby ones of the `watched` (M,) neighbours.

        `speed` is that of the robot's pattern, in m/s.
        """
        means = self._means[watched & self.is_ranged(now)]
        if not len(means):
            return wanted
        clearances, directions = means[:, 0] - self._nearest, means[:, 1 : 1 + self._size]
        nearness = np.clip(1 - clearances / _WARY, 0.0, 1.0)
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        directions = directions / np.maximum(lengths, 0.4)
        fastest = speed * (1 - (1 - _SLOWEST) * nearness.max()) + _APPROACH * max(
            clearances.min() - _WARY, 0.0
        )
        wanted = wanted * min(1.0, fastest / (np.linalg.norm(wanted) + 1e-12))
        away = (nearness * (np.maximum(directions @ wanted, 0.0) + speed * nearness / 2)) @ directions
        wanted = wanted - away
        return wanted * min(1.0, max(fastest, speed) / (np.linalg.norm(wanted) + 1e-12))

    def _correct(self, row: int, value: float, variance: float) -> None:
        """One range. A reflection only lengthens it, so one that is too long counts for little."""
        cross, error = self._covariances[row, 0].copy(), value - self._means[row, 0]
        spread = max(cross[0] + variance, max(error, 0.0) ** 2 / 4)
        self._means[row] += cross * (error / spread)
        self._covariances[row] -= np.outer(cross, cross / spread)
