"""Gives the rough direction of neighbours of which a robot knows only the range."""

from collections.abc import Iterable, Sequence

import numpy as np

from relfc_ros.agent.perception.own_sightings import STALE_RANGE
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings

_WANDER = 0.03  # m/√s of a range, beyond the robots' motion


class RangeDirections:
    """Learns which way each range shrinks, by a small Kalman filter on  Δr = m·Δoⱼ - n·Δo.

    Here Δo and Δoⱼ are the two robots' steps along their own axes, and n is the direction to the neighbour.
    It is rough, but it needs only a few centimetres of motion, where a placement needs a whole pattern.
    """

    def __init__(self, plan: AgentPlan) -> None:
        count, self._size = len(plan.neighbours), plan.dimension
        self._prior = np.diag([1e4] + [1 / self._size] * 2 * self._size)
        self._means = np.zeros((count, len(self._prior)))  # r, n and m
        self._covariances = np.tile(self._prior, (count, 1, 1))
        self._heard = np.full(count, -np.inf)
        self._time = -np.inf

    def update(self, world: World) -> tuple[Array, Array]:
        """Take in a step. Returns the `ranges` and `directions` of `Surroundings`."""
        is_placed = world.sight.estimate.placed
        if not (is_placed & world.links.usable).all():
            theirs = [
                each.message.velocity if each.is_heard else [0.0] * self._size for each in world.neighbours
            ]
            self._step(world.now, world.last.command.velocity, np.array(theirs), world.sight.sighted)
        means = self._means[~is_placed & (world.now - self._heard < STALE_RANGE)]
        return means[:, 0], means[:, 1 : 1 + self._size]

    def _step(
        self,
        now: float,
        velocity: Sequence[float],
        theirs: Array,
        sighted: Iterable[tuple[float, RawSightings]],
    ) -> None:
        """Take in the robot's last velocity, the neighbours' (M, D) ones, and its new ranges."""
        duration, self._time = min(now - self._time, STALE_RANGE), now
        means, covariances = self._means, self._covariances
        is_stale = now - self._heard >= STALE_RANGE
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

    def _correct(self, row: int, value: float, variance: float) -> None:
        """One range. A reflection only lengthens it, so one that is too long counts for little."""
        cross, error = self._covariances[row, 0].copy(), value - self._means[row, 0]
        spread = max(cross[0] + variance, max(error, 0.0) ** 2 / 4)
        self._means[row] += cross * (error / spread)
        self._covariances[row] -= np.outer(cross, cross / spread)
