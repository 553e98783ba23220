"""The paper's joint relative Kalman filter (JRKF). The other built-in filters are special cases of it."""

from typing import TypeVar

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman
from relfc_ros.estimation.base import UNPLACED, Estimate, Estimator, Model, Verdict
from relfc_ros.estimation.gate import Gate, scores_of
from relfc_ros.estimation.matrices import diagonal_blocks
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.positions import JointPositions
from relfc_ros.estimation.state import POSITIONS, Block, Motion, initial_state
from relfc_ros.sensing.sightings import Sightings

_Self = TypeVar("_Self", bound="JointFilter")
_LARGEST_BATCH = 64  # sightings in one solve, whose cost is cubic


class JointFilter(Estimator):
    """The JRKF (14): one state for all of a robot's edges, with their cross-covariance.

    A sighting may join any two robots, so over the whole swarm this is the CRKF (9) as well.
    `extra_blocks` are estimated along with the positions.
    """

    positions_block = JointPositions

    def __init__(self, model: Model, extra_blocks: tuple[Block, ...] = ()) -> None:
        super().__init__(model)
        self._others, self._dimension = len(model.start) - 1, model.start.shape[1]
        self._positions = self.positions_block(model)
        self._blocks = (self._positions, *extra_blocks)
        self._gate = Gate(model.gate, trusts_owner=self.uses_shared_sightings)
        self.state = initial_state(self._blocks)

    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        step = Motion(duration, motion, doubt)
        self.state = kalman.predict(self.state, [block.change(self.state, step) for block in self._blocks])

    def update(self, sightings: Sightings) -> Verdict:
        return self.update_raw(from_common_frame(sightings, self._dimension))

    def update_raw(self, sightings: RawSightings) -> Verdict:
        count = len(sightings.targets)
        if count > max(_LARGEST_BATCH, self._others):
            halves = [list(range(count // 2)), list(range(count // 2, count))]
            first, second = (self.update_raw(sightings.select(rows)) for rows in halves)
            return Verdict([*first.scores, *second.scores], [*first.accepted, *second.accepted])
        if not count:
            return Verdict([], [])
        linearised = sightings.model.linearise(sightings, self.state)
        innovation, size = kalman.innovation(self.state, linearised), linearised.residuals.shape[1]
        spreads = innovation.covariance.take(diagonal_blocks(count, size))
        scores = scores_of(innovation.values.tolist(), spreads.ravel().tolist(), size)
        self._gate, accepted, overruling = self._gate.judge(sightings, linearised, scores)
        for row in overruling:
            self._doubt((sightings.observers[row], sightings.targets[row]), linearised.residuals[row])
        if overruling or not all(accepted):
            if not any(accepted):
                return Verdict(scores, accepted)
            kept = sightings.select([row for row in range(count) if accepted[row]])
            innovation = kalman.innovation(self.state, kept.model.linearise(kept, self.state))
        self.state = kalman.correct(self.state, innovation)
        return Verdict(scores, accepted)

    def estimate(self) -> Estimate:
        blocks = diagonal_blocks(self._others, self._dimension)
        positions = self.state.mean_of(POSITIONS).reshape(self._others, -1)
        return Estimate(positions, self.state.covariance_of(POSITIONS).take(blocks))

    def between(self, observers: Array, targets: Array) -> Estimate:
        """The estimate of each of `targets` relative to its observer. Both are robot numbers, 0 to M."""
        size, robots = self._dimension, self._others + 1
        positions = np.concatenate([np.zeros(size), self.state.mean_of(POSITIONS)]).reshape(robots, size)
        joint = np.zeros((robots * size, robots * size))
        joint[size:, size:] = self.state.covariance_of(POSITIONS)
        blocks = joint.reshape(robots, size, robots, size).transpose(0, 2, 1, 3)
        own = blocks[targets, targets] + blocks[observers, observers]
        cross = blocks[targets, observers] + blocks[observers, targets]
        return Estimate(positions[targets] - positions[observers], own - cross)

    def copy(self: _Self) -> _Self:
        """A shallow copy is enough, since the state and the gate are replaced and never changed."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def _doubt(self, ends: tuple[int, int], residual: Array) -> None:
        """Widen the covariance of a sighting's two robots, so that the sighting overrules the estimate."""
        squared_error, variances = residual @ residual, np.zeros(self._others + 1)
        # A sighting that fixes less than the whole vector leaves the rest of the estimate standing.
        is_partial = len(residual) < self._dimension
        variances[[robot for robot in ends if robot]] = (
            squared_error if is_partial else min(100 * squared_error, UNPLACED)
        )
        widening = self.state.layout.matrix(
            {(POSITIONS, POSITIONS): self._positions.on_edges(np.diag(variances))}
        )
        self.state = self.state._replace(covariance=self.state.covariance + widening)
