"""Keeps a robot that senses no direction from driving into a neighbour that nobody has seen."""

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import UNSEEN_NEIGHBOUR
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.world import World


class UnseenNeighbours(Check):
    """It never fails. A neighbour that the robot ranges is kept clear of by that range."""

    def run(self, world: World) -> list[Notice]:
        self.reason = UNSEEN_NEIGHBOUR if _unseen(world) else None
        return []

    def warnings(self, world: World, state: int) -> dict[str, str]:
        if state in UNARMED or not self.reason:
            return {}
        return {"unplaced": f"it stands until the others' sightings have placed {', '.join(_unseen(world))}"}


def _unseen(world: World) -> list[str]:
    rows = enumerate(zip(world.neighbours, world.sight.estimate.placed | world.links.usable))
    return [
        each.name
        for row, (each, is_known) in rows
        if each.is_expected and not (is_known or world.sight.is_ranged(row, world.now))
    ]
