"""Finds a driver that repeats its last readings under new stamps."""

import math
from typing import NamedTuple

from relfc_ros.agent.perception.odometry import Odometer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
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

    def run(self, world: World) -> list[Notice]:
        for index, last in enumerate(world.sight.latest):
            if not (last and (last.repeats or self._freezes)):
                continue
            has_thawed = index in self._freezes and last.changed > self._freezes[index].changed
            if not last.repeats or has_thawed or world.now - last.time > 2 * self._timeout:
                self._freezes.pop(index, None)
                self._found.pop(index, None)
            elif index not in self._freezes:
                travelled, position = world.neighbours[index].travelled, world.links.vectors[index]
                self._freezes[index] = _Freeze(
                    world.now, last.changed, world.body.odometer, travelled, position
                )
            elif index not in self._found and last.repeats >= _REPEATS:
                duration = last.time - self._freezes[index].time
                if duration >= self._timeout and self._should_have_changed(
                    index, len(last.value) == 1, world
                ):
                    self._found[index] = duration
        if not self._found:
            return []
        return [Notice(Cause.FROZEN_SENSOR, self._plan.name, max(self._found.values()), "", self._plan.reach)]

    def _should_have_changed(self, index: int, is_range: bool, world: World) -> bool:
        freeze, odometer = self._freezes[index], world.body.odometer
        theirs = world.neighbours[index].sighting_of_us
        is_turning_with_body = not is_range and self._plan.settings.sensor.frame == "body"
        if is_turning_with_body and abs(odometer.heading - freeze.odometer.heading) > _TURN:
            return True
        own = difference(odometer.travelled, freeze.odometer.travelled)
        travelled, position = world.neighbours[index].travelled, freeze.position
        if travelled is None or freeze.travelled is None:
            return False
        expected = difference(position, difference(own, difference(travelled, freeze.travelled)))
        change = (
            abs(math.hypot(*expected) - math.hypot(*position)) if is_range else math.dist(expected, position)
        )
        # If only the neighbour was told to move, its base may be at fault. Then its own sighting decides.
        is_witnessed = theirs is not None and math.dist([-x for x in theirs.value], position) > _DISTANCE
        return change > _DISTANCE and (math.hypot(*own) > _DISTANCE or is_witnessed)
