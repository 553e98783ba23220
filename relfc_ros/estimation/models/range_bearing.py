"""Sightings of a range, a bearing and an elevation, as a camera gives them."""

import math
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.vector import VectorModel
from relfc_ros.sensing.polar import to_cartesian

_IDENTITY = np.eye(3)
_CENTRED = (_IDENTITY.ravel().tolist(), (0.0, 0.0, 0.0), 0.0, 0.0)  # a row of `Viewpoints`, for none


class RangeBearingModel(VectorModel):
    """h(x) is Tᵀ (x - o) in polar form, with the range bias added. The values are in m, rad and rad."""

    def to_common_frame(self, sightings: RawSightings) -> tuple[Array, Array]:
        return (self.dimension == 2 and _in_the_plane(sightings)) or super().to_common_frame(sightings)

    def locate(self, sightings: RawSightings) -> tuple[Array, Array]:
        polar, noise = sightings.values, sightings.covariances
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


def _in_the_plane(sightings: RawSightings) -> tuple[Array, Array] | None:
    """`to_common_frame` in closed form, which is several times as fast. None unless all is level.

    That is the usual case of a ground robot: an upright sensor, which gives no elevation.
    """
    views: Iterable[Sequence[Any]] = repeat(_CENTRED)
    if sightings.viewpoints:
        rotations, *others = sightings.viewpoints
        views = zip(rotations.reshape(-1, 9).tolist(), *map(np.ndarray.tolist, others))
    rows = zip(sightings.values.tolist(), sightings.covariances.reshape(-1, 9).tolist(), views)
    flat: list[float] = []
    for (r, bearing, elevation), noise, (rotation, offset, bias, heading_variance) in rows:
        if elevation or noise[8] or rotation[8] != 1.0:
            return None
        r, bearing = r - bias, bearing + math.atan2(rotation[3], rotation[0])
        cos, sin = math.cos(bearing), math.sin(bearing)
        x, y = offset[0] + r * cos, offset[1] + r * sin
        # The covariance along the line of sight and across it, with the floor of `locate`.
        floor = (noise[0] + 0.75 * r * r * noise[4]) * noise[4]
        along, both, across = noise[0] + floor, r * noise[1], r * r * noise[4] + floor
        xx = cos * (cos * along - 2.0 * sin * both) + sin * sin * across
        xy = cos * sin * (along - across) + (cos * cos - sin * sin) * both - heading_variance * x * y
        yy = along + across - xx
        flat += (x, y, xx + heading_variance * y * y, xy, xy, yy + heading_variance * x * x)
    result = np.array(flat).reshape(-1, 3, 2)
    return result[:, 0], result[:, 1:]
