"""Sightings of a direction alone, as from a camera that sees a light."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.yaws import YAWS
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.matrices import incidence, traces
from relfc_ros.estimation.models import own_axes
from relfc_ros.estimation.models.base import MeasurementModel, RawSightings
from relfc_ros.estimation.models.position import PositionModel
from relfc_ros.estimation.state import POSITIONS, State
from relfc_ros.sensing.frames import turned
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.polar import to_cartesian

_RANGED_SIGMA = 0.4  # m: of a range whose bias is not known yet
_GUESS, _GUESS_SIGMA, _BLUR = 2.0, 3.0, 0.15  # m: a distance, its sigma, and that across such a ray
_UNKNOWN = 10.0  # times its distance: a sigma along the ray that says nothing


class BearingModel(MeasurementModel):
    """A ray from the sensor. A filter takes it as a position that is known only across the ray.

    Where on the ray is settled by the prediction if that is good, or else by the pair's range. With neither
    it is a guess. Noise would then pass for parallax, so a ray counts only if it tells something new.
    """

    def to_common_frame(self, sightings: RawSightings) -> tuple[Array, Array]:
        size = self.dimension
        if sightings.values.shape[1] == 2 * size:  # a neighbour's, which is a ray already
            return sightings.values, sightings.covariances
        directions = to_cartesian(sightings.values * (0, 1, 1) + (1, 0, 0))[0]
        starts, variances = np.zeros_like(directions), sightings.covariances[:, 1, 1]
        if sightings.viewpoints:
            rotations, starts, _, heading_variances = sightings.viewpoints
            directions, variances = (
                (rotations @ directions[:, :, None])[:, :, 0],
                variances + heading_variances,
            )
        lengths = np.maximum(np.linalg.norm(directions[:, :size], axis=1), 1e-3)
        rays = np.hstack([starts[:, :size], directions[:, :size] / lengths[:, None]])
        return rays, np.multiply.outer(variances / lengths**2, np.eye(2 * size))

    def completed(
        self, sightings: RawSightings, state: State, tracks: Tracks
    ) -> tuple[Sequence[int], RawSightings]:
        observers, _, rays, covariances = sightings.in_common_frame
        (starts, directions), size = np.hsplit(rays, 2), self.dimension
        has_yaws, prediction = YAWS in state.layout.rows, _predicted(sightings, state)
        has_yaw = tracks.has_yaw[list(observers)] | (not has_yaws)
        expected = turned(prediction.vectors, -np.angle(prediction.yaws)) - starts
        distances, spreads = np.linalg.norm(expected, axis=1) + 1e-9, prediction.variances
        ranges = np.full(len(rays), np.nan) if sightings.depths is None else sightings.depths
        cases = [spreads < (own_axes.SHARP * distances) ** 2, ranges > 0]
        depths = np.select(cases, [distances, ranges], _GUESS)
        across = np.select(cases, [0.0, 0.0], _BLUR**2) + covariances[:, 0, 0] * depths**2
        along = np.select(
            cases, [np.where(has_yaw, (_UNKNOWN * depths) ** 2, spreads), _RANGED_SIGMA**2], _GUESS_SIGMA**2
        )
        # The unknown axis is the predicted one, or noise would draw the target nearer. A filter with yaws
        # compares bearings, and turns the noise back by their difference.
        misses = np.angle(as_complex(directions) * as_complex(expected).conj()) * has_yaws
        axes = np.where(cases[0][:, None], turned(expected / distances[:, None], misses), directions)
        noise = np.multiply.outer(across, np.eye(size)) + along[:, None, None] * _outer(axes)
        lines = _outer(turned(directions, np.angle(prediction.yaws)))
        is_news = spreads - traces(lines @ prediction.covariances) > 4 * (size - 1) * across
        rows = np.flatnonzero(cases[0] | cases[1] | (has_yaw & is_news)).tolist()
        vectors, tags = starts + depths[:, None] * directions, sightings.tags
        if tags is not None and not has_yaws:
            vectors, tags = vectors - tags, None
        seen = replace(
            sightings,
            model=PositionModel(size),
            values=vectors,
            covariances=noise,
            viewpoints=None,
            tags=tags,
        )
        return rows, seen.select(rows)


def _predicted(sightings: RawSightings, state: State) -> own_axes.Prediction:
    observers, targets, size = sightings.observers, sightings.targets, sightings.model.dimension
    if YAWS in state.layout.rows:
        return own_axes.predicted(state, observers, targets, sightings.tags)
    positions = state.mean_of(POSITIONS)
    matrix = incidence(observers, targets, len(positions) // size, size).reshape(len(targets), size, -1)
    vectors = matrix @ positions + (0.0 if sightings.tags is None else sightings.tags)
    covariances = matrix @ state.covariance_of(POSITIONS) @ matrix.transpose(0, 2, 1)
    return own_axes.Prediction(vectors, matrix, covariances, np.ones(len(targets), dtype=complex))


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None, :]
