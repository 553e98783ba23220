"""Finds a driver that repeats its last readings under new stamps."""

import math
from typing import NamedTuple

from relfc_ros.agent.perception.odometry import Odometer
from relfc_ros.agent.perception.own_sightings import Sighting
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
    """Equal readings alone prove nothing, since a still scene can give them. They must outlast a motion.

    It fails only if the robot has no other sensor that works.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._timeout = plan.settings.timeout(plan.settings.safety.sensor_timeout)
        self._freezes: dict[tuple[int, int], _Freeze] = {}  # by sensor and neighbour
        self._found: dict[tuple[int, int], float] = {}  # for each frozen reading, how long it took to be sure

    def run(self, world: World) -> list[Notice]:
        for sensor, latest in world.sight.latest.items():
            for row, last in enumerate(latest):
                if last and (last.repeats or self._freezes):
                    self._follow((sensor, row), last, world)
        frozen, reports = {sensor for sensor, _ in self._found}, world.sight.last_reports
        has_another = any(world.now - reports[sensor] <= self._timeout for sensor in reports.keys() - frozen)
        self.distrusted = frozen if has_another else ()
        if has_another or not frozen:
            return []
        return [Notice(Cause.FROZEN_SENSOR, self._plan.name, max(self._found.values()), "", self._plan.reach)]

    def _follow(self, key: tuple[int, int], last: Sighting, world: World) -> None:
        has_thawed = key in self._freezes and last.changed > self._freezes[key].changed
        if not last.repeats or has_thawed or world.now - last.time > 2 * self._timeout:
            self._freezes.pop(key, None)
            self._found.pop(key, None)
        elif key not in self._freezes:
            travelled, position = world.neighbours[key[1]].travelled, world.links.vectors[key[1]]
            self._freezes[key] = _Freeze(world.now, last.changed, world.body.odometer, travelled, position)
        elif key not in self._found and last.repeats >= _REPEATS:
            duration = last.time - self._freezes[key].time
            if duration >= self._timeout and self._should_have_changed(key, len(last.value), world):
                self._found[key] = duration

    def _should_have_changed(self, key: tuple[int, int], size: int, world: World) -> bool:
        """`size` is the number of the sighting's values."""
        (sensor, index), freeze, odometer = key, self._freezes[key], world.body.odometer
        theirs = world.neighbours[index].sighting_of_us
        is_turning_with_body = size > 1 and self._plan.settings.all_sensors[sensor].frame == "body"
        if is_turning_with_body and abs(odometer.heading - freeze.odometer.heading) > _TURN:
            return True
        own = difference(odometer.travelled, freeze.odometer.travelled)
        travelled, position = world.neighbours[index].travelled, freeze.position
        if travelled is None or freeze.travelled is None:
            return False
        expected = difference(position, difference(own, difference(travelled, freeze.travelled)))
        whole, along = math.dist(expected, position), abs(math.hypot(*expected) - math.hypot(*position))
        change = along if size == 1 else whole if size == len(position) else whole - along
        # If only the neighbour was told to move, its base may be at fault. Then its own sighting decides.
        is_witnessed = theirs is not None and math.dist([-x for x in theirs.value], position) > _DISTANCE
        return change > _DISTANCE and (math.hypot(*own) > _DISTANCE or is_witnessed)
