"""Sightings of a range, a bearing and an elevation, as a camera gives them."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings, Viewpoints
from relfc_ros.estimation.models.vector import VectorModel
from relfc_ros.sensing.polar import to_cartesian, to_polar

_IDENTITY = np.eye(3)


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
        polar, noise = sightings.values, self.noise(sightings)
        if sightings.viewpoints and np.count_nonzero(sightings.viewpoints.range_biases):
            polar = polar - np.outer(sightings.viewpoints.range_biases, (1, 0, 0))
        vectors, jacobians = to_cartesian(polar)
        covariances = jacobians @ noise @ jacobians.transpose(0, 2, 1)
        # Second-order terms, which matter at range 0, straight overhead, and where the arc bends far off.
        floors = [
            (radial + r * r * elevation) * bearing + 0.75 * (r * (bearing + elevation)) ** 2
            for r, (radial, bearing, elevation) in zip(polar[:, 0].tolist(), noise.diagonal(0, 1, 2).tolist())
        ]
        return vectors, covariances + np.multiply.outer(floors, _IDENTITY)
