"""What behaviours and checks have in common: each is built from the plan, and speaks for itself."""

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World


class Part:
    """A behaviour or a check. It is built anew whenever the robot drops all that it knows."""

    def __init__(self, plan: AgentPlan) -> None:
        self._plan = plan

    def figures(self, world: World) -> dict[str, str]:
        """Its keys and values for /diagnostics."""
        return {}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        """What the operator should know, in words, each under a short key."""
        return {}
