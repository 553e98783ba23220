"""The interface of a check, and what several checks share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator

from relfc_ros.agent.part import Part
from relfc_ros.agent.safety.reasons import Reason
from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.agent.world import World
from relfc_ros.sensing.vectors import difference
from relfc_ros.settings.robot_settings import RobotSettings

OWN_SLACK, _NEIGHBOURS_SLACK = 0.5, 0.4  # the shares of their ways by which the two may be off


class Check(Part, ABC):
    """Looks for one kind of contradiction, a step at a time."""

    is_lasting = False  # whether what it has found outlives the robot's dropping all estimates
    reason: Reason | None = None  # why the robot may not form up just now, though nothing has failed
    distrusted: Collection[int] = ()  # the numbers of the sensors that the robot should go on without

    @abstractmethod
    def run(self, world: World) -> list[Notice]:
        """What is wrong at this step. A failure stops this robot, and with hops to go, the whole swarm."""


def ways_by_links(begin: World, end: World, settings: RobotSettings) -> Iterator[tuple[list[float], float]]:
    """By each usable link, the way that the robot made between two moments, and by how much that may be off.

    Both are in m.
    """
    drift = 2 * settings.stray_variance(end.now - begin.now)
    for index, (then, now) in enumerate(zip(begin.neighbours, end.neighbours)):
        before, after = then.travelled, now.travelled
        if before and after and begin.links.usable[index] and end.links.usable[index]:
            their_way = difference(after, before)
            made = difference(their_way, difference(end.links.vectors[index], begin.links.vectors[index]))
            variance = (begin.links.variances[index] + end.links.variances[index]) / len(made)
            yield made, _NEIGHBOURS_SLACK * math.hypot(*their_way) + 3 * math.sqrt(drift + variance)
