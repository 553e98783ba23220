"""Lists all checks, and runs those that suit a robot."""

from collections.abc import Sequence

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.checks.dark_laser import DarkLaser
from relfc_ros.agent.safety.checks.displaced import Displaced
from relfc_ros.agent.safety.checks.following import Driving, Turning
from relfc_ros.agent.safety.checks.frozen_laser import FrozenLaser
from relfc_ros.agent.safety.checks.frozen_sensor import FrozenSensor
from relfc_ros.agent.safety.checks.laser_mount import LaserMount
from relfc_ros.agent.safety.checks.lossy_radio import LossyRadio
from relfc_ros.agent.safety.checks.mutual_sightings import MutualSightings
from relfc_ros.agent.safety.checks.placement import Placement
from relfc_ros.agent.safety.checks.slipping import Slipping
from relfc_ros.agent.safety.checks.start_ranges import FirstMotion, StartRanges, has_moved
from relfc_ros.agent.safety.checks.tag_size import TagSize
from relfc_ros.agent.safety.checks.unnamed import Unnamed
from relfc_ros.agent.safety.checks.unseen import UnseenNeighbours
from relfc_ros.agent.safety.checks.wandering import Wandering
from relfc_ros.agent.safety.reasons import Reason
from relfc_ros.agent.swarm.notices import Cause, Notice, first
from relfc_ros.agent.world import World


def checks_for(plan: AgentPlan) -> list[Check]:
    """A robot's checks."""
    settings = plan.settings
    is_on = bool(settings.safety.checks)
    drives = is_on and settings.is_driven
    trusts_start = drives and settings.ranges_alone and plan.model.initial_sigma is not None
    relies_on_others = not settings.senses_directions and not (settings.ranges_alone and settings.carried)
    has_vectors = any(sensor.gives_vectors for sensor in settings.published.values())
    table: list[tuple[type[Check], bool]] = [
        (FrozenSensor, is_on),
        (MutualSightings, is_on),
        (DarkLaser, drives and settings.reads_laser),
        (FrozenLaser, drives and settings.reads_laser),
        (LaserMount, drives and settings.reads_laser and plan.dimension == 2),
        (Slipping, drives and settings.reads_laser and plan.dimension == 2),
        (TagSize, drives and has_vectors and plan.dimension == 2 and not settings.wind),
        (Turning, drives),
        (Driving, drives),
        (Wandering, drives),
        (Displaced, drives),
        (StartRanges, trusts_start),
        (FirstMotion, trusts_start),
        (Placement, settings.can_search and settings.is_driven),
        (Unnamed, settings.laser_sensor is not None and settings.is_driven),
        (UnseenNeighbours, relies_on_others and settings.is_driven and not settings.reads_laser),
        (
            LossyRadio,
            (settings.can_search or settings.has_blind_side or relies_on_others) and settings.is_driven,
        ),
    ]
    return [kind(plan) for kind, is_needed in table if is_needed]


class Monitor:
    """Runs a robot's checks, with any `earlier` that last. After `run`, `notices` has what they found."""

    def __init__(self, plan: AgentPlan, earlier: Sequence[Check] = ()) -> None:
        self._name = plan.name
        lasting = {type(check): check for check in earlier if check.is_lasting}
        self.checks = [lasting.get(type(check), check) for check in checks_for(plan)]
        self.notices: list[Notice] = []
        self.distrusted: set[int] = set()  # the sensors that it goes on without
        #: Whether the robots have just been put right after a wrong start, which has misled the filter.
        self.is_start_mended = self._doubts_start = False

    def run(self, world: World) -> list[Reason]:
        """Run each check once, and return their reasons for the robot not to form up."""
        self.notices = [notice for check in self.checks for notice in check.run(world)]
        if self._name in world.members.left:  # so what ails it stops nobody
            self.notices = [notice for notice in self.notices if not notice.is_failure]
        self.distrusted = {sensor for check in self.checks for sensor in check.distrusted}
        doubted = self._doubts_start
        self._doubts_start = bool(first(self.notices + world.notices, Cause.START))
        self.is_start_mended = doubted and not (
            self._doubts_start or has_moved(world.body.odometer.travelled)
        )
        return [check.reason for check in self.checks if check.reason]
