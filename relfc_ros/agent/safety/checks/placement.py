"""Keeps a robot with ranges alone from forming up before it has placed the neighbours that take part."""

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.perception.own_sightings import is_fresh
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import UNPLACED
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.world import World

_PATIENCE = 20.0  # s for which a robot with some links goes on looking for the rest


class Placement(Check):
    """It never fails, and `safety.checks` does not turn it off."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._linked, self.reason = 0.0, UNPLACED  # s with a usable link

    def run(self, world: World) -> list[Notice]:
        if not any(world.links.usable):
            self._linked, self.reason = 0.0, UNPLACED
        elif self.reason:
            self._linked += self._plan.settings.control.period
            rows = zip(world.neighbours, world.sight.latest, world.sight.estimate.placed & world.links.usable)
            is_complete = all(
                is_linked
                for each, last, is_linked in rows
                if each.is_heard and each.state not in UNARMED and is_fresh(last, world.now)
            )
            self.reason = None if is_complete or self._linked > _PATIENCE else UNPLACED
        return []
