"""Lets an estimator that knows nothing of yaws run with no compass."""

import copy
import dataclasses

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.adapter import EstimatorAdapter
from relfc_ros.estimation.base import Poses, Verdict
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.filter import BlockFilter
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.motion_history import SPEED_LAG
from relfc_ros.estimation.state import Motion
from relfc_ros.sensing.frames import turned, yaw_rotations
from relfc_ros.sensing.sightings import Sightings

_LASTING = 2.0  # s for which an error of a yaw misleads the estimator in one direction


class TurnedFilter:
    """Gives `estimator` motions and sightings along its owner's axes. `BlockFilter` describes the methods.

    `guide` is a filter with yaws. It takes every sighting, and only its yaws are given out. But ranges alone
    give no start, so with them the estimator also starts from its positions.
    """

    uses_shared_sightings = True

    def __init__(self, estimator: BlockFilter | EstimatorAdapter, guide: BlockFilter, drift: float) -> None:
        self.estimator, self._fresh, self._guide, self._drift = estimator, estimator.copy(), guide, drift
        self._guided = guide.poses()  # as of its last update

    def predict(self, motion: Motion) -> None:
        """A yaw's error bends that robot's way, and the owner's drift swings every robot about it."""
        duration, moves, variances, terms = motion
        yaws, yaw_variances = self._yaws()
        (positions, _), size = self._guided.estimate, moves.shape[1]
        doubts = np.minimum(yaw_variances, 2.0) * (moves**2).sum(axis=1) * _LASTING / max(duration, 1e-9)
        doubts[1:] += self._drift**2 * duration * (positions**2).sum(axis=1)
        moves = turned(moves, yaws) * np.isfinite(yaw_variances)[:, None]
        if terms is not None:
            ways = turned(terms[:, : SPEED_LAG.stop].reshape(-1, 3), yaws.repeat(SPEED_LAG.stop // 3))
            terms = np.hstack([ways.reshape(len(terms), -1), terms[:, SPEED_LAG.stop :]])
        doubts = doubts / size + (0.0 if variances is None else variances)
        self.estimator.predict(Motion(duration, moves, doubts, terms))
        self._guide.predict(motion)

    def update(self, sightings: RawSightings) -> Verdict:
        was_placed, count = self._guided.estimate.placed, len(sightings.targets)
        self._guide.update(sightings)
        self._guided = self._guide.poses()
        if sightings.model.gives_ranges and (self._guided.estimate.placed & ~was_placed).any():
            self._start_from_guide()
        is_known = np.isfinite(self._yaws()[1]) & self.estimator.uses_shared_sightings
        rows = [row for row, observer in enumerate(sightings.observers) if not observer or is_known[observer]]
        scores, accepted = map(list, Verdict.unscored(count, False))
        if rows:
            verdict = self.estimator.update(self._along_own_axes(sightings.select(rows)))
            for row, score, is_accepted in zip(rows, *verdict):
                scores[row], accepted[row] = score, is_accepted
        return Verdict(scores, accepted)  # type: ignore[arg-type]

    def restart(self, robot: int) -> None:
        self._guide.restart(robot)
        self._guided = self._guide.poses()

    def forget(self, robot: int) -> None:
        self.estimator.forget(robot)
        self._guide.forget(robot)
        self._guided = self._guide.poses()

    def unlearn(self) -> None:
        self.estimator.unlearn()
        self._guide.unlearn()

    def poses(self) -> Poses:
        estimate = self.estimator.poses().estimate
        if self._guide.finds_by_ranges:  # which alone can tell that a robot is lost
            is_placed = self._guided.estimate.placed[:, None, None]
            covariances = np.where(is_placed, estimate.covariances, self._guided.estimate.covariances)
            estimate = estimate._replace(covariances=covariances)
        return self._guided._replace(estimate=estimate)

    def learned(self) -> list[Learned]:
        return self.estimator.learned()

    def copy(self) -> "TurnedFilter":
        twin = copy.copy(self)
        twin.estimator, twin._guide = self.estimator.copy(), self._guide.copy()
        return twin

    def _yaws(self) -> tuple[Array, Array]:
        """The yaws of robots 0..M, and their variances."""
        _, yaws, variances, _ = self._guided
        assert yaws is not None and variances is not None
        return np.append(0.0, yaws), np.append(0.0, variances)

    def _along_own_axes(self, sightings: RawSightings) -> RawSightings:
        """The sightings as ones between centres or antennas, with no robot's axes left in them."""
        yaws, ends = self._yaws()[0], np.array([sightings.observers, sightings.targets]).T
        if sightings.antennas is not None:
            antennas = turned(sightings.antennas.reshape(-1, 3), yaws[ends].ravel())
            return dataclasses.replace(sightings, antennas=antennas.reshape(-1, 2, 3))
        if sightings.tags is not None and not sightings.model.gives_vectors:  # the owner's bearings
            return dataclasses.replace(sightings, tags=turned(sightings.tags, yaws[ends[:, 1]]))
        if not sightings.model.gives_vectors or not (sightings.tags is not None or ends[:, 0].any()):
            return sightings
        observers, targets, values, covariances = sightings.in_common_frame
        turns = yaw_rotations(yaws[ends[:, 0]], size := values.shape[1])
        values = turned(values, yaws[ends[:, 0]])
        if sightings.tags is not None:
            values = values - turned(sightings.tags, yaws[ends[:, 1]])
        seen = Sightings(observers, targets, values, turns @ covariances @ turns.transpose(0, 2, 1))
        return dataclasses.replace(
            from_common_frame(seen, size, sightings.sensor), headings=sightings.headings
        )

    def _start_from_guide(self) -> None:
        positions, covariances = self._guided.estimate.select(placed := self._guided.estimate.placed)
        targets = tuple((np.flatnonzero(placed) + 1).tolist())
        self.estimator = self._fresh.copy()
        start = Sightings((0,) * len(targets), targets, positions, covariances)
        self.estimator.update(from_common_frame(start, positions.shape[1]))


Filter = BlockFilter | EstimatorAdapter | TurnedFilter
