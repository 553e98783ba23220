"""Sightings of a range, a bearing and an elevation, as a camera gives them."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings, Viewpoints
from relfc_ros.estimation.models.vector import VectorModel
from relfc_ros.sensing.polar import to_cartesian, to_polar


class RangeBearingModel(VectorModel):
    """h(x) is Tᵀ (x - o) in polar form, with the range bias added. The values are in m, rad and rad."""

    def h(self, vectors: Array, viewpoints: Viewpoints | None) -> Array:
        polar = to_polar(self._in_sensor_frame(vectors, viewpoints)[0])
        polar[:, 0] += viewpoints.range_biases if viewpoints else 0.0
        return polar

    def jacobian(self, vectors: Array, viewpoints: Viewpoints | None) -> Array:
        seen, derivative = self._in_sensor_frame(vectors, viewpoints)
        return np.linalg.solve(to_cartesian(to_polar(seen))[1], derivative)

    def locate(self, sightings: RawSightings) -> tuple[Array, Array]:
        polar, noise = sightings.values.copy(), self.noise(sightings)
        polar[:, 0] -= sightings.viewpoints.range_biases if sightings.viewpoints else 0.0
        # Second-order terms, which matter at range 0, straight overhead, and where the arc bends far off.
        distances, angles = polar[:, 0], noise[:, 1, 1] + noise[:, 2, 2]
        across = (noise[:, 0, 0] + distances**2 * noise[:, 2, 2]) * noise[:, 1, 1]
        floor = (across + 0.75 * (distances * angles) ** 2)[:, None, None] * np.eye(3)
        vectors, jacobians = to_cartesian(polar)
        return vectors, jacobians @ noise @ jacobians.transpose(0, 2, 1) + floor
