"""The way of one sensor's readings to a filter: its clock, its checks, and its mount."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.io.inbox import SENSOR_QUEUE
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.sensor import Sensor
from relfc_ros.sensing.clocks import ForeignClock, Seen
from relfc_ros.sensing.frames import AttitudeHistory
from relfc_ros.sensing.sightings import Invalid, Measurement


class Reading(NamedTuple):
    """One measurement as sightings, in a batch for each kind."""

    time: float
    linked: list[RawSightings]  # of neighbours, numbered as the robot's filter has them
    mixed: list[
        tuple[Sequence[str], RawSightings]
    ]  # whole batches with names, where another robot is target 0


class Channel:
    """The sensor of one `number` on a robot whose orientation is in `attitudes`. Log analysis uses it too."""

    def __init__(self, plan: AgentPlan, number: int, attitudes: AttitudeHistory) -> None:
        settings, self._plan, self._attitudes = plan.settings, plan, attitudes
        sensor = settings.all_sensors[number]
        self._numbers = {name: number for number, name in enumerate(plan.neighbours, start=1)}
        self._sensor, self._frame = Sensor(sensor, settings.heading.sigma, plan.dimension), sensor.frame
        self._seen = Seen(SENSOR_QUEUE)
        self.clock = ForeignClock(settings.sensor_window)
        self.last_report = -math.inf  # its sign of life, even if it saw nobody

    def take(self, measurement: Measurement, arrival: float, now: float) -> Reading:
        """`read` a live measurement at the time of its stamp. Raises Invalid if it is late or repeated."""
        time = self.clock.timely(measurement.stamp, arrival, now)
        if measurement.stamp:
            self._seen.add(hash((measurement.stamp, *measurement.neighbours, measurement.values.tobytes())))
        return self.read(measurement, time)

    def read(self, measurement: Measurement, time: float) -> Reading:
        """The sightings in a measurement. Raises Invalid if any part of it is bad."""
        plan = self._plan
        for name in measurement.neighbours:
            if name not in self._numbers and (name == plan.name or name not in plan.robots):
                raise Invalid("unknown name")
        linked, mixed = [], []
        for names, batch in self._sensor.sightings(
            measurement, self._attitude(measurement, time), self._numbers
        ):
            if not all(batch.targets):
                mixed.append((names, batch))
                batch = batch.select([row for row, target in enumerate(batch.targets) if target])
            if batch.targets:
                linked.append(batch)
        self.last_report = max(self.last_report, time)
        return Reading(time, linked, mixed)

    def _attitude(self, measurement: Measurement, time: float) -> Sequence[float] | None:
        if measurement.heading is not None:
            return (0.0, 0.0, measurement.heading + self._plan.heading_offset)
        if self._frame == "common":
            return None
        if (attitude := self._attitudes.at(time)) is None:
            raise Invalid("no heading")
        return attitude
