"""The base class of the measurement models whose reading fixes a whole vector."""

from abc import abstractmethod

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.yaws import YAWS
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.matrices import incidence
from relfc_ros.estimation.models import own_axes
from relfc_ros.estimation.models.base import Linearised, LinearisedModel, RawSightings, Stage
from relfc_ros.estimation.state import POSITIONS, State


class VectorModel(LinearisedModel):
    """A model whose h can be inverted, so that it is linearised at the reading and not at the estimate.

    The filter then observes h⁻¹(y) with covariance J⁻¹ R J⁻ᵀ, which is the paper's linear model (3).
    That needs no prior, so a first sighting places a robot wherever it is.
    """

    gives_vectors = True

    @abstractmethod
    def locate(self, sightings: RawSightings) -> tuple[Array, Array]:
        """The targets along the sensor's own axes: (n, 3) vectors and their (n, 3, 3) covariances."""

    def to_common_frame(self, sightings: RawSightings) -> tuple[Array, Array]:
        vectors, covariances = self.locate(sightings)
        size = self.dimension
        if sightings.viewpoints:
            rotations, offsets, _, heading_variances = sightings.viewpoints
            vectors = (rotations @ vectors[:, :, None])[:, :, 0] + offsets
            covariances = rotations @ covariances @ rotations.transpose(0, 2, 1)
            if np.count_nonzero(heading_variances):
                swing = vectors[:, [1, 0, 2]] * (-1.0, 1.0, 0.0)  # the derivative of a vector by the yaw
                spread = heading_variances[:, None, None] * swing[:, :, None] * swing[:, None, :]
                covariances = covariances + spread
        elif vectors.shape[1] == size:
            return vectors, covariances
        return vectors[:, :size], covariances[:, :size, :size]

    def linearise(self, sightings: RawSightings, state: State) -> Linearised:
        observers, targets, vectors, covariances = sightings.in_common_frame
        positions, size = state.mean_of(POSITIONS), self.dimension
        matrix = incidence(observers, targets, len(positions) // size, size)
        predicted = matrix.dot(positions).reshape(-1, size)
        spreads = (matrix.dot(state.covariance_of(POSITIONS)) * matrix).reshape(len(vectors), -1)
        is_sharp = spreads.sum(axis=1) < own_axes.SHARP**2 * (predicted**2).sum(axis=1)
        is_identity = not any(observers) and targets == tuple(range(1, len(positions) // size + 1))
        return Linearised(
            vectors - predicted,
            {POSITIONS: matrix},
            covariances,
            size,
            is_identity=is_identity,
            vectors=np.where(is_sharp[:, None], predicted, vectors),
        )

    def stages(self, sightings: RawSightings, state: State, tracks: Tracks) -> list[Stage]:
        return (own_axes.stages if YAWS in state.layout.rows else super().stages)(sightings, state, tracks)
