"""Finds a driver that repeats its last readings under new stamps."""

import math
from typing import NamedTuple

from relfc_ros.agent.checks.base import Check, Evidence
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.agent.odometer import Odometer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.sensing.vectors import difference

_REPEATS = 3
_DISTANCE = 0.2  # m by which a reading should have changed
_TURN = 0.3  # rad, likewise


class _Freeze(NamedTuple):
    """How things stood when a reading first repeated."""

    time: float
    changed: float  # when the reading first came
    odometer: Odometer
    travelled: list[float] | None  # by the neighbour
    position: list[float]  # of the neighbour


class FrozenSensor(Check):
    """Equal readings alone prove nothing, since a still scene can give them. They must outlast a motion."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._timeout = plan.settings.timeout(plan.settings.safety.sensor_timeout)
        self._freezes: dict[int, _Freeze] = {}
        self._found: dict[int, float] = {}  # for each frozen neighbour, how long it took to be sure

    def run(self, evidence: Evidence) -> list[FailedCheck]:
        sightings = evidence.sightings
        if not (self._freezes or any(sightings.repeats)):
            return []
        for index, repeats in enumerate(sightings.repeats):
            has_thawed = index in self._freezes and sightings.changed[index] > self._freezes[index].changed
            if not repeats or has_thawed or evidence.now - sightings.of[index][-1].time > 2 * self._timeout:
                self._freezes.pop(index, None)
                self._found.pop(index, None)
            elif index not in self._freezes:
                position = evidence.links.vectors[index]
                self._freezes[index] = _Freeze(
                    evidence.now,
                    sightings.changed[index],
                    evidence.odometer,
                    evidence.travelled[index],
                    position,
                )
            elif index not in self._found and repeats >= _REPEATS:
                duration = sightings.of[index][-1].time - self._freezes[index].time
                if duration >= self._timeout and self._should_have_changed(index, evidence):
                    self._found[index] = duration
        if not self._found:
            return []
        return [
            FailedCheck(Cause.FROZEN_SENSOR, self._plan.name, max(self._found.values()), "", self._everyone)
        ]

    def _should_have_changed(self, index: int, evidence: Evidence) -> bool:
        freeze, odometer = self._freezes[index], evidence.odometer
        last, theirs = evidence.sightings.of[index][-1], evidence.peers[index].sighting_of_us
        is_range = len(last.value) == 1
        is_turning_with_body = not is_range and self._plan.settings.sensor.frame == "body"
        if is_turning_with_body and abs(odometer.heading - freeze.odometer.heading) > _TURN:
            return True
        own = difference(odometer.travelled, freeze.odometer.travelled)
        travelled, position = evidence.travelled[index], freeze.position
        if travelled is None or freeze.travelled is None:
            return False
        expected = difference(position, difference(own, difference(travelled, freeze.travelled)))
        change = (
            abs(math.hypot(*expected) - math.hypot(*position)) if is_range else math.dist(expected, position)
        )
        # If only the neighbour was told to move, its base may be at fault. Then its own sighting decides.
        is_witnessed = theirs is not None and math.dist([-x for x in theirs.value], position) > _DISTANCE
        return change > _DISTANCE and (math.hypot(*own) > _DISTANCE or is_witnessed)
