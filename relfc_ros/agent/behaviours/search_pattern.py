"""Drives a slow figure of eight until ranges have placed the neighbours. Only motion shows a direction."""

import math

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.perception.own_sightings import SIGHTING_PATIENCE
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import UNPLACED, Permit, Scope
from relfc_ros.agent.world import World
from relfc_ros.control.limits.speed import TIGHTEST_LOOP, search_speed
from relfc_ros.sensing.frames import rotated

_WIDEST_LOOP = 0.36  # m. Robots that drive alike cannot be told apart, so each has its own radius.
_CLIMB = 0.7  # the fastest climb in 3-D, over its speed. The pattern is all above its start.
_LONGEST = 120.0  # s of searching, after which it gives up until it is armed again


class SearchPattern(Behaviour):
    """In a swarm with cameras it first waits, since a sighting would spare it the search."""

    needs = Scope.SENSE

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        share = plan.rank * (math.sqrt(5) - 1) / 2 % 1  # spreads any number of robots evenly
        self._radius = 1 / (share / TIGHTEST_LOOP + (1 - share) / _WIDEST_LOOP)
        self._period, self._speed = plan.settings.control.period, search_speed(plan.settings.control)
        self._searched, self._direction = 0.0, 0.0  # s so far, and the yaw at which the pattern began
        self._has_cameras, self._began = not plan.settings.ranges_alone, math.inf  # to be unplaced

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        if UNPLACED not in permit.reasons:
            self._searched, self._began = 0.0, math.inf
            return None
        self._began = min(self._began, world.now)
        may_be_seen = (
            self._has_cameras and world.now - max(self._began, world.sight.last_watched) < SIGHTING_PATIENCE
        )
        if may_be_seen or self._searched > _LONGEST:
            return None
        if not self._searched:
            self._direction = world.body.yaw or 0.0
        self._searched += self._period
        angle = self._searched * self._speed / self._radius
        loops, within = divmod(angle, math.tau)
        sense = (-1) ** int(loops + self._plan.rank)
        climb = _CLIMB * math.sin(0.6 * angle)
        velocity = rotated([self._speed, 0.0, self._speed * climb], self._direction + sense * within)
        return Intent(below.state, np.array(velocity[: self._plan.dimension]))

    def rest(self, world: World, permit: Permit) -> None:
        if not (world.is_armed and UNPLACED in permit.reasons):
            self._searched, self._began = 0.0, math.inf

    def figures(self, world: World) -> dict[str, str]:
        return {"unplaced": ", ".join(_missing(world))}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        if not (world.is_armed and (missing := _missing(world))):
            return {}
        words = f"ranges have not shown it where {', '.join(missing)} stand" + "s" * (len(missing) == 1)
        if self._searched > _LONGEST:
            words += ", and it has given up. Check odometry and antennas, then disarm and arm it"
        return {"unplaced": words}


def _missing(world: World) -> list[str]:
    """The neighbours that the robot is ranging, but has not placed."""
    rows = enumerate(zip(world.neighbours, world.sight.estimate.placed))
    return [
        each.name
        for row, (each, is_placed) in rows
        if not (is_placed or each.has_left) and world.sight.is_ranged(row, world.now)
    ]
