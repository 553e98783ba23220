"""All behaviours in their order, and the choice among them."""

from collections.abc import Sequence

from relfc_ros.agent.behaviours.await_confirmation import AwaitConfirmation
from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.behaviours.cancel_wind import CancelWind
from relfc_ros.agent.behaviours.follow_trail import FollowTrail
from relfc_ros.agent.behaviours.impasse import Impasse
from relfc_ros.agent.behaviours.keep_formation import KeepFormation
from relfc_ros.agent.behaviours.keep_height import KeepHeight
from relfc_ros.agent.behaviours.look_around import LookAround
from relfc_ros.agent.behaviours.search_pattern import SearchPattern
from relfc_ros.agent.behaviours.show_itself import ShowItself
from relfc_ros.agent.behaviours.shuttle import Shuttle
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.world import World


def behaviours_for(plan: AgentPlan) -> list[Behaviour]:
    """A robot's behaviours, from the lowest priority to the highest. One that only estimates has none."""
    settings = plan.settings
    table: list[tuple[type[Behaviour], bool]] = [
        (KeepFormation, True),
        (Impasse, settings.reads_laser and bool(settings.control.safe_distance)),
        (FollowTrail, True),
        (CancelWind, "wind" in settings.learned),
        (KeepHeight, plan.dimension == 3 and bool(settings.safety.checks) and not settings.wind),
        (Shuttle, not settings.has_compass),
        (SearchPattern, settings.can_search),
        (AwaitConfirmation, bool(plan.model.gate)),
        (ShowItself, settings.laser_sensor is not None),
        (LookAround, settings.looks_around),
    ]
    return [kind(plan) for kind, is_needed in table if is_needed and settings.is_driven]


def propose(behaviours: Sequence[Behaviour], world: World, permit: Permit) -> Intent:
    """The intent of the highest behaviour that is permitted and has one. With none, the robot stands."""
    intent = Intent(permit.state)
    for behaviour in behaviours:
        if permit.scope >= behaviour.needs:
            intent = behaviour.propose(world, permit, intent) or intent
        else:
            behaviour.rest(world, permit)
    return intent
