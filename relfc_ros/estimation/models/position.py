"""Sightings of a position: the paper's observation model (3), seen through a sensor's pose."""

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.vector import VectorModel


class PositionModel(VectorModel):
    """h(x) = Tᵀ (x - o), for a sensor with rotation T at offset o. The values are x, y and z in m."""

    def locate(self, sightings: RawSightings) -> tuple[Array, Array]:
        return sightings.values, sightings.covariances
