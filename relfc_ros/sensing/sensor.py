"""A sensor's noise model, and its readings as vectors or ranges in the common frame."""

from collections.abc import Iterator, Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import padded, rotation
from relfc_ros.sensing.sightings import Invalid, Kind, Measurement, check_covariances
from relfc_ros.settings.robot import SensorSettings

MAX_READINGS = 512  # in one message
MAX_DISTANCE = 1e6  # m


def sample_covariance(sensor: SensorSettings, kind: Kind, dimension: int) -> Array:
    """R of one sample, (3, 3), with zeros for the values that this kind does not have."""
    covariance = np.zeros((3, 3))
    if kind == Kind.POSITION:
        correlation = (1 - sensor.correlation) * np.eye(dimension) + sensor.correlation
        covariance[:dimension, :dimension] = sensor.sigma**2 * correlation
        return covariance
    angles = np.arange(1, dimension if kind == Kind.RANGE_BEARING else 1)
    covariance[0, 0] = sensor.range_sigma**2
    covariance[angles, angles] = sensor.bearing_sigma**2
    return covariance


def to_cartesian(polar: Array) -> tuple[Array, Array]:
    """(n, 3) of range, bearing and elevation as vectors, with the (n, 3, 3) Jacobians."""
    distance = polar[:, :1]
    (cos_b, cos_e), (sin_b, sin_e) = np.cos(polar[:, 1:]).T, np.sin(polar[:, 1:]).T
    direction = np.array([cos_e * cos_b, cos_e * sin_b, sin_e]).T
    jacobians = np.empty((len(polar), 3, 3))
    jacobians[:, :, 0] = direction
    jacobians[:, :, 1] = distance * np.array([-cos_e * sin_b, cos_e * cos_b, 0 * sin_e]).T
    jacobians[:, :, 2] = distance * np.array([-sin_e * cos_b, -sin_e * sin_b, cos_e]).T
    return distance * direction, jacobians


def to_polar(vectors: Array) -> Array:
    """(n, 3) vectors as range, bearing and elevation."""
    x, y, z = vectors.T
    level = np.hypot(x, y)
    return np.array([np.hypot(level, z), np.arctan2(y, x), np.arctan2(z, level)]).T


class SensorModel:
    """Checks a measurement and brings it into the common frame."""

    def __init__(self, sensor: SensorSettings, heading_sigma: float, dimension: int) -> None:
        self._dimension = dimension
        self._range_bias = sensor.range_bias
        self._heading_variance = heading_sigma**2
        self._mount_rotation = rotation(sensor.mount.rpy)
        self._mount_position = padded(sensor.mount.position)
        self._defaults = [sample_covariance(sensor, kind, dimension) / sensor.samples for kind in Kind]
        self._checked: tuple[object, Array] = (None, np.empty(0))  # sensors repeat their covariances

    def convert(
        self, measurement: Measurement, attitude: Sequence[float] | None
    ) -> Iterator[tuple[Sequence[str], Array, Array]]:
        """Names, (n, K) values and (n, K, K) covariances, for each kind in the measurement.

        `attitude` is the body's roll, pitch and yaw, or None for readings in the common frame.
        """
        _, names, kinds, values, covariances, _ = measurement
        count = len(names)
        if count > MAX_READINGS:
            raise Invalid("oversized array")
        if len(kinds) != count or values.size != 3 * count:
            raise Invalid("arrays of unequal length")
        if covariances is not None and covariances.size != 9 * count:
            raise Invalid("arrays of unequal length")
        if count and not abs(values).max() < MAX_DISTANCE:
            raise Invalid("NaN or huge value")
        values = values.reshape(count, 3)
        covariances = np.zeros((count, 3, 3)) if covariances is None else covariances.reshape(count, 3, 3)
        present = sorted(set(kinds))
        if len(present) == 1:
            yield names, *self._convert(present[0], values, covariances, attitude)
            return
        for kind in present:
            rows = [row for row in range(count) if kinds[row] == kind]
            chosen = [names[row] for row in rows]
            yield chosen, *self._convert(kind, values[rows], covariances[rows], attitude)

    def _convert(
        self, kind: int, values: Array, covariances: Array, attitude: Sequence[float] | None
    ) -> tuple[Array, Array]:
        covariances = self._complete(kind, covariances)
        if kind != Kind.POSITION:
            if values[:, 0].min() < 0:
                raise Invalid("negative range")
            values = values - (self._range_bias, 0.0, 0.0)
        if kind == Kind.RANGE:
            return values[:, :1], covariances[:, :1, :1]
        if kind == Kind.RANGE_BEARING:
            # Second-order terms, which matter at range 0, straight overhead, and where the arc bends far off.
            distances, angles = values[:, 0], covariances[:, 1, 1] + covariances[:, 2, 2]
            across = (covariances[:, 0, 0] + distances**2 * covariances[:, 2, 2]) * covariances[:, 1, 1]
            floor = (across + 0.75 * (distances * angles) ** 2)[:, None, None] * np.eye(3)
            values, jacobians = to_cartesian(values)
            covariances = jacobians @ covariances @ jacobians.transpose(0, 2, 1) + floor
        if attitude is not None:
            body = rotation(attitude)
            turn = body @ self._mount_rotation
            values = values @ turn.T + body @ self._mount_position
            covariances = turn @ covariances @ turn.T
        if self._heading_variance:
            swing = values[:, [1, 0, 2]] * (-1.0, 1.0, 0.0)  # d(value) / d(yaw)
            covariances = covariances + self._heading_variance * swing[:, :, None] * swing[:, None, :]
        size = self._dimension
        return values[:, :size], covariances[:, :size, :size]

    def _complete(self, kind: int, given: Array) -> Array:
        """The covariances, checked, with the scenario's in place of zeros."""
        key = (kind, given.tobytes())
        if key != self._checked[0]:
            if kind not in range(len(Kind)):
                raise Invalid("unknown kind")
            covariances = np.where(given.any(axis=(1, 2), keepdims=True), given, self._defaults[kind])
            size = 1 if kind == Kind.RANGE else self._dimension
            check_covariances(covariances[:, :size, :size])
            if not abs(covariances).max() < 1e8 or covariances[:, 2, 2].min() < 0:
                raise Invalid("invalid covariance")
            if kind == Kind.POSITION and size == 2:  # a tilted sensor turns its z axis into the plane
                covariances[:, 2, 2] += (covariances[:, 2, 2] == 0) * covariances[:, 0, 0]
                check_covariances(covariances)
            self._checked = (key, (covariances + covariances.transpose(0, 2, 1)) / 2)
        return self._checked[1]
