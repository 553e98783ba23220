"""How near a swarm comes to the obstacles of its room, which its formation error cannot see."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.metrics.drift import ROBOT_DIAMETER
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.planar import as_complex

LEG_RADIUS = 0.055  # m, of a simulated person
_NEAR = 0.2  # m beyond its `obstacle_distance`, within which a robot is up against an obstacle
_CREEPING = 0.02  # m/s
_SLACK = 0.03  # m inside it that noise explains


class Clearance:
    """Keeps each robot's least distance from an obstacle. Call `see` at every step."""

    def __init__(self, scenario: Scenario) -> None:
        settings, self._room, self._names = scenario.settings, scenario.room, scenario.names
        names = self._names if self._room else ()
        self._distances = np.array(
            [settings.for_robot(name).control.obstacle_distance or 0 for name in names]
        )
        self._last: Array | None = None
        self.least = np.full(len(names), math.inf)  # for each robot, from its centre, in m
        self.last_obstructed = -math.inf  # when a robot with a laser was last up against an obstacle

        self.has_hit_a_person = False

    def see_people(self, positions: Array, velocities: Array, legs: Array) -> None:
        """Note a robot that drives into a leg. One that a leg brushes is not to blame."""
        if len(legs):
            sights = legs - as_complex(positions)[:, None]
            is_closing = (sights.conj() * as_complex(velocities)[:, None]).real > _CREEPING * abs(sights)
            self.has_hit_a_person |= (is_closing & (abs(sights) < ROBOT_DIAMETER / 2 + LEG_RADIUS)).any()

    def see(self, time: float, positions: Array, present: Array) -> None:
        if not self._room:
            return
        clearances = self._room.clearances(positions).clip(0)
        if self._last is not None:
            clearances[self._room.separates(self._last, positions)] = 0.0  # it went through in one step
        clearances[~present], self._last = math.inf, positions
        self.least = np.minimum(self.least, clearances)
        if ((clearances < self._distances + _NEAR) & (self._distances > 0)).any():
            self.last_obstructed = time

    def warnings(self) -> dict[str, str]:
        """A sentence on the robot that came nearest, if that was too near."""
        if self.has_hit_a_person:
            return {"hit a person": "A robot drove into a person. Only a laser sees people."}
        if not self._room:
            return {}
        touching = np.where(self._distances > 0, self._distances - _SLACK, math.inf).clip(
            0, ROBOT_DIAMETER / 2
        )
        for kind, limits, words in (
            ("touched an obstacle", touching, "touched an obstacle, with its centre {:.2f} m from it"),
            ("near an obstacle", self._distances - _SLACK, "came within {:.2f} m of an obstacle"),
        ):
            robot = int((self.least - limits).argmin())
            if self.least[robot] < limits[robot]:
                problem = f"{self._names[robot]} {words.format(self.least[robot])}"
                return {kind: f"{problem}. Check control.obstacle_distance and control.lag."}
        return {}
