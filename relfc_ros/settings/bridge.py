"""The `bridge` section: how a driver's own messages become sightings."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass
from typing import Any

from relfc_ros.settings.kinds import (
    NAME,
    POSITIVE,
    TOPIC,
    ByForm,
    Choice,
    Flag,
    MapOf,
    Number,
    Section,
    SettingError,
    Text,
    setting,
)
from relfc_ros.settings.robot import SensorSettings

_STEP = r"[A-Za-z]\w*(\[\d{0,6}\])?"
_PATH = Text(
    rf"(?a)(?!.*\[\].*\[\]){_STEP}(\.{_STEP})*", "a field path such as range, data[2] or nodes[].dis"
)
_TEMPLATE = Text(
    r"([^{}\s]|\{(robot|neighbour)(_id)?\}){1,255}",
    "a name, which may hold {robot}, {robot_id}, {neighbour} and {neighbour_id}",
)
_TYPE = Text(r"(?a)[a-z]\w*/(msg/)?[A-Z]\w*", "a message type such as geometry_msgs/msg/PoseStamped")

_DEPTH = Number(0, 10)
TAG_SIZE = Number(0.02, 1)

# For each kind: the keys that it needs, and those that it may have beside them and `_COMMON`.
_COMMON = ("kind", "ids", "stamp", "max_range", "alive")
_KEYS = {
    "fields": (
        ("topic", "type", "fields.id"),
        (
            "fields.",
            "frame",
            "axes",
            "length_unit",
            "angle_unit",
            "bearing_sign",
            "elevation_sign",
            "both_ends",
            "tag_size",
            "tag_depth",
        ),
    ),
    "tf": (("frame", "axes"), ("topic", "tag_size", "tag_depth")),
    "range_topics": (("topic",), ("length_unit", "both_ends")),
    "motion_capture": (("topic",), ("type", "fields.position", "axes", "length_unit")),
}
# Keys that mean nothing without a field.
_QUALIFIERS = {
    "axes": "position",
    "angle_unit": "bearing",
    "bearing_sign": "bearing",
    "elevation_sign": "elevation",
    "both_ends": "observer",
    "tag_size": "position",
    "tag_depth": "position",
    "fields.elevation": "bearing",
}


def id_key(sensor_id: object) -> str:
    """Normalise a sensor id for look-up, so that 26, 026, 26.0 and 0x1A are the same."""
    text = str(sensor_id).strip().lstrip("/")
    try:
        return str(int(text, 16) if text[:2].lower() == "0x" else int(text.removesuffix(".0")))
    except ValueError:
        return text


def _full_type(name: str) -> str:
    return name if "/msg/" in name else name.replace("/", "/msg/")


def _absolute(topic: str) -> str:
    return topic if topic.startswith("/") else f"/{{robot}}/{topic}"


@dataclass(frozen=True, kw_only=True)
class FieldPaths:
    """The `bridge.fields` section: the path to each value within a driver's message."""

    id: str | None = setting(_PATH, None, "The id of the robot that is sensed.")
    observer: str | None = setting(_PATH, None, "The id of the one that senses, on a topic that is shared.")
    range: str | None = setting(_PATH, None, "The distance.")
    bearing: str | None = setting(_PATH, None, "The angle from the sensor's forward axis.")
    elevation: str | None = setting(_PATH, None, "The angle above its plane.")
    position: str | None = setting(_PATH, None, "A point, pose or transform, or an array of 2 or 3 numbers.")
    covariance: str | None = setting(
        _PATH, None, "A position's 9 or 36 numbers, or a range's variance. Zero means unknown."
    )


@dataclass(frozen=True, kw_only=True)
class SignOfLife:
    """The `bridge.alive` section: a second topic, for a detector that is silent when it sees nobody."""

    topic: str = setting(_TEMPLATE, MISSING, "Such as camera/camera_info. Each robot must have its own.")
    type: str = setting(_TYPE, "sensor_msgs/msg/CameraInfo", "Its type. The content is not read.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "type", _full_type(self.type))
        if "{neighbour" in self.topic or "{robot" not in self.topic_template:
            problem = "each robot needs its own. Leave out the leading /, or put in {robot} or {robot_id}."
            raise SettingError(problem, "topic")

    @property
    def topic_template(self) -> str:
        return _absolute(self.topic)


@dataclass(frozen=True, kw_only=True)
class BridgeSettings:
    """The `bridge` section: a driver's topics, message type, ids, units and axes."""

    kind: str = setting(Choice(*_KEYS), MISSING, f"The driver's family: {', '.join(_KEYS)}.")
    topic: str | None = setting(
        _TEMPLATE, None, "The driver's topic; without a leading /, in the robot's namespace. For tf: /tf."
    )
    type: str | None = setting(_TYPE, None, "Its type. For motion_capture the default is PoseStamped.")
    fields: FieldPaths = setting(Section(FieldPaths), FieldPaths(), "Where a message holds each value.")
    ids: Mapping[str, str] = setting(
        MapOf(Text(), NAME, "sensor id: name"), {}, "Whose each id or tag frame is. Default: ids are names."
    )
    tag_size: float | None = setting(
        TAG_SIZE,
        None,
        "The side of a tag's black square, in m, for Gazebo. The detector has it in a file of its own.",
    )
    tag_depth: float | Mapping[str, float] = setting(
        ByForm("a number from 0 to 10, or id: number", _DEPTH, None, MapOf(Text(), _DEPTH)),
        0.0,
        "For tags on a robot's sides: how far straight behind a tag's face `sensor.tag` lies, in m.",
    )
    frame: str | None = setting(
        _TEMPLATE,
        None,
        "The sensor's frame. For tf, the parent of the tags. For fields, the `frame_id` to insist on.",
    )
    alive: SignOfLife | None = setting(
        Section(SignOfLife), None, "A topic that shows the sensor to work while it sees nobody."
    )
    axes: str | None = setting(
        Choice("flu", "optical", "frd", "y_up"),
        None,
        "A position's x, y and z: forward, left, up; right, down, forward; forward, right, down; "
        "or forward, up, right. Required, except for motion_capture, which takes flu.",
    )
    length_unit: str = setting(Choice("m", "cm", "mm"), "m", "Of ranges, positions and covariances.")
    angle_unit: str = setting(Choice("rad", "deg"), "rad", "Of bearings and elevations.")
    bearing_sign: str = setting(Choice("left", "right"), "left", "Where a positive bearing points.")
    elevation_sign: str = setting(Choice("up", "down"), "up", "Where a positive elevation points.")
    both_ends: bool = setting(Flag(), False, "A range from a to b also serves as one from b to a.")
    max_range: float = setting(POSITIVE, 100.0, "A reading beyond this, in m, is a failed one.")
    stamp: str = setting(
        Choice("header", "arrival"), "header", "A reading's time. With no header, or a zero stamp: arrival."
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "type", self.type and _full_type(self.type))
        given = self._given()
        needed, allowed = _KEYS[self.kind]
        for key in given:
            if not key.startswith((*_COMMON, *needed, *allowed)):
                raise SettingError(f"a {self.kind} bridge does not use it. Remove it.", *key.split("."))
        for key in needed:
            if key not in given:
                raise SettingError(f"missing. A {self.kind} bridge needs it.", *key.split("."))
        if self.kind == "fields":
            self._check_fields(given)
        if len(set(map(id_key, self.ids))) < len(self.ids):
            raise SettingError("one id is there in two spellings. Keep one.", "ids")
        if isinstance(self.tag_depth, Mapping) and (
            odd := {*map(id_key, self.tag_depth)} ^ {*map(id_key, self.ids)}
        ):
            problem = f"{min(odd)} is in only one of this and `ids`. Give each id a number."
            raise SettingError(problem, "tag_depth")
        self._check_placeholders()

    @property
    def topic_template(self) -> str:
        """The absolute name of the driver's topic, with placeholders such as {robot} still in it."""
        return _absolute(self.topic or "/tf")

    def expand(self, template: str, robot: str, neighbour: str = "") -> list[str]:
        """Fill in a template's placeholders. With an id placeholder, there is one name for each id."""
        names = [template]
        for role, name in (("robot", robot), ("neighbour", neighbour)):
            ids = [key for key, owner in self.ids.items() if owner == name] if self.ids else [name]
            names = [text.replace(f"{{{role}}}", name) for text in names]
            if f"{{{role}_id}}" in template:
                names = [text.replace(f"{{{role}_id}}", key) for text in names for key in ids]
        return names

    def check_against(self, sensor: SensorSettings, names: Sequence[str], dimension: int) -> None:
        """Raise SettingError if the bridge contradicts the rest of the scenario.

        `names` are the robots that it can sense. The error's path starts at the top of the document.
        """
        fields = self.fields
        if self.kind == "range_topics" or fields.range or fields.bearing:
            gives = ("range_bearing" if fields.range else "bearing") if fields.bearing else "range"
            if sensor.kind != gives:
                raise SettingError(f"the bridge gives {gives} readings. Set it to that.", "sensor", "kind")
        elif fields.covariance and sensor.kind != "position":
            problem = "a position's covariance needs `sensor.kind: position`. Change one of them."
            raise SettingError(problem, "bridge", "fields", "covariance")
        if fields.bearing and dimension == 3 and not fields.elevation:
            problem = "missing. In 3-D a bearing gives no direction without it."
            raise SettingError(problem, "bridge", "fields", "elevation")
        if self.axes == "optical" and sensor.frame != "body":
            raise SettingError("a camera turns with its robot. Set `sensor.frame: body`.", "bridge", "axes")
        owners = set(self.ids.values())
        if owners and (missing := [name for name in names if name not in owners]):
            raise SettingError(f"{missing[0]!r} has no id. Give one for every agent.", "bridge", "ids")
        self._check_topic(self.topic_template, names, "topic")
        if self.alive:
            self._check_topic(self.alive.topic_template, names, "alive", "topic")

    def _check_topic(self, template: str, names: Sequence[str], *path: str) -> None:
        for name in names if "_id}" in template else names[:1]:
            for topic in self.expand(template, name, name):
                try:
                    TOPIC.parse(topic)
                except SettingError:
                    problem = f"{topic!r} is not a ROS topic name. Start each part with a letter, as in n_7."
                    raise SettingError(problem, "bridge", *path) from None

    def _given(self) -> list[str]:
        """The keys that differ from their defaults."""
        sections: dict[str, Any] = {"": self, "fields.": self.fields}
        return [
            prefix + field.name
            for prefix, section in sections.items()
            for field in dataclasses.fields(section)
            if field.name != "fields" and getattr(section, field.name) != field.default
        ]

    def _check_fields(self, given: list[str]) -> None:
        fields = self.fields
        if bool(fields.range or fields.bearing) == bool(fields.position):
            raise SettingError("give either `position`, or `range`, `bearing` or both.", "fields")
        for key, field in _QUALIFIERS.items():
            if key in given and getattr(fields, field) is None:
                raise SettingError(f"it needs `fields.{field}`. Add that, or remove it.", *key.split("."))
        if fields.position and not self.axes:
            raise SettingError("missing. Say optical for a camera's frame, or flu for x forward.", "axes")
        if self.both_ends and (fields.bearing or fields.position):
            raise SettingError("only a range alone is the same from both ends. Remove it.", "both_ends")

    def _check_placeholders(self) -> None:
        topic, frame = self.topic_template, self.frame or ""
        if self.kind == "range_topics" and "{neighbour" not in topic:
            raise SettingError("each neighbour has its own. Put in {neighbour} or {neighbour_id}.", "topic")
        if self.kind != "range_topics" and "{neighbour" in topic + frame:
            key = "topic" if "{neighbour" in topic else "frame"
            raise SettingError("only range_topics has a {neighbour}. Use {robot} or {robot_id}.", key)
        if "{robot" not in topic + frame and not self.fields.observer:
            key = "frame" if frame else "topic"
            problem = f"every robot would take the same readings for its own. Put {{robot}} in the {key}"
            others = ", or give `fields.observer`." if self.kind == "fields" else "."
            raise SettingError(problem + others, key)


@dataclass(frozen=True, kw_only=True)
class NamedSensor(SensorSettings):
    """An entry of `sensors`: a sensor with its own bridge."""

    bridge: BridgeSettings | None = setting(Section(BridgeSettings), None, "As the section `bridge`.")
