"""The interface of a check, and the evidence that all checks are given."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.checks.failures import FailedCheck
from relfc_ros.agent.checks.recent_sightings import RecentSightings
from relfc_ros.agent.links import Links
from relfc_ros.agent.odometer import Odometer
from relfc_ros.agent.peers import Peer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.bases.base import Command


class Evidence(NamedTuple):
    """What a robot knows at one control step. The sequences are over its neighbours."""

    now: float
    command: Command  # the last one
    odometer: Odometer
    links: Links
    sightings: RecentSightings
    peers: Sequence[Peer]
    travelled: Sequence[list[float] | None]  # as `Odometer.travelled`; None for one that is not heard
    last_overruled: float  # see `Perception`
    is_left_alone: bool  # the robot takes part in the formation, and nobody steers that


class Check(ABC):
    """Looks for one kind of contradiction, a step at a time."""

    #: Whether the robot should hold still until the check has made up its mind.
    is_undecided = False

    def __init__(self, plan: AgentPlan) -> None:
        self._plan = plan
        self._everyone = plan.reach + 1  # the hops of a failure that must stop the whole swarm

    @abstractmethod
    def run(self, evidence: Evidence) -> list[FailedCheck]:
        """What is wrong at this step."""


def difference(later: Sequence[float], earlier: Sequence[float]) -> list[float]:
    """Subtract two short vectors. At this size, plain lists are several times as fast as NumPy."""
    return [a - b for a, b in zip(later, earlier)]


def dot(first: Sequence[float], second: Sequence[float]) -> float:
    return sum([a * b for a, b in zip(first, second)])
