"""Keeps a robot that finds the others by laser from forming up while it still has to look for them."""

import math

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import UNNAMED
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.agent.world import World

_PATIENCE = 12.0  # s after its arming for which a robot waits to know all the others
_LONGEST_GAP = 15.0  # s. With no collar, a neighbour in plain view can go unseen for nearly as long.


def is_worth_seeking(neighbour: Neighbour) -> bool:
    """Whether it is armed, and its senses work."""
    return neighbour.is_heard and neighbour.state >= State.UNCERTAIN and neighbour.state not in UNARMED


class Unnamed(Check):
    """It never fails, and `safety.checks` does not turn it off.

    Of two groups that do not know each other the smaller one searches, and the other forms up meanwhile.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._armed = math.inf  # since when

    def run(self, world: World) -> list[Notice]:
        now, sight = world.now, world.sight
        self._armed = min(self._armed, now) if world.is_armed else math.inf
        rows = [row for row, each in enumerate(world.neighbours) if is_worth_seeking(each)]
        known = [self._plan.name, *(world.neighbours[row].name for row in rows if world.links.usable[row])]
        unknown = [world.neighbours[row].name for row in rows if not world.links.usable[row]]
        is_early = not world.last.has_formed and now - self._armed < _PATIENCE
        is_fewer = (len(known), min(unknown, default="")) < (len(unknown), min(known))
        is_unconfirmed = now - max(sight.last_confirmed) > _LONGEST_GAP and not all(sight.hidden)
        self.reason = UNNAMED if is_unconfirmed or (unknown and (is_early or is_fewer)) else None
        return []
