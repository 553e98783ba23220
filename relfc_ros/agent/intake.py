"""Checks a robot's measurements, and turns them into sightings for a filter."""

from collections.abc import Sequence

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.sensor import Sensor
from relfc_ros.sensing.frames import AttitudeHistory
from relfc_ros.sensing.sightings import Invalid, Measurement

Named = tuple[Sequence[str], RawSightings]  # a batch, with the name of each robot that it sights


class Intake:
    """Live agents, simulations and log analysis all use this. Keep `attitudes` up to date."""

    def __init__(self, plan: AgentPlan) -> None:
        settings, self._plan = plan.settings, plan
        self._numbers = {name: number for number, name in enumerate(plan.neighbours, start=1)}
        self._sensor = Sensor(settings.sensor, settings.heading.sigma, plan.dimension)
        self.attitudes = AttitudeHistory(
            plan.heading_offset, settings.timeout(settings.safety.sensor_timeout)
        )

    def read(self, measurement: Measurement, time: float) -> tuple[list[RawSightings], list[Named]]:
        """Its sightings of neighbours, and the whole batches that hold any of other robots, as target 0.

        Raises Invalid if any part of it is bad.
        """
        plan = self._plan
        if plan.name in measurement.neighbours or not plan.roster.issuperset(measurement.neighbours):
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
        return linked, mixed

    def _attitude(self, measurement: Measurement, time: float) -> Sequence[float] | None:
        if measurement.heading is not None:
            return (0.0, 0.0, measurement.heading + self._plan.heading_offset)
        if self._plan.settings.sensor.frame == "common":
            return None
        if (attitude := self.attitudes.at(time)) is None:
            raise Invalid("no heading")
        return attitude
