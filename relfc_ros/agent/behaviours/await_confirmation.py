"""Holds a robot still while a neighbour's position rests on one sighting, which may be an outlier."""

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.safety.reasons import Permit, Scope
from relfc_ros.agent.world import World


class AwaitConfirmation(Behaviour):
    needs = Scope.SENSE

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        return below._replace(velocity=None, aim=None) if world.sight.tentative else None
