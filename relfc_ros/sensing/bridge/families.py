"""The bridges for drivers that use standard messages, and `build_bridges`, which chooses among all."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.sensing.bridge.base import Bridge, Reading
from relfc_ros.sensing.bridge.fields import FieldBridge
from relfc_ros.sensing.bridge.paths import FieldPath
from relfc_ros.sensing.sightings import Invalid, Measurement
from relfc_ros.settings.bridge import id_key
from relfc_ros.settings.kinds import suggestion
from relfc_ros.settings.schema import Settings

TF_TYPE = "tf2_msgs/msg/TFMessage"
UNEXPECTED_FRAME = "a known tag that is not under bridge.frame, but under "  # and then its frame
_MOST_REASONS, _LONGEST_NAME, _OTHERS = 20, 100, f"{UNEXPECTED_FRAME}other frames"
_SIMULTANEOUS = 0.025  # s between two stamps that count as one moment


class TagBridge(Bridge):
    """Reads the transforms from this robot's camera frame to tag frames.

    A robot's tag under a frame that is no robot's camera is counted as dropped. All else on /tf is ignored.
    """

    def __init__(self, settings: Settings, robot: str, source: str, sensor: int) -> None:
        super().__init__(settings, robot, source, sensor)
        bridge = self._bridge
        self.topics = dict.fromkeys(bridge.expand(bridge.topic_template, robot), TF_TYPE)
        self._cameras = self._frames_of([robot])
        self._expected = self._cameras if "{robot" in bridge.topic_template else self._frames_of(self._sensed)

    def _unexpected_frames(self, message: Any) -> list[str]:
        """The parent of each robot's tag in a TFMessage, where that is not as `bridge.frame` has it."""
        parents = (tag.header.frame_id.lstrip("/") for tag in self.known_tags(message))
        return [parent for parent in parents if parent not in self._expected]

    def known_tags(self, message: Any) -> list[Any]:
        return [tag for tag in message.transforms if id_key(tag.child_frame_id) in self._names]

    def _frames_of(self, robots: Iterable[str]) -> set[str]:
        bridge = self._bridge
        return {frame.lstrip("/") for robot in robots for frame in bridge.expand(str(bridge.frame), robot)}

    def _convert(self, topic: str, message: Any, received: float) -> Measurement | None:
        for frame in self._unexpected_frames(message):
            reason = f"{UNEXPECTED_FRAME}{frame[:_LONGEST_NAME]}"
            self.dropped[
                reason if reason in self.dropped or len(self.dropped) < _MOST_REASONS else _OTHERS
            ] += 1
        tags = [tag for tag in message.transforms if tag.header.frame_id.lstrip("/") in self._cameras]
        # On a topic that robots share, an empty message does not say whose camera saw nobody.
        if not tags and (len(message.transforms) or "{robot" not in self._bridge.topic_template):
            return None
        stamp = max((self._stamp(tag, received) for tag in tags), default=0.0)

        def read(tag: Any) -> Reading:
            key, shift, turn = id_key(tag.child_frame_id), tag.transform.translation, tag.transform.rotation
            neighbour = self._neighbour(key)
            if stamp - self._stamp(tag, received) > _SIMULTANEOUS:
                raise Invalid("older than its message")
            point = np.array([shift.x, shift.y, shift.z])
            return self._position_reading(
                neighbour, self._behind_tag(key, point, lambda: (turn.x, turn.y, turn.z, turn.w))
            )

        # With no tag there is no stamp of the camera's clock. Zero leaves the time to the agent.
        return self._gather(stamp, tags, read)


class RangeBridge(Bridge):
    """Reads ranges from one sensor_msgs/Range topic for each neighbour, or for each pair of robots."""

    def __init__(self, settings: Settings, robot: str, source: str, sensor: int) -> None:
        super().__init__(settings, robot, source, sensor)
        self._owners = {
            topic: other
            for other in self._linked()
            for ends in [(robot, other), (other, robot)][: 1 + self._bridge.both_ends]
            for topic in self._bridge.expand(self._bridge.topic_template, *ends)
        }
        self.topics = dict.fromkeys(self._owners, "sensor_msgs/msg/Range")

    def _convert(self, topic: str, message: Any, received: float) -> Measurement | None:
        # Humble's Range has no variance. UWB drivers leave both limits at zero, which says nothing.
        variance, low, high = getattr(message, "variance", 0.0), message.min_range, message.max_range
        reading = self._range_reading(self._owners[topic], float(message.range), variance)
        if message.range < low or 0 < high < message.range:
            raise Invalid("outside the sensor's limits")
        return self._gather(self._stamp(message, received), [reading], lambda item: item)


class _Pose(NamedTuple):
    stamp: float
    position: Array
    turn: Array  # from the room's axes to the readings'


class MotionCaptureBridge(Bridge):
    """Makes relative readings by subtracting simultaneous motion-capture poses.

    It gives at most one reading of each neighbour in a control period, and never an absolute position. The
    room's axes are the common frame; with `sensor.frame: body` a reading is turned into the axes of the
    robot's own rigid body.
    """

    def __init__(self, settings: Settings, robot: str, source: str, sensor: int) -> None:
        super().__init__(settings, robot, source, sensor)
        bridge, self._neighbours = self._bridge, set(self._linked())
        sensed = settings.formation.names if settings.nearby_radius else [robot, *self._linked()]
        self._owners = {
            topic: name for name in sensed for topic in bridge.expand(bridge.topic_template, name)
        }
        self.topics = dict.fromkeys(self._owners, bridge.type or "geometry_msgs/msg/PoseStamped")
        self._path = FieldPath(bridge.fields.position or "pose", "position", source)
        if self._path.is_array:
            raise InputError(f"{source}: bridge.fields.position: a topic holds one robot's pose. Remove [].")
        self._poses: dict[str, _Pose] = {}
        self._served: dict[str, float] = {}  # the control period of each robot's last reading

    def _convert(self, topic: str, message: Any, received: float) -> Measurement | None:
        name, poses = self._owners[topic], self._poses
        poses[name] = self._pose(self._path.find(message)[0], name, self._stamp(message, received))
        if (own := poses.get(self._robot)) is None:
            return None
        period = own.stamp // self._settings.control.period
        vectors = {
            other: own.turn @ (poses[other].position - own.position)
            for other in (poses if name == self._robot else [name])
            if other != self._robot
            and self._served.get(other) != period
            and abs(poses[other].stamp - own.stamp) <= _SIMULTANEOUS
        }
        self._served |= dict.fromkeys(vectors, period)
        radius = self._settings.nearby_radius
        seen = [
            name for name in vectors if name in self._neighbours or np.linalg.norm(vectors[name]) <= radius
        ]
        if not seen:
            return None
        return self._gather(own.stamp, seen, lambda other: self._position_reading(other, vectors[other]))

    def _pose(self, value: Any, name: str, stamp: float) -> _Pose:
        point, turn = self._path.as_point(value), np.eye(3)
        if name == self._robot and self._sensor.frame == "body":
            turn = self._axes @ self._rotation(self._path.as_quaternion(value)).T @ self._axes.T
        return _Pose(stamp, self._point(point), turn)


_FAMILIES = {
    "fields": FieldBridge,
    "tf": TagBridge,
    "range_topics": RangeBridge,
    "motion_capture": MotionCaptureBridge,
}


def build_bridges(settings: Settings, robot: str, source: str) -> dict[int, Bridge]:
    """The bridges of the sensors that a robot carries, by number. `source` names the scenario in errors."""
    if robot not in (names := settings.formation.names):
        raise InputError(f"{source}: {robot!r} is not an agent. {suggestion(robot, names)}")
    return {
        number: _FAMILIES[bridge.kind](settings, robot, source, number)  # type: ignore[abstract]
        for number in settings.for_robot(robot).carried
        if (bridge := settings.bridges[number])
    }
