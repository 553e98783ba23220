"""When each robot's drivers report: odometry at once, and sightings late, all on their own phases."""

from collections import deque
from typing import NamedTuple

from rig.model import TIME_STEP
from rig.sensors import camera, uwb

ODOMETRY_RATE = 30.0  # Hz
_SENSORS = {"camera": (camera, 1), "uwb": (uwb, 2)}  # with their kinds in RelativeMeasurements.msg


class Reading(NamedTuple):
    time: float  # when it was taken
    kind: int
    seen: dict[str, tuple[float, float]]  # name -> (range, bearing)
    sensor: int = 0


class Beat:
    """Something that recurs at a rate, from a random phase."""

    def __init__(self, rate, random):
        self._period, self._next = 1 / rate, random.uniform(0, 1 / rate)

    def is_due(self, time):
        if time < self._next:
            return False
        self._next += self._period
        return True


class Feed:
    """One robot's drivers. Ask for both reports after every step of the world."""

    def __init__(self, world, name):
        self._world, self._name, self._robot = world, name, world.hardware.robots[name]
        self._random = world.hardware.random(f"feed {name}")
        self._odometry = Beat(ODOMETRY_RATE, self._random)
        self._sensors = [Beat(self._robot.sensor_rate, self._random) for _ in self._robot.sensors]
        self._under_way = deque()

    def odometry(self):
        """An `Odometry`, or None."""
        time = self._world.time
        return self._world.bases[self._name].odometry(time) if self._odometry.is_due(time) else None

    def reading(self):
        """A `Reading`, or None. Without a sign of life, a sensor that sees nobody says nothing."""
        time = self._world.time
        for number, (beat, sensor) in enumerate(zip(self._sensors, self._robot.sensors)):
            if beat.is_due(time):
                sense, kind = _SENSORS[sensor]
                if (seen := sense(self._world, self._name, self._random)) or self._robot.has_sign_of_life:
                    self._under_way.append(Reading(time, kind, seen, number))
        if self._under_way and time - self._under_way[0].time > self._robot.latency - TIME_STEP / 2:
            return self._under_way.popleft()
        return None
