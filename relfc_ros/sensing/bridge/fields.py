"""The bridge for a driver that has a message type of its own."""

import math
from typing import Any

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.sensing.bridge.base import Bridge, Reading
from relfc_ros.sensing.bridge.paths import FieldPath
from relfc_ros.sensing.sightings import Invalid, Measurement
from relfc_ros.settings.schema import Settings

# Frames that are fixed in the world. Positions in one that ends in "origin" count from that origin.
_WORLD_FRAMES = ("map", "world", "odom", "earth", "utm")


class FieldBridge(Bridge):
    """Reads a message of any type through the field paths in `bridge.fields`.

    Paths with `[]` are walked side by side, and give one reading for each item. A path without `[]` gives
    the same value to every item.
    """

    def __init__(self, settings: Settings, robot: str, source: str, sensor: int) -> None:
        super().__init__(settings, robot, source, sensor)
        bridge = self._bridge
        self.topics = dict.fromkeys(bridge.expand(bridge.topic_template, robot), str(bridge.type))
        self._paths = {key: FieldPath(text, key, source) for key, text in vars(bridge.fields).items() if text}
        self._frames = (
            [frame.lstrip("/") for frame in bridge.expand(bridge.frame, robot)] if bridge.frame else []
        )
        radians = math.pi / 180 if bridge.angle_unit == "deg" else 1.0
        self._bearing_scale = radians if bridge.bearing_sign == "left" else -radians
        self._elevation_scale = radians if bridge.elevation_sign == "up" else -radians

    def _convert(self, topic: str, message: Any, received: float) -> Measurement | None:
        if not self._is_in_own_frame(message):
            return None
        found = {key: path.find(message) for key, path in self._paths.items()}
        lengths = {len(found[key]) for key, path in self._paths.items() if path.is_array} or {1}
        if len(lengths) > 1:
            raise Invalid("arrays of unequal length")
        rows = [
            {key: found[key][row if path.is_array else 0] for key, path in self._paths.items()}
            for row in range(lengths.pop())
        ]
        if not rows and not self._is_own(found):
            return None
        return self._gather(self._stamp(message, received), rows, self._read)

    def _is_in_own_frame(self, message: Any) -> bool:
        """Whether to read the message. Raises Invalid if its `frame_id` contradicts the scenario."""
        header, bridge = getattr(message, "header", None), self._bridge
        if self._frames and not hasattr(header, "frame_id"):
            raise InputError(
                f"{self._source}: bridge.frame: {bridge.type} has no header.frame_id. Remove it."
            )
        frame = getattr(header, "frame_id", "").lstrip("/")
        if self._frames:
            if frame not in self._frames and "{robot" in bridge.topic_template:
                raise Invalid("frame_id is not bridge.frame")
            return frame in self._frames
        name = frame.rpartition("/")[2].lower()
        if bridge.fields.position:
            if name.endswith("origin") or (name in _WORLD_FRAMES and self._sensor.frame == "body"):
                raise Invalid("frame_id is fixed in the world, so positions are not relative")
            if "optical" in name and bridge.axes != "optical":
                raise Invalid("frame_id is an optical frame, but bridge.axes is not optical")
        return True

    def _is_own(self, found: dict[str, list[Any]]) -> bool:
        """Whether a message with no readings is from this robot's sensor."""
        if observers := found.get("observer"):
            return self._names.get(self._paths["observer"].as_id(observers[0])) == self._robot
        return "{robot" in self._bridge.topic_template + (self._bridge.frame or "")

    def _read(self, row: dict[str, Any]) -> Reading | None:
        paths = self._paths
        target = paths["id"].as_id(row["id"])
        if "observer" in row:
            observer = paths["observer"].as_id(row["observer"])
            if self._names.get(observer) != self._robot:
                if not (self._bridge.both_ends and self._names.get(target) == self._robot):
                    return None
                target = observer
        if "position" in row:
            point = paths["position"].as_point(row["position"])
            covariance = self._covariance(row["covariance"]) if "covariance" in row else None
            neighbour = self._neighbour(target)
            vector = self._behind_tag(target, point, lambda: paths["position"].as_quaternion(row["position"]))
            return self._position_reading(neighbour, vector, covariance)
        distance, variance, bearing, elevation = (
            paths[key].as_number(row[key]) if key in row else 0.0
            for key in ("range", "covariance", "bearing", "elevation")
        )
        angles = bearing * self._bearing_scale, elevation * self._elevation_scale
        return self._range_reading(self._neighbour(target), distance, variance, *angles)

    def _covariance(self, value: Any) -> Array | None:
        """The position's block of a row-major 3 × 3 or 6 × 6 matrix. An empty array is unknown."""
        numbers = self._paths["covariance"].as_numbers(value)
        if len(numbers) not in (0, 9, 36):
            raise Invalid("array of the wrong size")
        size = math.isqrt(len(numbers))
        return numbers.reshape(size, size)[:3, :3] if size else None
