"""The neighbourhood filter for robots that each work along their own odometry axes."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman
from relfc_ros.estimation.base import UNPLACED, Model, PoseEstimate, Verdict
from relfc_ros.estimation.filters import NeighbourhoodFilter
from relfc_ros.estimation.gate import scores_of, threshold
from relfc_ros.estimation.matrices import block_diagonal, diagonal_blocks, traces
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.own_heading import observation, rejections, yaws
from relfc_ros.estimation.own_heading.observation import Prediction
from relfc_ros.estimation.state import Block, Motion
from relfc_ros.sensing.planar import as_vectors

_DAMPED = 3.0  # the score above which a sighting weighs less
_REJECTED = 3.0  # times the gate's threshold, above which it is not used
_FIRST_WAIT = 0.25  # s for which further sightings may contradict a new yaw before it is given out
_PROBATION = 2.0  # s likewise, for a robot that was lost, and may still be in someone's hands


class OwnHeadingFilter(NeighbourhoodFilter):
    """Estimates each other robot's position and yaw, from no prior. `drift` is any heading's, in rad/√s.

    Each robot's displacements and sightings come along its own axes. Over the whole swarm, this is the CRKF.
    """

    def __init__(self, model: Model, drift: float, extra_blocks: tuple[Block, ...] = ()) -> None:
        robots, dimension = model.start.shape
        super().__init__(model, (yaws.Yaws(robots - 1, dimension, drift), *extra_blocks))
        self._is_locked = np.arange(robots) == 0  # for robots 0..M
        self._waits = np.zeros(robots)  # s until each yaw is given out
        self._support = np.zeros((2, robots), dtype=int)  # as `rejections.misplaced` takes it
        self._streaks: rejections.Streaks = {}

    def predict_raw(
        self, duration: float, moves: Array, doubt: Array | None, terms: Array | None = None
    ) -> None:
        climbs = moves[1:] * (0.0, 0.0, 1.0)[: self._dimension]
        self._advance(Motion(duration, climbs - moves[0], doubt, moves[1:, :2], terms))
        self._waits = self._waits - duration

    def update_raw(self, sightings: RawSightings) -> Verdict:
        count = len(sightings.targets)
        scores, accepted = np.full(count, math.nan), np.ones(count, dtype=bool)
        if not sightings.model.gives_vectors:  # a range is the same along any axes
            return self._use(self._linearised(sightings))
        sightings = self._corrected(sightings)
        prediction = self._predicted(sightings)
        is_plain = prediction.is_sharp & self._is_locked[list(sightings.observers)]
        if rows := np.flatnonzero(is_plain).tolist():
            plain = (
                (sightings, prediction)
                if all(is_plain)
                else (sightings.select(rows), prediction.select(rows))
            )
            scores[rows], accepted[rows] = self._use(
                observation.polar_form(self.state, *plain, self._cameras)
            )
        for row in sorted(np.flatnonzero(~is_plain).tolist(), key=lambda row: sightings.observers[row]):
            one, is_locked = sightings.select([row]), self._is_locked[sightings.observers[row]]
            if linear := observation.linear_form(
                self.state, one, self._predicted(one), is_locked, self._cameras
            ):
                (scores[row],), (accepted[row],) = self._use(linear)
        self._find_lost(sightings, accepted.tolist(), is_plain.tolist())
        return Verdict(scores.tolist(), accepted.tolist())

    def estimate(self) -> PoseEstimate:
        return self.between(np.zeros(self._others, dtype=int), np.arange(1, self._others + 1))

    def between(self, observers: Array, targets: Array) -> PoseEstimate:
        """Each of `targets` as its observer has it: relative to it, and along its axes."""
        state, ends = self._evidence.applied(self.state), (tuple(observers.tolist()), tuple(targets.tolist()))
        prediction = observation.predicted(state, *ends)
        positions, covariances = prediction.vectors, prediction.covariances
        if observers.any():
            positions, jacobian = observation.along_own_axes(state, ends[0], prediction)
            covariances = jacobian @ state.covariance @ jacobian.transpose(0, 2, 1)
        # A robot that could be on any side of its observer is not placed, though its distance may be known.
        is_open = traces(covariances) > np.maximum((positions**2).sum(axis=1), 0.1)
        covariances[is_open | ~self._is_locked[observers]] = UNPLACED * np.eye(self._dimension)
        turns = yaws.turns_of(state)
        slopes = block_diagonal(as_vectors(1j * turns)[:, None, :])[:, 2:]  # of each ψ by the q
        slopes = slopes[targets] - slopes[observers]
        variances = ((slopes @ state.covariance_of(yaws.YAWS)) * slopes).sum(axis=1)
        is_ready = self._is_locked & (self._waits <= 0)
        variances[~(is_ready[observers] & is_ready[targets])] = math.inf
        return PoseEstimate(
            positions, covariances, np.angle(turns[targets] * turns[observers].conj()), variances
        )

    def _predicted(self, sightings: RawSightings) -> Prediction:
        return observation.predicted(self.state, sightings.observers, sightings.targets, sightings.tags)

    def _use(self, linearised: Linearised) -> Verdict:
        """Update, with less weight for sightings that fit badly and none for the worst."""
        count, size = linearised.residuals.shape
        innovation = kalman.innovation(self.state, linearised)
        spreads = innovation.covariance.take(diagonal_blocks(count, size))
        scores = scores_of(innovation.values.tolist(), spreads.ravel().tolist(), size)
        accepted = np.ones(count, dtype=bool)
        if self.model.gate and max(scores) > _DAMPED:
            accepted = np.array(scores) <= _REJECTED * threshold(self.model.gate, size)
            extra = block_diagonal(spreads * np.maximum(np.array(scores) / _DAMPED - 1, 0)[:, None, None])
            values, matrix, noise, spread = innovation
            kept = np.repeat(accepted, size)
            both = np.ix_(kept, kept)
            innovation = kalman.Innovation(
                values[kept], matrix[kept], (noise + extra)[both], (spread + extra)[both]
            )
        if accepted.any():
            self.state = yaws.along_arcs(
                self.state, kalman.correct(self.state, innovation), self._is_locked[1:]
            )
            self._lock()
        return Verdict(scores, accepted.tolist())

    def _lock(self) -> None:
        while not self._is_locked.all() and (ready := yaws.can_lock(self.state) & ~self._is_locked[1:]).any():
            row = int(ready.argmax())
            self.state, is_new = yaws.locked(self.state, row), np.arange(self._others + 1) == row + 1
            self._is_locked = self._is_locked | is_new
            self._waits = np.where(is_new, np.maximum(self._waits, _FIRST_WAIT), self._waits)

    def _find_lost(self, sightings: RawSightings, accepted: list[bool], is_plain: list[bool]) -> None:
        """Start a robot afresh if sightings keep being rejected. A vague one that passes proves nothing."""
        rows = [row for row, is_good in enumerate(accepted) if is_plain[row] or not is_good]
        pairs = [(sightings.observers[row], sightings.targets[row]) for row in rows]
        self._streaks = rejections.after(self._streaks, pairs, [accepted[row] for row in rows])
        ends = np.array([pair for pair, row in zip(pairs, rows) if accepted[row]], dtype=int).reshape(-1, 2)
        counts = [np.bincount(robots, minlength=self._others + 1) for robots in (ends.ravel(), ends[:, 0])]
        self._support = self._support + counts
        while self._streaks and (robot := rejections.misplaced(self._streaks, *self._support)) is not None:
            self._forget(robot, 0.0)
        while (robot := rejections.culprit(self._streaks)) is not None:
            self._forget(robot, _PROBATION)

    def _forget(self, robot: int, wait: float) -> None:
        """Drop all that is known of a robot. For the owner, that is all that is known."""
        numbers = np.arange(self._others + 1)
        is_lost = numbers == robot if robot else numbers > 0
        for row in np.flatnonzero(is_lost[1:]).tolist():
            self.state = yaws.forgotten(self.state, row)
        self._is_locked, self._support = self._is_locked & ~is_lost, self._support * ~is_lost
        self._waits = np.where(is_lost, np.maximum(self._waits, wait), self._waits)
        self._streaks = {pair: each for pair, each in self._streaks.items() if not is_lost[list(pair)].any()}
