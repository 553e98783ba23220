"""Allows for tags that sit off their robots' centres, and so swing round as the robots turn."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.sensing.frames import padded, rotation
from relfc_ros.settings.robot_settings import RobotSettings

_KEPT = 200  # offsets of each robot


def tag_offsets(settings: RobotSettings, attitude: Sequence[float] | None) -> list[float]:
    """From a robot's centre to each sensor's `tag`, along the axes that `attitude` counts from; or empty.

    Each has three values even in 2-D, since an antenna's height lengthens ranges.
    """
    tags = [sensor.seen_at for sensor in settings.all_sensors]
    if not (attitude and any(tags)):
        return []
    return [value for tag in tags for value in (rotation(attitude) @ padded(tag or (0.0, 0.0))).tolist()]


class Tags:
    """Keeps each robot's recent `tag_offsets`. Without a compass, each is along its own axes."""

    def __init__(self, has_compass: bool = True) -> None:
        self._has_compass = has_compass
        self._offsets: dict[int, deque[tuple[float, Array]]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def add(self, robot: int, time: float, offset: Sequence[float]) -> None:
        """Record where a robot's tag is at `time`. One that is out of order is ignored."""
        if not ((own := self._offsets[robot]) and time <= own[-1][0]):
            own.append((time, np.reshape(offset, (-1, 3))))

    def applied(self, time: float, sightings: RawSightings) -> RawSightings:
        """The sightings as ones of centres, or with `tags` for the filter to turn by its own yaws."""
        if not self._offsets:
            return sightings
        size, sensor = sightings.model.dimension, sightings.sensor
        if sightings.model.gives_ranges:
            at = {
                robot: self._at(robot, sensor, time) for robot in {*sightings.observers, *sightings.targets}
            }
            antennas = [
                (at[first], at[second]) for first, second in zip(sightings.observers, sightings.targets)
            ]
            return replace(sightings, antennas=np.array(antennas))
        offsets = np.array([self._at(target, sensor, time)[:size] for target in sightings.targets])
        if not (self._has_compass and sightings.model.gives_vectors):
            return replace(sightings, tags=offsets)
        seen = sightings.in_common_frame
        return from_common_frame(seen._replace(values=seen.values - offsets), size, sensor)

    def _at(self, robot: int, sensor: int, time: float) -> Array:
        later_time, later = time, np.zeros(3)
        for index, (earlier_time, offsets) in enumerate(reversed(self._offsets.get(robot, ()))):
            earlier = offsets[sensor]
            if earlier_time <= time:
                share = (time - earlier_time) / (later_time - earlier_time) if index else 0.0
                return earlier + share * (later - earlier)
            later_time, later = earlier_time, earlier
        return later
