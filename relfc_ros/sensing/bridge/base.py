"""The base class of all bridges, which handles ids, units, axes and the checks on a reading."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import rotation
from relfc_ros.sensing.polar import to_polar
from relfc_ros.sensing.quaternions import to_rpy
from relfc_ros.sensing.sensor import MAX_READINGS, ReadingChecker, sample_covariance
from relfc_ros.sensing.sightings import Invalid, Kind, Measurement
from relfc_ros.settings.bridge import id_key
from relfc_ros.settings.schema import Settings

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
# Each row is forward, left or up, in the driver's axes.
AXES = {
    "flu": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "optical": [[0, 0, 1], [-1, 0, 0], [0, -1, 0]],
    "frd": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "y_up": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
}


class Reading(NamedTuple):
    """One reading of one other robot, converted from the driver's units and axes."""

    neighbour: str
    values: Array  # (3,), of the scenario's `sensor.kind`, in SI units and x-forward axes
    covariance: Array  # (3, 3); zero where the driver gives none


class Bridge(ABC):
    """Converts a driver's messages to one robot's measurements.

    Give `convert` every message of `topics`, in the order of arrival.

    Readings stay in the frame that `sensor.frame` names: the agent applies the mount and the heading.
    """

    #: Full name -> type, such as sensor_msgs/msg/Range.
    topics: dict[str, str]

    def __init__(self, settings: Settings, robot: str, source: str, sensor: int) -> None:
        bridge = settings.bridges[sensor]
        assert bridge
        self.dropped: Counter[str] = Counter()  # readings, by reason
        self.passed = 0  # readings
        self._settings, self._bridge, self._robot, self._source = settings, bridge, robot, source
        self._number, self._sensor = sensor, settings.for_robot(robot).all_sensors[sensor]
        self._sensed = dict.fromkeys(settings.sensed_by(sensor))
        names = bridge.ids or {name: name for name in self._sensed}
        self._names = {id_key(sensor_id): name for sensor_id, name in names.items() if name in self._sensed}
        depths = (
            bridge.tag_depth
            if isinstance(bridge.tag_depth, Mapping)
            else dict.fromkeys(names, bridge.tag_depth)
        )
        self._depths = {id_key(sensor_id): depth for sensor_id, depth in depths.items()}
        self._kind = Kind[self._sensor.kind.upper()]
        self._metres = _METRES[bridge.length_unit]
        self._axes = np.array(AXES[bridge.axes or "flu"], dtype=float)
        self._last_report = -math.inf  # when the driver, or its sign of life, last counted
        alive = bridge.alive
        #: Like `topics`, for `sign_of_life`.
        self.alive_topics = (
            dict.fromkeys(self._bridge.expand(alive.topic_template, robot), alive.type) if alive else {}
        )
        self._checker = ReadingChecker(self._sensor, settings.formation.axes)

    def convert(self, topic: str, message: Any, received: float) -> Measurement | None:
        """Return a message's valid readings, or None if it has only invalid ones or none for this robot.

        A driver's empty array gives an empty measurement: the sensor works, and sees nobody.
        `received` is in s. A field path that does not fit the message raises InputError.
        """
        try:
            measurement = self._convert(topic, message, received)
        except Invalid as reason:
            self.dropped[str(reason)] += 1
            return None
        if measurement is not None:
            self._last_report = received
        return measurement

    def sign_of_life(self, received: float) -> Measurement | None:
        """Take a message on one of `alive_topics`. If the driver is silent, return that it sees nobody.

        That has no stamp, since the camera's run ahead of its detector's.
        """
        if 0 <= received - self._last_report < self._settings.safety.sensor_timeout / 4:
            return None
        self._last_report = received
        return self._measurement(0.0, [])

    @abstractmethod
    def _convert(self, topic: str, message: Any, received: float) -> Measurement | None: ...

    def _gather(self, stamp: float, items: list, read: Callable[[Any], Reading | None]) -> Measurement | None:
        """Build a measurement by calling `read` on each item, so that a bad one drops only itself."""
        if len(items) > MAX_READINGS:
            raise Invalid("oversized array")
        readings = []
        for item in items:
            try:
                if reading := read(item):
                    readings.append(self._checked(reading))
            except Invalid as reason:
                self.dropped[str(reason)] += 1
        self.passed += len(readings)
        return self._measurement(stamp, readings) if readings or not items else None

    def _measurement(self, stamp: float, readings: list[Reading]) -> Measurement:
        covariances = np.array([reading.covariance for reading in readings])
        return Measurement(
            stamp,
            [reading.neighbour for reading in readings],
            [self._kind] * len(readings),
            np.array([reading.values for reading in readings]).reshape(-1, 3),
            covariances if covariances.any() else None,
            sensor=self._number,
        )

    def _checked(self, reading: Reading) -> Reading:
        """Return the reading, or raise Invalid if its covariance is one that the agent would refuse.

        The agent would drop a whole message for one bad covariance, so its check is made here first.
        """
        if reading.covariance.any():
            self._checker.readings(self._measurement(0.0, [reading]))
        return reading

    def _stamp(self, message: Any, received: float) -> float:
        stamp = getattr(getattr(message, "header", message), "stamp", None)
        if self._bridge.stamp == "arrival" or stamp is None or not hasattr(stamp, "nanosec"):
            return received
        return stamp.sec + stamp.nanosec * 1e-9 or received

    def _neighbour(self, key: str) -> str:
        if key not in self._names:
            raise Invalid("unknown id")
        if self._names[key] == self._robot:
            raise Invalid("own id")
        return self._names[key]

    def _linked(self) -> Iterable[str]:
        """The robot's neighbours that it can sense; all such robots while the links are not yet decided."""
        edges, robot = self._settings.formation.edges, self._robot
        if isinstance(edges, str) or self._settings.chooses_places:
            return [name for name in self._sensed if name != robot]
        linked = [edge[edge[0] == robot] for edge in edges if robot in edge[:2]]
        return [name for name in linked if name in self._sensed]

    def _point(self, point: Array) -> Array:
        """Check a driver's (3,) position, and convert it to m and x-forward axes."""
        if not np.isfinite(point).all():
            raise Invalid("NaN or infinite")
        if not point.any():
            raise Invalid("zero position")
        return self._axes @ point * self._metres

    def _behind_tag(self, key: str, point: Array, quaternion: Callable[[], Sequence[float]]) -> Array:
        """`_point` for the tag of this id, moved along the tag's own z axis by its `tag_depth`.

        Detectors differ in which way that axis points, so it is taken away from the camera.
        """
        seen = self._point(point)
        if not self._depths[key]:
            return seen
        normal = self._axes @ self._rotation(quaternion())[:, 2]
        return seen + math.copysign(self._depths[key], normal @ seen) * normal

    def _rotation(self, quaternion: Sequence[float]) -> Array:
        if not np.isfinite(rpy := to_rpy(quaternion)).all():
            raise Invalid("invalid orientation")
        return rotation(rpy)

    def _position_reading(self, neighbour: str, vector: Array, covariance: Array | None = None) -> Reading:
        """Build a reading of the scenario's `sensor.kind` from a position.

        `vector` is already converted, by `_point`. `covariance`, (3, 3), is as the driver gives it.
        """
        self._check_distance(math.hypot(*vector))
        if self._kind != Kind.POSITION:
            has_angles = self._kind != Kind.RANGE
            vector = to_polar(vector[None])[0] * (self._kind != Kind.BEARING, has_angles, has_angles)
        if covariance is None:
            return Reading(neighbour, vector, np.zeros((3, 3)))
        if not np.isfinite(covariance).all():
            raise Invalid("invalid covariance")
        return Reading(neighbour, vector, self._axes @ covariance @ self._axes.T * self._metres**2)

    def _range_reading(
        self, neighbour: str, distance: float, variance: float, bearing: float = 0.0, elevation: float = 0.0
    ) -> Reading:
        """Build a reading from a range and any angles.

        `distance` and `variance` are in the driver's unit, and the angles in rad.
        """
        if self._kind != Kind.BEARING:
            self._check_distance(distance * self._metres)
        if not math.isfinite(bearing + elevation):
            raise Invalid("NaN or infinite")
        if abs(bearing) > math.tau + 1e-3 or abs(elevation) > math.pi / 2 + 1e-3:
            raise Invalid("impossible angle")
        covariance = np.zeros((3, 3))
        if variance:
            sensor = self._sensor
            covariance = sample_covariance(sensor, self._kind, self._settings.formation.axes) / sensor.samples
            covariance[0, 0] = variance * self._metres**2
        return Reading(neighbour, np.array([distance * self._metres, bearing, elevation]), covariance)

    def _check_distance(self, distance: float) -> None:
        if not math.isfinite(distance):
            raise Invalid("NaN or infinite")
        if distance <= 0:
            raise Invalid("zero or negative range")
        if distance > self._bridge.max_range:
            raise Invalid("beyond max_range")
