"""Decides whether a robot may move: arming, the operator's stop, faults, and stale sensing."""

from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.sensing.sightings import Invalid


class Sensing(NamedTuple):
    """How well a robot perceives its neighbours at one control step."""

    has_started: bool  # its sensor has reported at least once
    is_fresh: bool  # its sensor and its heading are both within `safety.sensor_timeout`
    is_certain: bool  # at least one link is good enough to move on


class Interlock:
    """Holds every reason for a robot not to move.

    The stop is shared by the swarm. Each stop or clear raises a version number, robots pass on the
    version and the value that they know, and the higher version wins.
    """

    def __init__(self, armed: bool) -> None:
        self.error: str | None = None  # the traceback of the internal error that stopped the robot
        self.armed = armed
        self._latched: dict[Cause, list[FailedCheck]] = {}  # the robot's own findings that stopped it
        self._stop = (0.0, 0.0)  # the version, and 1 while the stop is latched

    @property
    def latched(self) -> list[FailedCheck]:
        """The failed checks that keep the robot standing until it is armed again."""
        return [check for checks in self._latched.values() for check in checks]

    @property
    def stopped(self) -> bool:
        return bool(self._stop[1])

    def arm(self, armed: bool) -> None:
        """Arm or disarm. Arming clears faults, and does nothing while the stop is latched."""
        self.armed = armed and not self.stopped
        if self.armed:
            self.error, self._latched = None, {}

    def stop(self, stopped: bool) -> None:
        """Latch or clear the swarm's stop. A stop disarms, so clearing it moves nothing."""
        self._adopt((self._stop[0] + 1, float(stopped)))

    def fail(self, error: str) -> None:
        """Disarm because of an internal error, whose traceback is `error`."""
        self.error, self.armed = error, False

    def latch(self, found: Sequence[FailedCheck]) -> None:
        """Disarm because of the robot's own failed checks. They replace earlier ones of the same cause."""
        if found and (self.armed or self._latched):
            self.armed = False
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
        if not sensing.is_fresh:
            return State.BLIND if sensing.has_started else State.WAITING
        if not sensing.is_certain:
            return State.UNCERTAIN
        return State.PAUSED if is_halted else None

    def pack(self) -> list[float]:
        """The stop's version and value: the first two numbers of ControlInput's `steering`."""
        return list(self._stop)

    def merge(self, packed: Sequence[float]) -> None:
        """Adopt the stop that a neighbour packed, if it is newer. Raises Invalid for a malformed one."""
        if len(packed) != 2 or not abs(packed[0]) < 1e15 or packed[1] not in (0, 1):
            raise Invalid("invalid steering")
        self._adopt(max(self._stop, (packed[0], packed[1])))

    def _adopt(self, stop: tuple[float, float]) -> None:
        self._stop = stop
        self.armed &= not self.stopped
