"""Lists all checks, and runs those that suit a robot."""

from typing import NamedTuple

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.checks.displaced import Displaced
from relfc_ros.agent.safety.checks.following import Driving, Turning
from relfc_ros.agent.safety.checks.frozen_sensor import FrozenSensor
from relfc_ros.agent.safety.checks.mutual_sightings import MutualSightings
from relfc_ros.agent.safety.checks.placement import Placement
from relfc_ros.agent.safety.checks.start_ranges import FirstMotion, StartRanges, has_moved
from relfc_ros.agent.safety.checks.wandering import Wandering
from relfc_ros.agent.safety.reasons import Reason
from relfc_ros.agent.swarm.notices import Cause, Notice, first
from relfc_ros.agent.world import World

CHECKS: tuple[type[Check], ...] = (
    FrozenSensor,
    MutualSightings,
    Turning,
    Driving,
    Wandering,
    Displaced,
    StartRanges,
    FirstMotion,
    Placement,
)


class Findings(NamedTuple):
    """What a robot's own checks make of one step."""

    notices: list[Notice]
    reasons: list[Reason]
    is_start_mended: bool  # the robots have just been put right after a wrong start, which misled the filter


class Monitor:
    def __init__(self, plan: AgentPlan) -> None:
        self.checks = [kind(plan) for kind in CHECKS if kind.suits(plan)]
        self._doubted_start = False

    def run(self, world: World) -> Findings:
        notices = [notice for check in self.checks for notice in check.run(world)]
        doubted, self._doubted_start = (
            self._doubted_start,
            bool(first([*notices, *world.notices], Cause.START)),
        )
        is_mended = doubted and not (self._doubted_start or has_moved(world.body.odometer.travelled))
        return Findings(notices, [check.reason for check in self.checks if check.reason], is_mended)
