"""A sensor's default noise, and the checks on what it reports."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.sightings import Invalid, Kind, Measurement, check_covariances
from relfc_ros.settings.robot import SensorSettings

MAX_READINGS = 512  # in one message
MAX_DISTANCE = 1e6  # m
_REMEMBERED = 16  # batches of covariances that need no second check
_KINDS = {kind.value: kind for kind in Kind}


def sample_covariance(sensor: SensorSettings, kind: Kind, dimension: int) -> Array:
    """The (3, 3) noise covariance R of one sample, with zeros for the values that `kind` does not have."""
    covariance = np.zeros((3, 3))
    if kind == Kind.POSITION:
        correlation = (1 - sensor.correlation) * np.eye(dimension) + sensor.correlation
        covariance[:dimension, :dimension] = sensor.sigma**2 * correlation
        return covariance
    angles = np.arange(1, 1 if kind == Kind.RANGE else dimension)
    covariance[0, 0] = sensor.range_sigma**2
    covariance[angles, angles] = sensor.bearing_sigma**2
    return covariance


class Readings(NamedTuple):
    """The checked readings of one kind from a measurement. K is 1 for ranges, and otherwise 3."""

    kind: Kind
    names: Sequence[str]
    values: Array  # (n, K), as the sensor gave them
    covariances: Array  # (n, K, K)


class ReadingChecker:
    """Checks a sensor's measurements, and fills in the scenario's noise where they give none."""

    def __init__(self, sensor: SensorSettings, dimension: int) -> None:
        self._dimension = dimension
        self._defaults = [sample_covariance(sensor, kind, dimension) / sensor.samples for kind in Kind]
        self._checked: dict[tuple[int, bytes], Array] = {}  # sensors repeat their covariances

    def readings(self, measurement: Measurement) -> list[Readings]:
        """The measurement's readings, sorted by kind. Raises Invalid if any of them cannot be used."""
        _, names, kinds, values, covariances, *_ = measurement
        count = len(names)
        if count > MAX_READINGS:
            raise Invalid("oversized array")
        if len(kinds) != count or values.size != 3 * count:
            raise Invalid("arrays of unequal length")
        if covariances is not None and covariances.size != 9 * count:
            raise Invalid("arrays of unequal length")
        if np.count_nonzero(abs(values) < MAX_DISTANCE) < values.size:
            raise Invalid("NaN or huge value")
        values = values.reshape(count, 3)
        covariances = np.zeros((count, 3, 3)) if covariances is None else covariances.reshape(count, 3, 3)
        present = sorted(set(kinds))
        if len(present) == 1:
            return [self._of_kind(present[0], names, values, covariances)]
        groups = {kind: [row for row in range(count) if kinds[row] == kind] for kind in present}
        return [
            self._of_kind(kind, [names[row] for row in rows], values[rows], covariances[rows])
            for kind, rows in groups.items()
        ]

    def _of_kind(self, kind: int, names: Sequence[str], values: Array, covariances: Array) -> Readings:
        covariances = self._complete(kind, covariances)
        if kind in (Kind.RANGE, Kind.RANGE_BEARING) and min(values[:, 0].tolist()) < 0:
            raise Invalid("negative range")
        if kind == Kind.RANGE:
            values, covariances = values[:, :1], covariances[:, :1, :1]
        return Readings(_KINDS[kind], names, values, covariances)

    def _complete(self, kind: int, given: Array) -> Array:
        """Return the `given` covariances, checked, with the scenario's in place of any that is all zero."""
        key = (kind, given.tobytes())
        if key not in self._checked:
            if kind not in _KINDS:
                raise Invalid("unknown kind")
            covariances = np.where(given.any(axis=(1, 2), keepdims=True), given, self._defaults[kind])
            if kind == Kind.BEARING:  # whose range is only a placeholder
                covariances[:, 0] = covariances[:, :, 0] = (1.0, 0.0, 0.0)
            size = 1 if kind == Kind.RANGE else self._dimension
            check_covariances(covariances[:, :size, :size])
            if not abs(covariances).max() < 1e8 or covariances[:, 2, 2].min() < 0:
                raise Invalid("invalid covariance")
            if kind == Kind.POSITION and size == 2:  # a tilted sensor turns its z axis into the plane
                covariances[:, 2, 2] += (covariances[:, 2, 2] == 0) * covariances[:, 0, 0]
                check_covariances(covariances)
            if len(self._checked) >= _REMEMBERED:
                self._checked.clear()
            self._checked[key] = (covariances + covariances.transpose(0, 2, 1)) / 2
        return self._checked[key]
