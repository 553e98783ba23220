"""Reads true positions from the pose topics and TF frames that a user names."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from relfc_ros.agent.io.wire import seconds
from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.events import Event, Located, Log
from relfc_ros.logs.readers import Reader
from relfc_ros.sensing.frames import rotation
from relfc_ros.sensing.quaternions import to_rpy
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.kinds import suggestion

_TF, _STATIC = "/tf", "/tf_static"
_TF_SURVEY = 5000  # messages in which the whole tree must appear
_POSES = {
    "geometry_msgs/msg/PoseStamped": lambda message: message.pose,
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda message: message.pose.pose,
    "nav_msgs/msg/Odometry": lambda message: message.pose.pose,
}


def pose_readers(log: Log, bags: Sequence[Bag], sources: Mapping[int, str]) -> list[tuple[str, Reader]]:
    """Return (topic, reader) pairs that turn the robots' ground truth into `Located` events.

    `sources` maps a robot's number to a topic, or to tf:FRAME.
    """
    types = {name: topic.type for bag in bags for name, topic in bag.topics.items() if topic.count}
    usable = [name for name, kind in types.items() if kind in _POSES]
    readers, frames, parents = [], {}, {}
    for robot, source in sources.items():
        name = log.scenario.names[robot]
        if source.startswith("tf:"):
            frames[robot] = source.removeprefix("tf:").lstrip("/")
            continue
        topic = f"/{source.lstrip('/')}"
        if topic not in usable:
            hint = suggestion(topic, usable) if usable else "It has none. For TF, write tf:FRAME."
            raise InputError(
                f"{log.name}: the truth of {name}, {topic}, is no PoseStamped or Odometry topic with "
                f"messages. {hint}"
            )
        bag = next(bag for bag in bags if topic in bag.topics and bag.topics[topic].count)
        parents[name] = bag.decode(topic, next(bag.messages([topic]))[2]).header.frame_id.lstrip("/")
        readers.append((topic, _pose_reader(robot, log.scenario.dimension, _POSES[types[topic]])))
    if frames:
        tree = _Tree(bags, frames, log)
        parents |= {log.scenario.names[robot]: tree.root(frame) for robot, frame in frames.items()}
        readers.append((_TF, tree.read))
    if len(set(parents.values())) > 1:
        listed = ", ".join(f"{name} in {frame!r}" for name, frame in parents.items())
        log.note(f"The true positions are in different frames ({listed}). They were taken to be one frame.")
    return readers


def _pose_reader(robot: int, dimension: int, pose_of: Any) -> Reader:
    def read(message: Any, _: float) -> list[Event]:
        point, turn = pose_of(message).position, pose_of(message).orientation
        position, yaw = [point.x, point.y, point.z], to_rpy((turn.x, turn.y, turn.z, turn.w))[2]
        return [_located(seconds(message.header.stamp), robot, dimension, position, yaw)]

    return read


def _located(stamp: float, robot: int, dimension: int, position: list[float], yaw: float) -> Located:
    if not math.isfinite(sum(position[:dimension])):
        raise Invalid("NaN or huge value")
    return Located(stamp, robot, position[:dimension], yaw, position[2])


class _Tree:
    """A TF tree that keeps the latest transform of every frame.

    A robot gets a `Located` event whenever the nearest moving frame at or above its own is updated.
    """

    def __init__(self, bags: Sequence[Bag], frames: Mapping[int, str], log: Log) -> None:
        self._frames, self._dimension = frames, log.scenario.dimension
        self._links: dict[str, Any] = {}
        moving = set()
        for bag in bags:
            for topic in (_STATIC, _TF):
                for _, _, data in islice(bag.messages([topic]), _TF_SURVEY):
                    for link in bag.decode(topic, data).transforms:
                        self._links.setdefault(link.child_frame_id.lstrip("/"), link)
                        moving.update([link.child_frame_id.lstrip("/")] if topic == _TF else [])
        self._followers: dict[str, list[int]] = {}
        for robot, frame in frames.items():
            if (nearest := next((child for child in self._chain(frame) if child in moving), None)) is None:
                hint = suggestion(frame, moving) if moving else f"The bag has nothing on {_TF}."
                name = log.scenario.names[robot]
                raise InputError(f"{log.name}: the truth of {name}, {frame!r}, is no moving frame. {hint}")
            self._followers.setdefault(nearest, []).append(robot)

    def root(self, frame: str) -> str:
        return self._links[list(self._chain(frame))[-1]].header.frame_id.lstrip("/")

    def read(self, message: Any, _: float) -> list[Event]:
        links = {link.child_frame_id.lstrip("/"): link for link in message.transforms}
        self._links |= links
        return [
            _located(seconds(link.header.stamp), robot, self._dimension, *self._pose(self._frames[robot]))
            for child, link in links.items()
            for robot in self._followers.get(child, ())
        ]

    def _chain(self, frame: str) -> Iterator[str]:
        """Yield the frame and its ancestors, up to but not including the root. A loop ends the chain too."""
        seen = set()
        while frame in self._links and frame not in seen:
            seen.add(frame)
            yield frame
            frame = self._links[frame].header.frame_id.lstrip("/")

    def _pose(self, frame: str) -> tuple[list[float], float]:
        """The frame's position and yaw in the root."""
        position, ahead = np.zeros(3), np.array([1.0, 0.0, 0.0])
        for child in self._chain(frame):
            shift, turn = self._links[child].transform.translation, self._links[child].transform.rotation
            matrix = rotation(to_rpy((turn.x, turn.y, turn.z, turn.w)))
            position, ahead = matrix @ position if position.any() else position, matrix @ ahead
            position += (shift.x, shift.y, shift.z)
        return position.tolist(), math.atan2(ahead[1], ahead[0])
