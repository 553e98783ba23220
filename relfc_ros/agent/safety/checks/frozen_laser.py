"""Finds a laser whose driver repeats one scan under new stamps."""

import math

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.sensing.sweep import Sweep

_WAY, _TURN = 0.05, 0.1  # m and rad, after which no laser reads the same


class FrozenLaser(Check):
    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._judged: Sweep | None = None
        self._first: World | None = None  # with the present returns
        self._returns = b""

    def run(self, world: World) -> list[Notice]:
        sweep, first = world.sight.laser.sweep, self._first
        if not sweep or sweep is self._judged:
            return []
        self._judged, returns = sweep, sweep.returns.vectors.tobytes()
        if not (first and returns and returns == self._returns):
            self._first, self._returns = world, returns
            return []
        then, now = first.body.odometer, world.body.odometer
        ways = [each.measured_displacement or () for each in (then, now)]
        if abs(now.heading - then.heading) < _TURN and not (all(ways) and math.dist(*ways) > _WAY):
            return []
        return [Notice(Cause.FROZEN_LASER, self._plan.name, world.now - first.now)]
