"""The events that make up a log, their order, and the base class of logs.

Robots are numbered as in the scenario, and times are in s on one clock.
"""

import heapq
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, get_args

from relfc_ros.agent.broadcast import State
from relfc_ros.arrays import Array
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Calls
from relfc_ros.estimation.base import Estimate
from relfc_ros.logs.notes import merged
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import SAME_TIME, Measurement


class Turned(NamedTuple):
    """A robot's orientation (roll, pitch and yaw, in rad), as its heading source gives it."""

    time: float
    robot: int
    rpy: tuple[float, float, float]
    rate: float | None = None  # at which the yaw turns until the next such event, where the log says so


class Sensed(NamedTuple):
    """A robot's measurement of other robots at one moment."""

    time: float
    robot: int
    measurement: Measurement
    delay: float | None = None  # in s, from its stamp until it was recorded

    @property
    def turn(self) -> Turned | None:
        """The robot's orientation, if the measurement carries a heading of its own."""
        heading = self.measurement.heading
        return None if heading is None else Turned(self.time, self.robot, (0.0, 0.0, heading))


class Raw(NamedTuple):
    """A scan or an attitude as a driver gave it. A bag's log makes `Sensed` of these, and gives out none."""

    time: float
    robot: int
    message: Scan | Attitude
    delay: float | None = None  # as in `Sensed`


class Moved(NamedTuple):
    """A robot's velocity from `time` on, in m/s in the common frame, or else along its own axes."""

    time: float
    robot: int
    velocity: Sequence[float]
    sequence: int | None = None  # without one it holds until the next, and no message counts as lost
    state: int = State.ACTIVE
    #: For each neighbour heard so far: its number, its last stamp that had arrived here, and when.
    echoes: Sequence[tuple[int, float, float]] = ()
    heading: float | None = None  # by which the velocity was turned, if it comes from odometry
    members: tuple[Calls, Roster] | None = None  # as the robot knew them, if any differ from the start


class Estimated(NamedTuple):
    """The estimate of its `targets` that a robot published at the time."""

    time: float
    robot: int
    targets: tuple[int, ...]
    estimate: Estimate


class Located(NamedTuple):
    """One robot's true position, and perhaps its yaw. `truth.framed` gathers these into `Truth`."""

    time: float
    robot: int
    position: Sequence[float]
    yaw: float = math.nan
    height: float = math.nan  # which a 2-D `position` leaves out


class Truth(NamedTuple):
    """A ground-truth frame: the true positions of the whole swarm at one time, in m."""

    time: float
    robot: int  # always 0
    positions: Array  # (N, D); NaN for a robot whose position is unknown
    yaws: Array | None = None  # (N,), in rad, likewise
    heights: Array | None = None  # (N,), likewise


class Reset(NamedTuple):
    """A simulator has put the robots somewhere else, so all that the filters knew is void."""

    time: float
    robot: int = 0  # always


#: The sequence number of a `Moved` that stands for a `Reset` in a replay, whose steps carry only inputs.
RESET_SEQUENCE = -1

Event = Reset | Turned | Raw | Sensed | Moved | Estimated | Located | Truth
_RANKS = {kind: rank for rank, kind in enumerate(get_args(Event))}
_LEEWAYS = [share * SAME_TIME for share in (-0.9, -0.9, 0.0, 0.0, 0.0, 0.9, 0.9, 0.9)]  # by rank


def restored(event: Event) -> Event:
    """The `Reset` for which an input of a replay stands, or else the event itself."""
    return Reset(event.time) if isinstance(event, Moved) and event.sequence == RESET_SEQUENCE else event


def order(event: Event) -> tuple[float, int, int]:
    """Return an event's sort key. At the same time, give or take rounding, causes come before effects."""
    rank = _RANKS[type(event)]
    return event.time + _LEEWAYS[rank], rank, event.robot


def in_order(events: Iterable[Event], capacity: int, on_late: Callable[[Event], None]) -> Iterator[Event]:
    """Sort a stream in which no event is more than `capacity` places late. `on_late` gets any that is."""
    waiting: list[tuple[float, int, int, int, Event]] = []
    passed = -float("inf")
    for number, event in enumerate(events):
        if event.time < passed - 2 * SAME_TIME:
            on_late(event)
        elif len(waiting) < capacity:
            heapq.heappush(waiting, (*order(event), number, event))
        else:
            passed, _, _, _, earliest = heapq.heappushpop(waiting, (*order(event), number, event))
            yield earliest
    yield from (entry[-1] for entry in sorted(waiting))


class Log(ABC):
    """The base class of logs: a recorded run's scenario and events.

    Use it as a context manager, inside which `events` may be read any number of times.
    """

    name: str
    scenario: Scenario
    recorded_kind: str | None = None  # the estimator that the robots ran

    def __init__(self) -> None:
        self._notes: dict[str, None] = {}  # in the order in which they were made
        self.dropped: Counter[str] = Counter()  # in the last reading: messages, by place and reason

    def __enter__(self) -> "Log":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027
        """Remove any temporary files."""

    @property
    def notes(self) -> list[str]:
        """What was assumed, shifted or found damaged. Notes that say the same of many things are merged."""
        return merged(self._notes)

    def note(self, text: str) -> None:
        """Add a sentence for the user to `notes`, unless it is there already."""
        self._notes[text] = None

    @abstractmethod
    def events(self) -> Iterator[Event]:
        """Yield all the events, sorted by `order`. True positions come as `Truth`, never as `Located`."""

    def unbroken_events(self) -> Iterator[Event]:
        """The events of the longest run that no `Reset` breaks, for a fit that compares distant times."""
        return self.events()
