"""The joint relative Kalman filter. The other filters are special cases of it."""

from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import dposv

from relfc_ros.arrays import Array
from relfc_ros.estimation import gate
from relfc_ros.estimation.base import UNPLACED, Estimate, Estimator, Model, Verdict
from relfc_ros.estimation.matrices import diagonal_blocks, layout, on_each_axis, relative_to_owner
from relfc_ros.sensing.sightings import Sightings

_Self = TypeVar("_Self", bound="JointFilter")
_LARGEST_BATCH = 64  # sightings in one solve, whose cost is cubic


class JointFilter(Estimator):
    """The paper's JRKF: one state for all of a robot's edges, with their cross-covariance.

        predict   x ← x + Δt Bᵢᵀu          Σ ← Σ + Bᵢᵀ Q Bᵢ
        update    K = Σ Hᵀ (H Σ Hᵀ + R)⁻¹   x ← x + K (y - H x)   Σ ← (I - K H) Σ

    A row of H may join any two robots, so over the whole swarm this is the CRKF as well.
    Arrays are replaced, never changed in place, which makes a copy nearly free.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._others, self._dimension = len(model.start) - 1, model.start.shape[1]
        prior = UNPLACED if model.initial_sigma is None else model.initial_sigma**2
        self.state = (model.start[1:] - model.start[0]).astype(float).ravel()  # (MD,)
        self.covariance = self._state_covariance(prior * np.eye(self._others + 1))  # (MD, MD)
        self._disturbance = self._state_covariance(model.disturbance)
        self._streaks: gate.Streaks = {}

    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        self.state = self.state + motion.ravel()
        self.covariance = self.covariance + duration * self._disturbance
        if doubt is not None:
            self._widen(doubt)

    def update(self, sightings: Sightings) -> Verdict:
        count, size = sightings.values.shape
        if count > max(_LARGEST_BATCH, self._others):
            halves = [list(range(count // 2)), list(range(count // 2, count))]
            first, second = (self.update(sightings.select(rows)) for rows in halves)
            return Verdict([*first.scores, *second.scores], [*first.accepted, *second.accepted])
        if not count:
            return Verdict([], [])
        terms = self._linearise(sightings)
        _, innovation, _, spread = terms
        blocks = spread.take(diagonal_blocks(count, size))
        scores = gate.scores(innovation.tolist(), blocks.ravel().tolist(), size)
        accepted = [True] * count
        if self.model.gate:
            bound = gate.threshold(self.model.gate, size)
            if self._streaks or max(scores) > bound:
                accepted = [score <= bound for score in scores]
                self._recover(sightings, innovation.reshape(count, size), accepted, bound)
                if not any(accepted):
                    return Verdict(scores, accepted)
                terms = self._linearise(sightings.select([row for row in range(count) if accepted[row]]))
        self._correct(*terms)
        return Verdict(scores, accepted)

    def estimate(self) -> Estimate:
        blocks = diagonal_blocks(self._others, self._dimension)
        return Estimate(self.state.reshape(self._others, -1), self.covariance.take(blocks))

    def between(self, observers: Array, targets: Array) -> Estimate:
        """Each target relative to its observer, for any robots 0..M."""
        size, robots = self._dimension, self._others + 1
        positions = np.concatenate([np.zeros(size), self.state]).reshape(robots, size)
        joint = np.zeros((robots * size, robots * size))
        joint[size:, size:] = self.covariance
        blocks = joint.reshape(robots, size, robots, size).transpose(0, 2, 1, 3)
        own = blocks[targets, targets] + blocks[observers, observers]
        cross = blocks[targets, observers] + blocks[observers, targets]
        return Estimate(positions[targets] - positions[observers], own - cross)

    def copy(self: _Self) -> _Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def _state_covariance(self, over_robots: Array) -> Array:
        return on_each_axis(relative_to_owner(over_robots), self._dimension)

    def _widen(self, variances: Array) -> None:
        """Add independent uncertainty to robots 0..M."""
        self.covariance = self.covariance + self._state_covariance(np.diag(variances))

    def _linearise(self, sightings: Sightings) -> tuple[Array | None, Array, Array, Array]:
        """H (None for the identity), the innovation ν, R, and S = H Σ Hᵀ + R."""
        observers, targets, values, covariances = sightings
        count, size = values.shape
        incidence, matrix, is_identity = layout(observers, targets, self._others, self._dimension)
        noise = np.zeros((count * size, count * size))
        noise.put(diagonal_blocks(count, size), covariances)
        if size == 1:
            matrix, expected, curvature = self._linearise_ranges(incidence)
            noise += np.diag(curvature)
        elif is_identity:
            return None, values.ravel() - self.state, noise, self.covariance + noise
        else:
            expected = matrix @ self.state
        spread = matrix @ self.covariance @ matrix.T
        # Around a loop of sightings H Σ Hᵀ is singular, and R must outweigh its rounding error.
        noise.flat[:: count * size + 1] += 1e-14 * self.covariance.trace() / self._others
        return matrix, values.ravel() - expected, noise, spread + noise

    def _linearise_ranges(self, incidence: Array) -> tuple[Array, Array, Array]:
        """The ranges' Jacobian, their expected values, and the variance that linearising leaves out.

        A sideways error e lengthens a range r by e²/2r, which has variance σ⁴/2r².
        """
        size = self._dimension
        vectors = incidence @ self.state.reshape(-1, size)
        ranges = np.sqrt((vectors**2).sum(axis=1) + 1e-18)
        matrix = (incidence[:, :, None] * (vectors / ranges[:, None])[:, None, :]).reshape(len(ranges), -1)
        summed = sum(self.covariance[axis::size, axis::size] for axis in range(size))
        along = ((matrix @ self.covariance) * matrix).sum(axis=1)
        sideways = np.maximum(((incidence @ summed) * incidence).sum(axis=1) - along, 0.0)
        return matrix, ranges, sideways**2 / (2 * ranges**2 + sideways)

    def _correct(self, matrix: Array | None, innovation: Array, noise: Array, spread: Array) -> None:
        prior = self.covariance
        _, transposed, failed = dposv(spread.T, prior.T if matrix is None else matrix @ prior)
        if failed:
            raise np.linalg.LinAlgError("the innovation covariance is not positive definite")
        gain = transposed.T
        self.state = self.state + gain.dot(innovation)
        # Neither form subtracts, so both stay positive even when Σ dwarfs R.
        if matrix is None:
            posterior = gain.dot(noise)
        else:
            kept = np.eye(len(prior)) - gain @ matrix
            posterior = kept @ prior @ kept.T + gain @ noise @ transposed
        posterior *= 0.5
        self.covariance = posterior + posterior.T

    def _recover(self, sightings: Sightings, innovations: Array, accepted: list[bool], bound: float) -> None:
        """Where rejected sightings keep agreeing, doubt the estimate instead, and accept them."""
        self._streaks, rows = gate.follow_streaks(self._streaks, sightings, innovations, accepted, bound)
        for row in rows:
            doubt = np.zeros(self._others + 1)
            ends = [robot for robot in (sightings.observers[row], sightings.targets[row]) if robot]
            squared_error = innovations[row] @ innovations[row]
            doubt[ends] = squared_error if sightings.are_ranges else min(100 * squared_error, UNPLACED)
            self._widen(doubt)
            accepted[row] = True
