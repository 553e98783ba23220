"""Runs a robot's checks, and passes on the failures that its neighbours report."""

from relfc_ros.agent.broadcast_checks import MAX_FAILED_CHECKS
from relfc_ros.agent.checks.base import Check, Evidence
from relfc_ros.agent.checks.displaced import Displaced
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.agent.checks.following import Driving, Turning
from relfc_ros.agent.checks.frozen_sensor import FrozenSensor
from relfc_ros.agent.checks.mutual_sightings import MutualSightings
from relfc_ros.agent.checks.recent_sightings import RecentSightings
from relfc_ros.agent.checks.start_ranges import FirstMotion, StartRanges, has_moved
from relfc_ros.agent.checks.wandering import Wandering
from relfc_ros.agent.inbox import Inbox
from relfc_ros.agent.links import Links
from relfc_ros.agent.odometer import MotionTotals
from relfc_ros.agent.plan import AgentPlan


class Monitor:
    """Runs the checks that suit a robot's scenario.

    After `run`, `found` holds this robot's own failed checks, and `heard` those of others that stop it.
    """

    def __init__(self, plan: AgentPlan) -> None:
        settings = plan.settings
        self._plan = plan
        self.sightings = RecentSightings(len(plan.neighbours))
        self.mutual, self.wandering = MutualSightings(plan), Wandering(plan)
        self._driving, self._displaced = Driving(plan), Displaced(plan)
        self._checks: list[Check] = []
        if settings.safety.checks:
            self._checks = [FrozenSensor(plan), self.mutual]
            if settings.control.law != "none":  # otherwise another node commands the base
                self._checks += [Turning(plan), self._driving, self.wandering]
                self._checks += [] if settings.heading.shared else [self._displaced]
                if settings.sensor.kind == "range" and plan.model.initial_sigma is not None:
                    self._checks += [StartRanges(plan), FirstMotion(plan)]
        self.found: list[FailedCheck] = []
        self.heard: list[FailedCheck] = []
        self._doubted_start = False
        #: Whether the robots have just been put right after a wrong start, which has misled the filter.
        self.is_start_mended = False

    @property
    def is_undecided(self) -> bool:
        """Whether a check asks the robot to hold still for a moment."""
        return any(check.is_undecided for check in self._checks)

    @property
    def is_displaced(self) -> bool:
        """Whether something other than its base is moving the robot."""
        return self._displaced.is_displaced

    def to_pass_on(self, latched: list[FailedCheck]) -> list[FailedCheck]:
        """ControlInput's `failed_checks`: each once, and those that have farthest to go first."""
        if not (self.found or latched or self.heard):
            return []
        checks = sorted([*self.found, *latched, *self.heard], key=lambda check: (-check.hops, check.cause))
        distinct: dict[tuple[Cause, str], FailedCheck] = {}
        for check in checks:
            distinct.setdefault((check.cause, check.robot), check)
        return list(distinct.values())[:MAX_FAILED_CHECKS]

    def run(
        self,
        now: float,
        inbox: Inbox,
        links: Links,
        motion: MotionTotals,
        is_left_alone: bool,
        gives_way: bool,
    ) -> None:
        """Run every check once. `Evidence` describes the arguments."""
        peers = [peer if peer.is_heard(now) else None for peer in inbox.peers]
        self.heard = [
            check._replace(hops=min(check.hops, self._plan.reach + 1) - 1)
            for peer in filter(None, peers)
            for check in peer.failed_checks
            if check.hops and {check.robot, check.other or check.robot} <= self._plan.roster
        ]
        if not self._checks:
            return
        self.sightings.add(inbox.sighted, motion.command.turn_rate)
        travelled = [peer.travelled_by(now) if peer else None for peer in peers]
        evidence = Evidence(
            now,
            motion.command,
            motion.odometer,
            links,
            self.sightings,
            inbox.peers,
            travelled,
            inbox.perception.last_overruled,
            is_left_alone,
            gives_way,
        )
        self.found = [failed for check in self._checks for failed in check.run(evidence)]
        if self.is_displaced:
            self._driving.forget()
        doubts_start = any(check.cause == Cause.START for check in self.found + self.heard)
        self.is_start_mended = (
            self._doubted_start and not doubts_start and not has_moved(motion.odometer.travelled)
        )
        self._doubted_start = doubts_start
