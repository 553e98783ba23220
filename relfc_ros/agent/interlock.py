"""Decides whether a robot may move: arming, the operator's stop, faults, and stale sensing."""

from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.agent.stops import StopRecord
from relfc_ros.sensing.sightings import Invalid

UNWATCHED = "its watchdog has not heard it yet, so it stands"  # one of `Interlock.node_reasons`


class Sensing(NamedTuple):
    """How well a robot perceives its neighbours at one control step."""

    has_started: bool  # its sensor has reported at least once
    is_fresh: bool  # its sensor and its heading are both within `safety.sensor_timeout`
    is_certain: bool  # at least one link is good enough to move on
    is_cut_off: bool  # it hears no neighbour, so it might not hear a stop either


class Interlock:
    """Holds every reason for a robot not to move.

    A robot is armed only for as long as `stops` holds no stop that it did not hold at the arming. So any
    stop disarms it, even one that it learns of after the clear.
    """

    def __init__(self, stops: StopRecord, armed: bool) -> None:
        self.stops = stops
        self.error: str | None = None  # the traceback of the internal error that stopped the robot
        self.node_reasons: set[str] = set()  # to wait, which only the ROS node can know of, in words
        self._armed_after = stops.issued if armed else None  # the number of stops known at the arming
        self._latched: dict[Cause, list[FailedCheck]] = {}  # the robot's own findings that stopped it

    @property
    def armed(self) -> bool:
        return self._armed_after == self.stops.issued

    @property
    def latched(self) -> list[FailedCheck]:
        """The failed checks that keep the robot standing until it is armed again."""
        return [check for checks in self._latched.values() for check in checks]

    @property
    def stopped(self) -> bool:
        return self.stops.is_latched

    def arm(self, armed: bool) -> None:
        """Arm or disarm. Arming clears faults, and does nothing while a stop is latched."""
        self._armed_after = self.stops.issued if armed and not self.stopped else None
        if self.armed:
            self.error, self._latched = None, {}

    def fail(self, error: str) -> None:
        """Disarm because of an internal error, whose traceback is `error`."""
        self.error, self._armed_after = error, None

    def latch(self, found: Sequence[FailedCheck]) -> None:
        """Disarm because of the robot's own failed checks. They replace earlier ones of the same cause."""
        if found and (self.armed or self._latched):
            self.arm(False)
            for cause in {check.cause for check in found}:
                self._latched[cause] = [check for check in found if check.cause == cause]

    def reason_to_stand(self, sensing: Sensing, is_halted: bool) -> State | None:
        """The state in which the robot must stand still, the gravest first, or None if it may move.

        `is_halted` says whether another robot's failed check stops the whole swarm.
        """
        if self.error:
            return State.FAULT
        if self.stopped:
            return State.STOPPED
        if self._latched:
            return State.FAULT
        if not self.armed:
            return State.DISARMED
        if self.node_reasons:
            return State.WAITING
        if not sensing.is_fresh:
            return State.BLIND if sensing.has_started else State.WAITING
        if not sensing.is_certain:
            return State.UNCERTAIN
        return State.PAUSED if is_halted or sensing.is_cut_off else None

    def pack(self) -> list[float]:
        """The first two numbers of ControlInput's `steering`: the stops' version, and 1 if one is latched."""
        return [float(self.stops.version), float(self.stopped)]

    def compare(self, packed: Sequence[float]) -> None:
        """Disarm if a neighbour's `pack` shows a stop that has yet to reach us. Raises Invalid if malformed.

        Stops travel on their own topic, which can be slower to connect when a robot comes back in reach.
        """
        if len(packed) != 2 or not abs(packed[0]) < 1e15 or packed[1] not in (0, 1):
            raise Invalid("invalid steering")
        if packed[0] > self.stops.version:
            self.arm(False)
