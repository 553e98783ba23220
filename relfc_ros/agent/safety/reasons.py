"""A permit, and the reasons that can narrow it."""

from enum import IntEnum
from typing import NamedTuple

from relfc_ros.agent.broadcast import State
from relfc_ros.settings.robot_settings import LONGEST_DELAY


class Scope(IntEnum):
    """How a robot may move."""

    STAND = 0
    SENSE = 1  # only so as to find its neighbours
    FORM = 2


class Reason(NamedTuple):
    """Why a robot may not form up, the state that it then reports, and what it may still do."""

    text: str
    state: State
    scope: Scope = Scope.STAND


class Permit(NamedTuple):
    """What a robot may do at one step. It has the narrowest scope of its `reasons`, and the first's state."""

    scope: Scope = Scope.FORM
    state: State = State.ACTIVE
    reasons: tuple[Reason, ...] = ()

    @staticmethod
    def given(*reasons: Reason) -> "Permit":
        if not reasons:
            return _FULL
        return Permit(min([reason.scope for reason in reasons]), reasons[0].state, reasons)


_FULL = Permit()

INTERNAL_ERROR = Reason("it had an internal error", State.FAULT)
STOPPED = Reason("a stop is latched", State.STOPPED)
FAILED = Reason("it has failed a check", State.FAULT)
DISARMED = Reason("it is not armed", State.DISARMED)
SHUTTING_DOWN = Reason("it is shutting down", State.SHUTDOWN)
UNWATCHED = Reason("its watchdog has not heard it yet, so it cannot be armed", State.DISARMED)
SHARED_BUS = Reason("its mavros shares a MAVLink bus with another, so it cannot be armed", State.DISARMED)
NOT_OBEYED = Reason("it waits for its autopilot to be armed, and in OFFBOARD or GUIDED", State.WAITING)
STALLED = Reason("it has stalled, and stands until it would have heard of any stop", State.WAITING)
NOTHING_SENSED = Reason("its sensor has not reported yet", State.WAITING)
NO_PLACE = Reason("it waits for a place in the formation", State.WAITING)
STALE_SENSING = Reason("its sensor or its heading is stale", State.BLIND)
NO_SCAN = Reason("its laser gives no usable scan, so it stands", State.BLIND)
DARK = Reason("its laser shows nothing where there is something, so it stands", State.BLIND)
UNNAMED = Reason("its laser has yet to show which blob is which neighbour", State.UNCERTAIN, Scope.SENSE)
NO_LINK = Reason("no link is good enough to move on", State.UNCERTAIN, Scope.SENSE)
UNPLACED = Reason("ranges have yet to place its neighbours", State.UNCERTAIN, Scope.SENSE)
UNSEEN_NEIGHBOUR = Reason(
    "it senses no direction, and stands until the others have seen all its neighbours",
    State.UNCERTAIN,
    Scope.SENSE,
)
DISPLACED = Reason(
    "it has been moved or turned, and stands until it has found the others again",
    State.UNCERTAIN,
    Scope.SENSE,
)
CUT_OFF = Reason("it hears no neighbour, so it stands", State.PAUSED)  # it might not hear a stop either
LATE_RADIO = Reason(
    f"its neighbours' messages come later than `estimator.window`, by default {LONGEST_DELAY:g} s, so it "
    "stands. Check the network and the clocks",
    State.PAUSED,
)
LOSSY_RADIO = Reason(
    "it misses too many messages to know where its neighbours are, so it stands. Check the network",
    State.UNCERTAIN,
)
HALTED = Reason("another robot's failed check stops the swarm", State.PAUSED)
UNDECIDED = Reason("a check has yet to make up its mind", State.PAUSED)
