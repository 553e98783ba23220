"""All behaviours in their order, and the choice among them."""

from collections.abc import Sequence

from relfc_ros.agent.behaviours.await_confirmation import AwaitConfirmation
from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.behaviours.cancel_wind import CancelWind
from relfc_ros.agent.behaviours.keep_formation import KeepFormation
from relfc_ros.agent.behaviours.keep_height import KeepHeight
from relfc_ros.agent.behaviours.look_around import LookAround
from relfc_ros.agent.behaviours.search_pattern import SearchPattern
from relfc_ros.agent.behaviours.shuttle import Shuttle
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.world import World

#: From the lowest priority to the highest.
BEHAVIOURS: tuple[type[Behaviour], ...] = (
    KeepFormation,
    CancelWind,
    KeepHeight,
    Shuttle,
    SearchPattern,
    AwaitConfirmation,
    LookAround,
)


def behaviours_for(plan: AgentPlan) -> list[Behaviour]:
    """A robot that only estimates has none."""
    return [kind(plan) for kind in BEHAVIOURS if plan.settings.is_driven and kind.suits(plan)]


def propose(behaviours: Sequence[Behaviour], world: World, permit: Permit) -> Intent:
    """The intent of the highest behaviour that is permitted and has one. With none, the robot stands."""
    intent = Intent(permit.state)
    for behaviour in behaviours:
        if permit.scope >= behaviour.needs:
            intent = behaviour.propose(world, permit, intent) or intent
        else:
            behaviour.rest(world, permit)
    return intent
