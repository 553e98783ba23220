"""Keeps a robot that has only ranges from forming up before it has placed the neighbours that take part."""

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.perception.own_sightings import SIGHTING_PATIENCE
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import UNPLACED
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array

_PATIENCE = 20.0  # s for which a robot with some links looks for the rest, and waits before it does so again


class Placement(Check):
    """It never fails, and `safety.checks` does not turn it off.

    A robot that has lost its place seldom finds it among a few that stand. So if it stays unplaced, its
    neighbours search too, once.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._waited, self.reason = 0.0, UNPLACED  # s with a usable link, since `reason` last changed
        self._has_given_up = False

    def run(self, world: World) -> list[Notice]:
        placed, period = world.sight.estimate.placed, self._plan.settings.control.period
        if world.now - world.sight.last_direction < SIGHTING_PATIENCE:  # it sees what is before it
            self._waited, self.reason = 0.0, None
        elif not any(world.links.usable):
            self._waited, self.reason = 0.0, UNPLACED
        elif self.reason:
            self._waited += period
            is_complete = _holds_for_all(world, placed & world.links.usable)
            if is_complete or self._waited > _PATIENCE:
                self._waited, self.reason, self._has_given_up = 0.0, None, not is_complete
        elif _holds_for_all(world, placed):
            self._waited, self._has_given_up = 0.0, False
        elif world.is_armed and not (self._has_given_up or world.reference.is_steered):
            self._waited += period
            if self._waited > _PATIENCE:
                self._waited, self.reason = 0.0, UNPLACED
        return []


def _holds_for_all(world: World, mask: Array) -> bool:
    """Whether the (M,) mask is true of every neighbour that is armed, heard and ranged."""
    return all(
        holds
        for row, (each, holds) in enumerate(zip(world.neighbours, mask.tolist()))
        if each.is_heard and each.state not in UNARMED and world.sight.is_ranged(row, world.now)
    )
