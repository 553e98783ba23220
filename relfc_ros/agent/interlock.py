"""Decides whether a robot may move: arming, the operator's stop, faults, and stale sensing."""

from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.broadcast import State
from relfc_ros.sensing.sightings import Invalid


class Sensing(NamedTuple):
    """How well a robot perceives its neighbours at one control step."""

    has_started: bool  # its sensor has reported at least once
    is_fresh: bool  # its sensor and its heading are both within `safety.sensor_timeout`
    is_certain: bool  # at least one estimate is good enough to move on


class Interlock:
    """Holds every reason for a robot not to move.

    The stop is shared by the swarm. Each stop or clear raises a version number, robots pass on the
    version and the value that they know, and the higher version wins.
    """

    def __init__(self, armed: bool) -> None:
        self.error: str | None = None  # the traceback of the internal error that stopped the robot
        self._armed = armed
        self._stop = (0.0, 0.0)  # the version, and 1 while the stop is latched

    @property
    def stopped(self) -> bool:
        return bool(self._stop[1])

    def arm(self, armed: bool) -> None:
        """Arm or disarm. Arming clears a fault, and does nothing while the stop is latched."""
        self._armed = armed and not self.stopped
        if self._armed:
            self.error = None

    def stop(self, stopped: bool) -> None:
        """Latch or clear the swarm's stop. A stop disarms, so clearing it moves nothing."""
        self._adopt((self._stop[0] + 1, float(stopped)))

    def fail(self, error: str) -> None:
        """Disarm because of an internal error, whose traceback is `error`."""
        self.error, self._armed = error, False

    def reason_to_stand(self, sensing: Sensing) -> State | None:
        """The state in which the robot must stand still, the gravest first, or None if it may move."""
        if self.error:
            return State.FAULT
        if self.stopped:
            return State.STOPPED
        if not self._armed:
            return State.DISARMED
        if not sensing.is_fresh:
            return State.BLIND if sensing.has_started else State.WAITING
        return None if sensing.is_certain else State.UNCERTAIN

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
        self._armed &= not self.stopped
