"""The interface of a check, and the evidence that all checks are given."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relfc_ros.agent.checks.failures import FailedCheck
from relfc_ros.agent.checks.recent_sightings import RecentSightings
from relfc_ros.agent.links import Links
from relfc_ros.agent.odometer import Odometer
from relfc_ros.agent.peers import Peer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.bases.base import Command
from relfc_ros.sensing.vectors import difference
from relfc_ros.settings.schema import RobotSettings

OWN_SLACK, _NEIGHBOURS_SLACK = 0.5, 0.4  # the shares of their ways by which the two may be off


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
    gives_way: bool  # some robot of the swarm is giving way to another, or to an obstacle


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


def ways_by_links(
    begin: Evidence, end: Evidence, settings: RobotSettings
) -> Iterator[tuple[list[float], float]]:
    """By each usable link, the way that the robot made between two moments, and by how much that may be off.

    Both are in m.
    """
    drift = 2 * settings.stray_variance(end.now - begin.now)
    for index, (before, after) in enumerate(zip(begin.travelled, end.travelled)):
        if before and after and begin.links.usable[index] and end.links.usable[index]:
            their_way = difference(after, before)
            made = difference(their_way, difference(end.links.vectors[index], begin.links.vectors[index]))
            variance = (begin.links.variances[index] + end.links.variances[index]) / len(made)
            yield made, _NEIGHBOURS_SLACK * math.hypot(*their_way) + 3 * math.sqrt(drift + variance)
