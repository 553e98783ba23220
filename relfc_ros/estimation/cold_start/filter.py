"""The filter for robots that have ranges alone, no shared heading and no start."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Model, Verdict
from relfc_ros.estimation.cold_start.placing import with_placed
from relfc_ros.estimation.cold_start.problem import YAW, Knowledge
from relfc_ros.estimation.cold_start.record import Readings, Record
from relfc_ros.estimation.cold_start.solver import Attempt, Solution
from relfc_ros.estimation.learning.motion_history import SPEED_LAG
from relfc_ros.estimation.learning.range_errors import LastingErrors, PairBiases, least_lasting
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.own_heading.filter import OwnHeadingFilter
from relfc_ros.estimation.own_heading.yaws import turns_of
from relfc_ros.estimation.state import POSITIONS, Block, with_prior
from relfc_ros.settings.schema import RobotSettings

_WORK_RATE = 600_000  # residuals a second: about a tenth of a desktop core, and only while it searches
_BETWEEN_ATTEMPTS = 1.5  # s
_FAR_OFF = 9.0  # a score
_MEMORY, _CONTRADICTED = 0.08, 0.7  # the weight of a range in a pair's share of far-off ones, and its limit
_VAGUE = 0.4  # m, and rad: an estimate that is off by both cannot be mended by a linear filter


class RangeFilter(OwnHeadingFilter):
    """Records the ranges of unplaced robots and searches for their poses. It tracks the others by an EKF.

    The search is given work in step with the filter's own time. So no control step waits for it, and its
    result does not depend on the computer. `pairs` are the links whose ranges the filter gets.
    """

    def __init__(
        self,
        model: Model,
        settings: RobotSettings,
        pairs: Sequence[tuple[int, int]],
        blocks: tuple[Block, ...],
    ) -> None:
        super().__init__(model, settings.heading.drift, blocks)
        self._settings, self._pairs = settings, np.array(pairs)
        self._lag = settings.control.lag if settings.estimator.velocity == "command" else 0.0
        self._biases = next(block for block in blocks if isinstance(block, PairBiases))
        self._is_placed = np.arange(len(model.start)) == 0
        self._record = Record.empty(len(model.start))
        self._misfits = np.zeros(len(pairs))  # the recent share of far-off ranges; negative if too short
        self._attempt: Attempt | None = None
        self._solution: Solution | None = None  # of the last attempt
        self._attempted = -math.inf  # the time of the newest bin that one has had

    def predict_raw(
        self, duration: float, moves: Array, doubt: Array | None, terms: Array | None = None
    ) -> None:
        super().predict_raw(duration, moves, doubt, terms)
        if terms is not None:
            moves = moves + self._lag * terms[:, SPEED_LAG][:, : self._dimension]
        self._record = self._record.moved(duration, moves, doubt)
        self._is_attempt_done()

    def update_raw(self, sightings: RawSightings) -> Verdict:
        count = len(sightings.targets)
        if sightings.model.gives_vectors:
            return Verdict([math.nan] * count, [False] * count)
        scores, accepted = np.full(count, math.nan), np.ones(count, dtype=bool)
        ends, pairs = np.array([sightings.observers, sightings.targets]).T, self._biases.rows_of(sightings)
        if rows := np.flatnonzero(self._is_placed[ends].all(axis=1)).tolist():
            linearised = self._linearised(sightings if len(rows) == count else sightings.select(rows))
            scores[rows], accepted[rows] = self._use(linearised)
            self._watch(pairs[rows], np.sign(linearised.residuals[:, 0]) * (scores[rows] > _FAR_OFF))
        if len(rows) < count:
            self._note(sightings, ends, pairs)
            self._search()
        return Verdict(scores.tolist(), accepted.tolist())

    def restarted(self, robot: int) -> None:
        self._forget(robot, 0.0)

    def _note(self, sightings: RawSightings, ends: Array, pairs: Array) -> None:
        _, _, ranges, covariances = sightings.in_common_frame
        antennas = self._record.odometry[ends] + (0.0 if sightings.antennas is None else sightings.antennas)
        antennas = np.where((ends[:, 0] > ends[:, 1])[:, None, None], antennas[:, ::-1], antennas)
        self._record = self._record.with_ranges(Readings(pairs, ranges[:, 0], covariances[:, 0, 0], antennas))

    def _is_attempt_done(self) -> bool:
        """Let the attempt work. It first waits for late data, which would make the filter begin it anew."""
        if not self._attempt:
            return False
        elapsed = self._record.time - self._attempt.known.record.time
        return self._attempt.is_done_by(_WORK_RATE * (elapsed - min(self._settings.estimator.window, 0.5)))

    def _search(self) -> None:
        if self._attempt and self._is_attempt_done():
            self._solution, self._attempt = self._attempt.solution, None
            if self._solution and self._solution.is_placed.any():
                self._place(self._solution)
        bins = self._record.bins
        if (
            not self._attempt
            and bins
            and bins[-1][0] >= self._attempted + _BETWEEN_ATTEMPTS
            and not self._is_placed.all()
        ):
            self._attempted = bins[-1][0]
            self._attempt = Attempt(self._knowledge(), self._solution, least_lasting(self._settings.sensor))

    def _knowledge(self) -> Knowledge:
        state, record, robots = self.state, self._record, self._others + 1
        poses = np.zeros((robots, 4))
        poses[1:, : self._dimension] = state.mean_of(POSITIONS).reshape(self._others, -1)
        poses[:, YAW] = np.angle(turns_of(state, robots))
        is_fixed = self._is_placed & (self._is_locked | record.has_stood)
        biases = state.mean_of(self._biases.name), state.covariance_of(self._biases.name)
        noises = self._settings.disturbance.sigma**2, self._settings.heading.drift
        return Knowledge(
            record, self._pairs, poses, is_fixed, ~self._is_placed, *biases, self._dimension, *noises
        )

    def _place(self, solution: Solution) -> None:
        self.state = with_placed(self.state, solution, self._record.odometry)
        if not self._is_placed[1:].any():  # the filter has used no range, so it may change its mind on them
            lasting = LastingErrors(self._biases.pairs, solution.lasting)
            self._blocks = tuple(lasting if block.name == lasting.name else block for block in self._blocks)
            self.state = with_prior(self.state, lasting)
        self._is_placed, self._is_locked = (
            self._is_placed | solution.is_placed,
            self._is_locked | solution.has_yaw,
        )

    def _watch(self, pairs: Array, signs: Array) -> None:
        """Unplace a robot that has grown vague, or that its ranges contradict.

        An obstacle makes one pair's ranges too long, but never too short, and seldom most of a robot's.
        """
        self._misfits = misfits = self._misfits.copy()
        np.multiply.at(misfits, pairs, 1 - _MEMORY)
        np.add.at(misfits, pairs, _MEMORY * signs)
        squares = (self.state.mean_of(POSITIONS).reshape(self._others, -1) ** 2).sum(axis=1)
        variances = self.state.covariance_of(POSITIONS).diagonal().reshape(self._others, -1).sum(axis=1)
        for row in np.flatnonzero(self._is_placed[1:] & (variances > _VAGUE**2 * (4 + squares))).tolist():
            self._forget(row + 1, 0.0)
        if not (is_bad := abs(self._misfits) > _CONTRADICTED).any():
            return
        robots, live = self._others + 1, self._pairs[self._is_placed[self._pairs].all(axis=1)]
        shares = np.bincount(self._pairs[is_bad].ravel(), minlength=robots) / np.maximum(
            np.bincount(live.ravel(), minlength=robots), 1
        )
        if shares.max() > 0.5 or self._misfits.min() < -_CONTRADICTED:
            culprit = robots - 1 - int(shares[::-1].argmax())  # the owner only if no other is as likely
            self._forget(culprit, 0.0)
            self.state = with_prior(
                self.state, self._biases, (self._pairs == culprit).any(axis=1) | (not culprit)
            )

    def _forget(self, robot: int, wait: float) -> None:
        super()._forget(robot, wait)
        numbers = np.arange(self._others + 1)
        is_lost = numbers == robot if robot else numbers > 0
        self._is_placed, self._record = self._is_placed & ~is_lost, self._record.broken(is_lost)
        self._misfits = self._misfits * ~is_lost[self._pairs].any(axis=1)
        self._attempt = self._solution = None
