"""The one Kalman filter. Its blocks, gates and initialisers make it the RKF, the JRKF or any other."""

import copy
import math
from collections.abc import Mapping

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman, linear
from relfc_ros.estimation.base import Estimate, Poses, Verdict
from relfc_ros.estimation.blocks.base import Block, Learned, initial_state
from relfc_ros.estimation.blocks.base_errors import TurnErrors
from relfc_ros.estimation.blocks.evidence import Evidence
from relfc_ros.estimation.blocks.positions import JointPositions
from relfc_ros.estimation.blocks.yaws import YAWS
from relfc_ros.estimation.gates.base import Gate, scores_of
from relfc_ros.estimation.initialisers.base import Initialiser, Knowledge
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.matrices import diagonal_blocks
from relfc_ros.estimation.models.base import Linearised, LinearisedModel, RawSightings, Stage
from relfc_ros.estimation.poses import poses_between
from relfc_ros.estimation.state import POSITIONS, Motion, State

_LARGEST_BATCH = 64  # sightings in one solve, whose cost is cubic


class BlockFilter:
    """Tracks robots 1..M relative to its owner, robot 0. With `positions` alone it is the paper's JRKF (14).

    A sighting may join any two robots, so over the whole swarm it is the CRKF (9) as well. `gates` has a
    gate for each number of values that a sighting may have in the common frame. Any other is rejected.
    If it `starts_unplaced`, it takes no range of a robot until a sighting or an initialiser has placed that.
    """

    def __init__(
        self,
        positions: JointPositions,
        other_blocks: tuple[Block, ...],
        gates: Mapping[int, Gate],
        initialisers: tuple[Initialiser, ...] = (),
        uses_shared_sightings: bool = False,
        starts_unplaced: bool = False,
    ) -> None:
        self.uses_shared_sightings = uses_shared_sightings
        self._positions, self._blocks = positions, (positions, *other_blocks)
        self._gates, self._initialisers = gates, initialisers
        self.finds_by_ranges = any(each.needs_odometry for each in initialisers)
        self._others, self._dimension = int(positions.robots.max()), positions.dimension
        self._is_linear = not other_blocks
        self.state = initial_state(self._blocks)
        knows_yaws = YAWS in self.state.layout.rows and bool(self.state.mean_of(YAWS).any())
        self.tracks = Tracks.new(self._others + 1, starts_unplaced, knows_yaws)
        self._evidence = Evidence(other_blocks, self.state.layout)

    def predict(self, motion: Motion) -> None:
        """Advance by one step: (14c) and (14d)."""
        before = self.state
        if self._is_linear:
            shift, noise = self._positions.step(motion)
            self.state = State(before.mean + shift, before.covariance + noise, before.layout)
            return
        self.state = kalman.predict(before, [block.change(before, motion) for block in self._blocks])
        self._blocks = tuple([block.adapted(before, motion.duration) for block in self._blocks])
        self.tracks = self.tracks.after(motion.duration)
        self._gates = {size: gate.after(motion.duration) for size, gate in self._gates.items()}
        for initialiser in self._initialisers:
            initialiser.predict(motion)

    def update(self, sightings: RawSightings) -> Verdict:
        """Take in sightings made now: (14e) to (14g)."""
        count, size = len(sightings.targets), 1 if sightings.model.gives_ranges else self._dimension
        if not count or size not in self._gates:
            return Verdict.unscored(count, False)
        if count > _LARGEST_BATCH and count > self._others:
            halves = [list(range(count // 2)), list(range(count // 2, count))]
            first, second = (self.update(sightings.select(rows)) for rows in halves)
            return Verdict([*first.scores, *second.scores], [*first.accepted, *second.accepted])
        is_linear = self._is_linear and sightings.model.gives_vectors
        if is_linear and (result := linear.updated(self.state, sightings.in_common_frame)):
            state, scores = result
            if gate := self._gates[size].passing(sightings, scores, size):
                self.state, self._gates = state, {**self._gates, size: gate}
                return Verdict(scores, [True] * count)
        return self._update_in_stages(sightings, size)

    def restart(self, robot: int) -> None:
        """Note that a robot has begun afresh. Only a start from ranges relies on its unbroken odometry."""
        if self.finds_by_ranges:
            self.forget(robot)

    def forget(self, robot: int) -> None:
        """Drop all that is known of a robot's pose."""
        self._forget(self.tracks.loss_of(robot))

    def unlearn(self) -> None:
        """Forget the hardware's errors, since something that they cannot explain has been blamed on them."""
        prior, self.state = self.state, self._evidence.unlearned(self.state)
        for block in self._blocks:
            self.state, self.tracks = block.constrained(prior, self.state, self.tracks)

    def poses(self) -> Poses:
        """Robots 1..M as the owner has them."""
        if YAWS in self.state.layout.rows:
            poses = self.between(np.zeros(self._others, dtype=int), np.arange(1, self._others + 1))
            return poses._replace(turn_error=TurnErrors.plain_turn_error(self.state))
        positions = self._evidence.applied(self.state).mean_of(POSITIONS).reshape(self._others, -1)
        blocks = diagonal_blocks(self._others, self._dimension)
        return Poses(Estimate(positions, self.state.covariance_of(POSITIONS).take(blocks)))

    def between(self, observers: Array, targets: Array) -> Poses:
        """Each of `targets` as its observer has it. Both are robot numbers."""
        return poses_between(self._evidence.applied(self.state), self.tracks, observers, targets)

    def learned(self) -> list[Learned]:
        """The lasting errors that it estimates."""
        return [each for block in self._blocks for each in block.learned(self.state)]

    def copy(self) -> "BlockFilter":
        """An independent copy. A shallow one is enough, since its parts are replaced and never changed."""
        twin = object.__new__(BlockFilter)
        twin.__dict__ = self.__dict__.copy()
        if self._initialisers:
            twin._initialisers = tuple(map(copy.copy, self._initialisers))
        return twin

    def _update_in_stages(self, sightings: RawSightings, size: int) -> Verdict:
        count = len(sightings.targets)
        scores, accepted = [math.nan] * count, [True] * count
        rows, usable = sightings.model.completed(sightings, self.state, self.tracks)
        share = 1.0 if usable is sightings else size / (size - 1)  # a bearing has one value less
        for block in self._blocks if rows else ():
            usable = block.corrected(usable, self.state)
        model = usable.model
        assert isinstance(model, LinearisedModel)
        stages = model.stages(usable, self.state, self.tracks) if rows else []
        for stage in stages:
            for row, score, is_accepted in zip(stage.rows, *self._correct(model, stage, size)):
                scores[rows[row]], accepted[rows[row]] = share * score, is_accepted
        while stages and (loss := self._gates[size].loss(self.state, self.tracks)):
            self._forget(loss)
        for initialiser in self._initialisers:
            known = Knowledge(self.state, self.tracks, self._blocks)
            self.state, self.tracks, self._blocks = initialiser.update(sightings, known)
        if size > 1 and not self.tracks.is_placed.all():
            self.tracks = self.tracks.with_placed(np.append(True, self._positions.are_sharp(self.state)))
        return Verdict(scores, accepted)

    def _correct(self, model: LinearisedModel, stage: Stage, size: int) -> Verdict:
        """One update, on what the gate lets through."""
        sightings, count = stage.sightings, len(stage.rows)
        if not (linearised := self._linearised(stage)):
            return Verdict.unscored(count, True)
        innovation = kalman.innovation(self.state, linearised)
        scores = scores_of(innovation.values.tolist(), innovation.blocks(count).ravel().tolist(), size)
        gate, (accepted, dampings, overruling) = self._gates[size].judge(sightings, linearised, scores)
        self._gates = {**self._gates, size: gate}
        for row in overruling:
            ends = sightings.observers[row], sightings.targets[row]
            self.state = self._positions.widened(self.state, ends, linearised.residuals[row])
        if overruling and (linearised := self._linearised(stage)):
            innovation = kalman.innovation(self.state, linearised)
        if dampings is not None or not all(accepted):
            innovation = innovation.weighted(accepted, dampings)
        if any(accepted):
            prior = self.state
            self.state = model.carried(prior, kalman.correct(prior, innovation))
            for block in self._blocks:
                self.state, self.tracks = block.constrained(prior, self.state, self.tracks)
        return Verdict(scores, accepted)

    def _linearised(self, stage: Stage) -> Linearised | None:
        if linearised := stage.linearise(self.state, self.tracks):
            for block in self._blocks:
                linearised = block.explained(stage.sightings, linearised, self.state)
        return linearised

    def _forget(self, loss: Loss) -> None:
        for block in self._blocks:
            self.state = block.forgotten(self.state, loss)
        self.tracks = self.tracks.without(loss)
        self._gates = {size: gate.without(loss.robots) for size, gate in self._gates.items()}
        for initialiser in self._initialisers:
            initialiser.forget(loss.robots)
