"""The paper's joint relative Kalman filter (JRKF). The other built-in filters are special cases of it."""

from typing import TypeVar

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman, linear
from relfc_ros.estimation.base import UNPLACED, Estimate, Estimator, Model, Verdict
from relfc_ros.estimation.gate import Gate, scores_of
from relfc_ros.estimation.learning.evidence import Evidence
from relfc_ros.estimation.learning.range_errors import PairErrors
from relfc_ros.estimation.learning.sensor_errors import SensorErrors
from relfc_ros.estimation.matrices import diagonal_blocks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.models.vector import SHARP
from relfc_ros.estimation.positions import JointPositions
from relfc_ros.estimation.state import POSITIONS, Block, Learned, Motion, State, initial_state
from relfc_ros.estimation.turning import turned_along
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
        self._is_plain = not extra_blocks
        self._gate = Gate(model.gate, trusts_owner=self.uses_shared_sightings)
        self._cameras = next((block for block in extra_blocks if isinstance(block, SensorErrors)), None)
        self.state = initial_state(self._blocks)
        self._evidence = Evidence(extra_blocks, self.state.layout)

    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        if not self._is_plain:
            self._advance(Motion(duration, motion, doubt))
            return
        mean, covariance, layout = self.state
        noise = self._positions.noise(duration, doubt)
        self.state = State(mean + motion.ravel(), covariance + noise, layout)  # (14c), (14d)

    def predict_raw(
        self, duration: float, moves: Array, doubt: Array | None, terms: Array | None = None
    ) -> None:
        if terms is None:  # through `predict`, which a subclass may have replaced
            self.predict(duration, moves[1:] - moves[0], doubt)
        else:
            self._advance(Motion(duration, moves[1:] - moves[0], doubt, terms=terms))

    def update(self, sightings: Sightings) -> Verdict:
        return self.update_raw(from_common_frame(sightings, self._dimension))

    def update_raw(self, sightings: RawSightings) -> Verdict:
        count = len(sightings.targets)
        if count > _LARGEST_BATCH and count > self._others:
            halves = [list(range(count // 2)), list(range(count // 2, count))]
            first, second = (self.update_raw(sightings.select(rows)) for rows in halves)
            return Verdict([*first.scores, *second.scores], [*first.accepted, *second.accepted])
        if not count:
            return Verdict([], [])
        if self._is_plain and sightings.model.gives_vectors:
            result = linear.updated(self.state, sightings.in_common_frame)
            if result and (gate := self._gate.passing(sightings, result[1], self._dimension)):
                (self.state, scores), self._gate = result, gate
                return Verdict(scores, [True] * count)
        return self._update_in_general(self._corrected(sightings))

    def _update_in_general(self, sightings: RawSightings) -> Verdict:
        """Update on sightings of any kind, which the gate may reject or let overrule the estimate."""
        count = len(sightings.targets)
        linearised = self._linearised(sightings)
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
            innovation = kalman.innovation(self.state, self._linearised(kept))
        corrected = kalman.correct(self.state, innovation)
        is_range = size < self._dimension
        self.state = turned_along(self.state, corrected, self._dimension) if is_range else corrected
        return Verdict(scores, accepted)

    def estimate(self) -> Estimate:
        blocks = diagonal_blocks(self._others, self._dimension)
        if self._is_plain:
            return Estimate(self.state.mean.reshape(self._others, -1), self.state.covariance.take(blocks))
        positions = self._evidence.applied(self.state).mean_of(POSITIONS).reshape(self._others, -1)
        return Estimate(positions, self.state.covariance_of(POSITIONS).take(blocks))

    def between(self, observers: Array, targets: Array) -> Estimate:
        """The estimate of each of `targets` relative to its observer. Both are robot numbers, 0 to M."""
        return self._between(self._evidence.applied(self.state), observers, targets)

    def _between(self, state: State, observers: Array, targets: Array) -> Estimate:
        size, robots = self._dimension, self._others + 1
        positions = np.concatenate([np.zeros(size), state.mean_of(POSITIONS)]).reshape(robots, size)
        joint = np.zeros((robots * size, robots * size))
        joint[size:, size:] = state.covariance_of(POSITIONS)
        blocks = joint.reshape(robots, size, robots, size).transpose(0, 2, 1, 3)
        own = blocks[targets, targets] + blocks[observers, observers]
        cross = blocks[targets, observers] + blocks[observers, targets]
        return Estimate(positions[targets] - positions[observers], own - cross)

    def copy(self: _Self) -> _Self:
        """A shallow copy is enough, since the state and the gate are replaced and never changed."""
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    def learned(self) -> list[Learned]:
        return [each for block in self._blocks for each in block.learned(self.state)]

    def _advance(self, step: Motion) -> None:
        before = self.state
        self.state = kalman.predict(before, [block.change(before, step) for block in self._blocks])
        self._blocks = tuple([block.adapted(before, step.duration) for block in self._blocks])

    def _corrected(self, sightings: RawSightings) -> RawSightings:
        if self._cameras and sightings.model.gives_vectors:
            return self._cameras.corrected(sightings, self.state)
        return sightings

    def _linearised(self, sightings: RawSightings) -> Linearised:
        """Corrected sightings as an observation of the positions and of the sensors' errors."""
        linearised = sightings.model.linearise(sightings, self.state)
        if not sightings.model.gives_vectors:
            for block in self._blocks:
                if isinstance(block, PairErrors):
                    linearised = block.explain(sightings, linearised, self.state)
        elif self._cameras:
            ends = np.array(sightings.observers), np.array(sightings.targets)
            predicted = self._between(self.state, *ends)
            is_sharp = predicted.variances < SHARP**2 * (predicted.positions**2).sum(axis=1)
            vectors = np.where(is_sharp[:, None], predicted.positions, sightings.values)
            by_errors = {self._cameras.name: self._cameras.jacobian(sightings, vectors)}
            linearised = linearised._replace(jacobians={**linearised.jacobians, **by_errors})
        return linearised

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
