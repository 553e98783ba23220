"""One robot's sensor: turns its measurements into raw sightings for a filter."""

from collections.abc import Sequence

import numpy as np

from relfc_ros.estimation.models.base import RawSightings, Viewpoints
from relfc_ros.estimation.models.kinds import model_of
from relfc_ros.sensing.frames import padded, rotation
from relfc_ros.sensing.sensor import ReadingChecker
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.settings.robot import SensorSettings

_UNTURNED, _CENTRE = np.eye(3), np.zeros(3)


class Sensor:
    """Checks a sensor's measurements, and attaches its mount, noise and range bias to them.

    `heading_sigma` is the standard deviation of its robot's heading, in rad.
    """

    def __init__(self, settings: SensorSettings, heading_sigma: float, dimension: int) -> None:
        self._checker, self._dimension = ReadingChecker(settings, dimension), dimension
        self._range_bias, self._heading_variance = settings.range_bias, heading_sigma**2
        self._mount_rotation = rotation(settings.mount.rpy)
        self._mount_position = padded(settings.mount.position)

    def sightings(
        self, measurement: Measurement, attitude: Sequence[float] | None, numbers: dict[str, int]
    ) -> list[tuple[Sequence[str], RawSightings]]:
        """The names and the sightings of each kind in a measurement. Raises Invalid for a bad one.

        `attitude` is the body's roll, pitch and yaw, or None for readings in the common frame.
        `numbers` gives the filter's number for each name. A robot that it lacks gets the target 0.
        """
        batches = []
        for kind, names, values, covariances in self._checker.readings(measurement):
            viewpoints = self._viewpoints(kind, attitude, len(names))
            if kind == Kind.POSITION and not viewpoints:
                size = self._dimension
                values, covariances = values[:, :size], covariances[:, :size, :size]
            ends = (0,) * len(names), tuple([numbers.get(name, 0) for name in names])
            model = model_of(kind, self._dimension)
            batch = RawSightings(model, *ends, values, covariances, viewpoints, sensor=measurement.sensor)
            batches.append((names, batch))
        return batches

    def _viewpoints(self, kind: Kind, attitude: Sequence[float] | None, count: int) -> Viewpoints | None:
        """The sensor's pose and errors for `count` readings; None if they need no turning or correction."""
        is_turned = kind != Kind.RANGE and (attitude is not None or self._heading_variance)
        if not (is_turned or (kind != Kind.POSITION and self._range_bias)):
            return None
        turn, offset = _UNTURNED, _CENTRE
        if attitude is not None:
            body = rotation(attitude)
            turn, offset = body.dot(self._mount_rotation), body.dot(self._mount_position)
        return Viewpoints(
            turn[None].repeat(count, 0),
            offset[None].repeat(count, 0),
            np.array([self._range_bias] * count),
            np.array([self._heading_variance] * count),
        )
