"""Places robots by ranges and motion, where there is no shared heading and no sighting of a direction."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.range_errors import LastingErrors, PairBiases, least_lasting
from relfc_ros.estimation.blocks.yaws import turns_of
from relfc_ros.estimation.initialisers.base import Initialiser, Knowledge
from relfc_ros.estimation.initialisers.cold_start.placing import with_placed
from relfc_ros.estimation.initialisers.cold_start.problem import YAW, Givens
from relfc_ros.estimation.initialisers.cold_start.record import Readings, Record
from relfc_ros.estimation.initialisers.cold_start.solver import Attempt, Solution
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.motion_history import SPEED_LAG
from relfc_ros.estimation.state import POSITIONS, Motion
from relfc_ros.settings.robot_settings import RobotSettings

_WORK_RATE = 600_000  # residuals a second: about a tenth of a desktop core, and only while it searches
_BETWEEN_ATTEMPTS = 1.5  # s


class ColdStart(Initialiser):
    """Records the ranges and the motion of robots 0..M, and searches for the poses that explain them.

    The search is given work in step with the filter's own time. So no control step waits for it, and its
    result does not depend on the computer. `biases` is the filter's block of that name.
    """

    needs_odometry = True

    def __init__(self, settings: RobotSettings, robots: int, biases: PairBiases) -> None:
        self._settings, self._biases = settings, biases
        self._least_lasting = least_lasting(settings.all_sensors[biases.sensor])
        self._lag = settings.control.lag if settings.estimator.velocity != "odometry" else 0.0
        self._record = Record.empty(robots)
        self._attempt: Attempt | None = None
        self._solution: Solution | None = None  # of the last attempt
        self._attempted = -math.inf  # the time of the newest bin that one has had

    def predict(self, motion: Motion) -> None:
        duration, moves, variances, terms = motion
        if terms is not None:
            moves = moves + self._lag * terms[:, SPEED_LAG][:, : moves.shape[1]]
        self._record = self._record.moved(duration, moves, variances)
        self._work()

    def update(self, sightings: RawSightings, known: Knowledge) -> Knowledge:
        is_placed = known.tracks.is_placed
        if not self._biases.covers(sightings) or is_placed[[*sightings.observers, *sightings.targets]].all():
            return known
        self._note(sightings)
        if self._attempt and (self._attempt.known.is_sought & is_placed).any():  # by another sensor
            self._attempt = self._solution = None
        if self._attempt and self._work():
            self._solution, self._attempt = self._attempt.solution, None
            if self._solution and self._solution.is_placed.any():
                known = self._placed(known, self._solution)
        bins = self._record.bins
        is_due = bool(bins) and bins[-1][0] >= self._attempted + _BETWEEN_ATTEMPTS
        if is_due and not (self._attempt or known.tracks.is_placed.all()):
            self._attempted = bins[-1][0]
            self._attempt = Attempt(self._givens(known), self._solution, self._least_lasting)
        return known

    def forget(self, robots: Array) -> None:
        self._record = self._record.broken(robots)
        self._attempt = self._solution = None

    def _note(self, sightings: RawSightings) -> None:
        observers, targets, ranges, covariances = sightings.in_common_frame
        ends, pairs = np.array([observers, targets]).T, self._biases.pairs_of(sightings)
        antennas = self._record.odometry[ends] + (0.0 if sightings.antennas is None else sightings.antennas)
        antennas = np.where((ends[:, 0] > ends[:, 1])[:, None, None], antennas[:, ::-1], antennas)
        self._record = self._record.with_ranges(Readings(pairs, ranges[:, 0], covariances[:, 0, 0], antennas))

    def _work(self) -> bool:
        """Let the attempt work, and return whether it is done.

        It first waits for late data, which would make the filter begin it anew.
        """
        if not self._attempt:
            return False
        elapsed = self._record.time - self._attempt.known.record.time
        return self._attempt.is_done_by(_WORK_RATE * (elapsed - min(self._settings.sensor_window, 0.5)))

    def _givens(self, known: Knowledge) -> Givens:
        (state, tracks, _), record, name = known, self._record, self._biases.name
        positions = state.mean_of(POSITIONS).reshape(len(tracks.is_placed) - 1, -1)
        poses, dimension = np.zeros((len(positions) + 1, 4)), positions.shape[1]
        poses[1:, :dimension], poses[:, YAW] = positions, np.angle(turns_of(state))
        is_fixed = tracks.is_placed & (tracks.has_yaw | record.has_stood)
        biases = state.mean_of(name), state.covariance_of(name)
        noises = self._settings.disturbance.sigma**2, self._settings.heading.drift
        return Givens(
            record, self._biases.robots, poses, is_fixed, ~tracks.is_placed, *biases, dimension, *noises
        )

    def _placed(self, known: Knowledge, solution: Solution) -> Knowledge:
        state, tracks, blocks = known
        state = with_placed(state, solution, self._record.odometry)
        if not tracks.is_placed[1:].any():  # the filter has used no range, so it may change its mind on them
            lasting = LastingErrors(self._biases.pairs, solution.lasting, self._biases.sensor)
            blocks = tuple(lasting if block.name == lasting.name else block for block in blocks)
            state = lasting.at_prior(state, np.ones_like(tracks.is_placed))
        is_placed, has_yaw = tracks.is_placed | solution.is_placed, tracks.has_yaw | solution.has_yaw
        return Knowledge(state, tracks._replace(is_placed=is_placed, has_yaw=has_yaw), blocks)
