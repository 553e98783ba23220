"""Allows for tags that sit off their robots' centres, and so swing round as the robots turn."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.sensing.frames import padded, rotation
from relfc_ros.settings.robot import SensorSettings

_KEPT = 200  # offsets of each robot


def tag_offset(sensor: SensorSettings, attitude: Sequence[float] | None, dimension: int) -> list[float]:
    """From a robot's centre to its `sensor.tag`, along the axes that `attitude` counts from; or empty.

    An antenna has its height even in 2-D, since that lengthens ranges.
    """
    tag, size = sensor.seen_at, 3 if sensor.kind == "range" else dimension
    return (rotation(attitude) @ padded(tag))[:size].tolist() if tag and attitude else []


class Tags:
    """Keeps each robot's recent `tag_offset`. Without a compass, each is along its own axes."""

    def __init__(self, has_compass: bool = True) -> None:
        self._has_compass = has_compass
        self._offsets: dict[int, deque[tuple[float, Array]]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def add(self, robot: int, time: float, offset: Sequence[float]) -> None:
        """Record where a robot's tag is at `time`. One that is out of order is ignored."""
        if not ((own := self._offsets[robot]) and time <= own[-1][0]):
            own.append((time, padded(offset)))

    def applied(self, time: float, sightings: RawSightings) -> RawSightings:
        """The sightings as ones of centres, or with `tags` for the filter to turn by its own yaws."""
        if not self._offsets:
            return sightings
        size = sightings.model.dimension
        if not sightings.model.gives_vectors:
            at = {robot: self._at(robot, time) for robot in {*sightings.observers, *sightings.targets}}
            antennas = [
                (at[first], at[second]) for first, second in zip(sightings.observers, sightings.targets)
            ]
            return replace(sightings, antennas=np.array(antennas))
        offsets = np.array([self._at(target, time)[:size] for target in sightings.targets])
        if not self._has_compass:
            return replace(sightings, tags=offsets)
        seen = sightings.in_common_frame
        return from_common_frame(seen._replace(values=seen.values - offsets), size)

    def _at(self, robot: int, time: float) -> Array:
        later_time, later = time, np.zeros(3)
        for index, (earlier_time, earlier) in enumerate(reversed(self._offsets.get(robot, ()))):
            if earlier_time <= time:
                share = (time - earlier_time) / (later_time - earlier_time) if index else 0.0
                return earlier + share * (later - earlier)
            later_time, later = earlier_time, earlier
        return later
