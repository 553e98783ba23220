"""Holds what keeps a robot standing until someone acts: arming, the operator's stop, and faults."""

from collections.abc import Sequence

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.safety import reasons
from relfc_ros.agent.safety.reasons import Reason
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.swarm.stops import StopRecord
from relfc_ros.errors import RunError


class Interlock:
    """A robot is armed only for as long as `stops` holds no stop that it did not hold at the arming.

    So any stop disarms it, even one that it learns of after the clear.
    """

    def __init__(self, stops: StopRecord, armed: bool) -> None:
        self.stops = stops
        self.error: RunError | None = None  # that stopped the robot: of a user's class, or a traceback
        self.waits: set[Reason] = set()  # the reasons that only the ROS node can know of
        self._armed_after = stops.issued if armed else None  # the number of stops known at the arming
        self._latched: dict[Cause, list[Notice]] = {}  # the robot's own findings that stopped it
        self._has_left = False

    @property
    def armed(self) -> bool:
        return self._armed_after == self.stops.issued

    @property
    def latched(self) -> list[Notice]:
        """The failed checks that keep the robot standing until it is armed again."""
        return [check for checks in self._latched.values() for check in checks]

    @property
    def stopped(self) -> bool:
        return self.stops.is_latched

    def arm(self, armed: bool) -> None:
        """Arm or disarm. Arming clears faults, unless a stop, having left or one of `waits` refuses it."""
        is_refused = self.stopped or self._has_left or any(each.state in UNARMED for each in self.waits)
        self._armed_after = self.stops.issued if armed and not is_refused else None
        if self.armed:
            self.error, self._latched = None, {}

    def note_left(self, has_left: bool) -> None:
        """A robot that has left is disarmed, and its failed checks no longer stop the others."""
        self._has_left = has_left
        if has_left:
            self._armed_after, self._latched = None, {}

    def fail(self, error: RunError) -> None:
        """Disarm because of an error in the robot's own code."""
        self.error, self._armed_after = error, None

    def latch(self, notices: Sequence[Notice]) -> None:
        """Disarm because of the robot's own failed checks. They replace earlier ones of the same cause."""
        found = [notice for notice in notices if notice.is_failure]
        if found and (self.armed or self._latched):
            self.arm(False)
            for cause in {check.cause for check in found}:
                self._latched[cause] = [check for check in found if check.cause == cause]

    def reasons(self) -> list[Reason]:
        """Its reasons for the robot to stand, the gravest first."""
        if self.armed and not (self.waits or self.stopped):
            return []
        applies = {
            reasons.INTERNAL_ERROR: self.error,
            reasons.STOPPED: self.stopped,
            reasons.FAILED: self._latched,
            reasons.DISARMED: not self.armed,
        }
        return [reason for reason in applies if applies[reason]] + sorted(self.waits)

    def compare(self, stops_version: int) -> None:
        """Disarm if a neighbour knows of a stop that has yet to reach us.

        Stops travel on their own topic, which can be slower to connect when a robot comes back in reach.
        """
        if stops_version > self.stops.version:
            self.arm(False)
