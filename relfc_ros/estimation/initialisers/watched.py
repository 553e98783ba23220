"""Places the others for a robot that sees nobody, from how it is seen to move."""

from dataclasses import replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.yaws import YAWS
from relfc_ros.estimation.filter import BlockFilter
from relfc_ros.estimation.initialisers.base import Initialiser, Knowledge
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.state import POSITIONS, Motion, State
from relfc_ros.sensing.planar import as_complex, as_vectors

_YAW_SIGMA = 0.15  # rad, from which on the owner's own filter can go on
_PATIENCE = 10.0  # s for which a watcher may miss the owner before another takes over
_SENSOR_SHARE, _SENSOR_OFFSET = 0.1, 0.1  # of a distance, and m: sigmas well over any sensor's lasting errors


class Watched(Initialiser):
    """Runs the filter of a robot that watches the owner, until that knows the owner's yaw.

    Along the owner's axes nothing can be said until then. Along the watcher's, each sighting places a robot,
    and its motion shows its yaw. `fresh` is a filter with yaws, in which those two then swap numbers.
    """

    def __init__(self, fresh: BlockFilter) -> None:
        self._fresh = fresh
        self._filter: BlockFilter | None = None
        self._order = list(range(len(fresh.tracks.has_yaw)))  # turns each filter's numbers into the other's
        self._unseen = 0.0  # s since the owner was last seen by a robot whose yaw that filter knows

    def predict(self, motion: Motion) -> None:
        if self._filter:
            moves, variances, terms = (None if each is None else each[self._order] for each in motion[1:])  # type: ignore[index]
            self._filter, self._unseen = self._filter.copy(), self._unseen + motion.duration
            self._filter.predict(Motion(motion.duration, moves, variances, terms))  # type: ignore[arg-type]

    def update(self, sightings: RawSightings, known: Knowledge) -> Knowledge:
        if known.tracks.has_yaw[1:].any():
            self._filter = None
        elif not sightings.model.gives_ranges and (watching := self._watching(sightings)):
            observers, targets = (
                [self._order[each] for each in ends] for ends in (sightings.observers, sightings.targets)
            )
            watching.update(replace(sightings, observers=tuple(observers), targets=tuple(targets)))
            self._filter, variances = watching, watching.poses().yaw_variances
            if variances is not None and variances[self._order[0] - 1] < _YAW_SIGMA**2:
                return self._handed_over(watching, known)
        return known

    def forget(self, robots: Array) -> None:
        self._filter = None

    def _watching(self, sightings: RawSightings) -> BlockFilter | None:
        """A copy of the watcher's filter. The first robot that gives a vector becomes the watcher."""
        is_whole = np.full(len(sightings.targets), sightings.model.gives_vectors)
        is_whole |= False if sightings.depths is None else sightings.depths > 0
        ends = [
            (a, b) for a, b, whole in zip(sightings.observers, sightings.targets, is_whole) if a and whole
        ]
        of_owner = [observer for observer, target in ends if not target]
        if self._filter and any(self._filter.tracks.has_yaw[self._order[each]] for each in of_owner):
            self._unseen = 0.0
        elif (ends and not self._filter) or (of_owner and self._unseen > _PATIENCE):
            watcher = of_owner[0] if of_owner else ends[0][0]
            self._order = [{0: watcher, watcher: 0}.get(robot, robot) for robot in range(len(self._order))]
            self._filter, self._unseen = self._fresh, 0.0
        return self._filter and self._filter.copy()

    def _handed_over(self, watching: BlockFilter, known: Knowledge) -> Knowledge:
        """`known` with the watcher's poses, taken relative to the owner.

        Its positions have the sensors' errors in them. They are blurred, or they would hide those for good.
        """
        theirs, state, tracks = watching.state, known.state, watching.tracks
        rows, own_rows = _pose_rows(theirs), _pose_rows(state)
        mean, steps = theirs.mean[rows], np.eye(len(rows))
        # The change of axes is bilinear, so these differences are its exact Jacobian.
        slopes = (self._from_owner(mean + steps) - self._from_owner(mean - steps)).T / 2
        covariance = slopes @ theirs.covariance[np.ix_(rows, rows)] @ slopes.T
        poses, size = self._from_owner(mean[None])[0], len(state.mean_of(POSITIONS))
        positions = poses[:size].reshape(len(self._order) - 1, -1)
        blurs = _SENSOR_SHARE**2 * (positions**2).sum(axis=1) + _SENSOR_OFFSET**2
        covariance[:size, :size] += np.diag(blurs.repeat(positions.shape[1]))
        state = state.with_rows(own_rows, poses, covariance)
        tracks = known.tracks._replace(has_yaw=tracks.has_yaw[self._order], waits=tracks.waits[self._order])
        return known._replace(state=state, tracks=tracks)

    def _from_owner(self, poses: Array) -> Array:
        """Rows of positions and yaws relative to the watcher, as such rows relative to the owner."""
        count, others = len(poses), len(self._order) - 1
        positions, yaws = (each.reshape(count, others, -1) for each in np.hsplit(poses, [-2 * others]))
        positions = np.pad(positions, ((0, 0), (1, 0), (0, 0)))[:, self._order]
        turns = np.pad(as_complex(yaws), ((0, 0), (1, 0)), constant_values=1)[:, self._order]
        positions, back = positions[:, 1:] - positions[:, :1], turns[:, :1].conj()
        positions[..., :2] = as_vectors(as_complex(positions) * back)
        return np.hstack([positions.reshape(count, -1), as_vectors(turns[:, 1:] * back).reshape(count, -1)])


def _pose_rows(state: State) -> Array:
    return np.r_[state.layout.rows[POSITIONS], state.layout.rows[YAWS]]
