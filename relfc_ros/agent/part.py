"""What behaviours and checks have in common: each says which robots have it, and speaks for itself."""

from abc import ABC, abstractmethod

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World


class Part(ABC):
    """A behaviour or a check. It is built anew whenever the robot drops all that it knows."""

    def __init__(self, plan: AgentPlan) -> None:
        self._plan = plan

    @staticmethod
    @abstractmethod
    def suits(plan: AgentPlan) -> bool:
        """Whether a robot with this plan has this part."""

    def figures(self, world: World) -> dict[str, str]:
        """Its keys and values for /diagnostics."""
        return {}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        """What the operator should know, in words, each under a short key."""
        return {}
