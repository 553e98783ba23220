"""Puts the stamps from several robots' and recorders' clocks on one common clock.

Robots' clocks are tied to each other by the echoes in their inputs. A message from i to j seems to take
dᵢⱼ = delay + θⱼ - θᵢ, so with equal delays both ways θⱼ - θᵢ = (dᵢⱼ - dⱼᵢ) / 2. A bag's receive times are
tied to the inputs in it, and any other topic's stamps to its receive times.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx

from relfc_ros.logs.events import Estimated, Event, Located, Log, Moved, Raw, Sensed, Truth
from relfc_ros.sensing.clocks import ForeignClock

Stream = tuple[int, str, int]  # bag, topic and robot

SAMPLES = 20  # of each stream, and of each link's echoes, among which the quickest is taken
_SLACK = 1e-3  # s by which clocks may differ and still count as one
_PATIENCE = 0.5  # s that a stream's quickest message may take before its clock is doubted
_JUMP = 2.0  # s by which a clock must later fall behind to be followed
_NOTABLE = 0.1  # s


class Arrival(NamedTuple):
    """When a message was recorded, in s."""

    time: float  # on the log's clock
    received: float  # as the bag has it
    reading: float  # as a stamp would give it, for a message that has none


class Alignment:
    """Estimates the clock offsets in a set of bags, and shifts their events onto the swarm's clock.

    Call `sample` with the first events of every stream, then `conclude`, and only then `restart` and
    `aligned`. Each shift is told in the log's notes.
    """

    resets: Sequence[float] = ()  # which only a simulator has

    def __init__(self, log: Log, bags: Sequence[str]) -> None:
        self._log, self._robots, self._bags = log, log.scenario.names, bags
        self._gaps: dict[Stream, float] = {}  # the least of receive time minus stamp
        self._inputs: set[Stream] = set()
        self._on_robot: set[Stream] = set()
        self._own: set[Stream] = set()  # stamped by an agent
        self._echoes: dict[tuple[int, int], list[float]] = defaultdict(list)  # (sender, receiver) -> d
        self._robot_offsets = [0.0] * len(self._robots)
        self.bag_offsets = [0.0] * len(bags)  # how far each one's receive times are ahead
        self._shifts: dict[Stream, float] = {}  # added to stamps
        self._clocks: dict[Stream, ForeignClock] = {}

    def sample(self, bag: int, topic: str, received: float, event: Event) -> None:
        """Record one event's timing. `bag` is its bag's index, and `received` its receive time in s."""
        stream = (bag, topic, event.robot)
        if event.time:
            self._gaps[stream] = min(received - event.time, self._gaps.get(stream, math.inf))
        if not isinstance(event, Located | Truth):
            self._on_robot.add(stream)
        if isinstance(event, Estimated):
            self._own.add(stream)
        if isinstance(event, Moved) and event.sequence and event.time:
            self._inputs.add(stream)
            self._own.add(stream)
            for sender, stamp, arrival in event.echoes:
                if len(lags := self._echoes[sender, event.robot]) < 5 * SAMPLES:
                    lags.append(arrival - stamp)

    def has_echoes(self, robot: int, senders: Sequence[int]) -> bool:
        """Whether enough of the robot's echoes of each of the `senders` have been sampled."""
        return all(len(self._echoes.get((sender, robot), ())) >= SAMPLES for sender in senders)

    def conclude(self) -> None:
        """Work out the offset of every robot, bag and stream from the samples."""
        tied = self._tie_robots()
        for bag, name in enumerate(self._bags):
            inputs = [stream for stream in self._inputs if stream[0] == bag]
            if inputs := [stream for stream in inputs if stream[2] in tied] or inputs:
                _, _, robot = quickest = min(inputs, key=lambda s: self._gaps[s] + self._robot_offsets[s[2]])
                shared = [self._robot_offsets[s[2]] for s in inputs if _is_timely(self._gaps[s])]
                least = self._gaps[quickest] + self._robot_offsets[robot]
                # A recorder on a robot has that robot's clock, which beats a guess that includes a delay.
                same = [offset for offset in shared if _is_timely(least - offset)]
                self.bag_offsets[bag] = max(same, default=least)
                if self.bag_offsets[bag]:
                    difference = _relative(self.bag_offsets[bag])
                    self._log.note(f"The receive times of {name} are {difference} the swarm's clock.")
            elif len(self._bags) > 1:
                self._log.note(f"With no control_input in {name}, the recorders' clocks were taken to agree.")
        for stream, gap in self._gaps.items():
            bag, topic, robot = stream
            shift = -(self._robot_offsets[robot] if stream in self._on_robot else self.bag_offsets[bag])
            lateness = gap - self.bag_offsets[bag] - shift
            if not _is_timely(lateness) and not (stream in self._own and robot in tied):
                shift += lateness
                difference = _relative(-lateness)
                self._log.note(
                    f"The stamps of {topic} are {difference} their receive times, and were shifted."
                )
            self._shifts[stream] = shift

    def restart(self) -> None:
        """Forget the clock jumps that were followed. Call it before each reading of the log."""
        self._clocks = {}

    def arrival(self, bag: int, received: float) -> Arrival:
        """Convert a receive time of the bag with this index."""
        return Arrival(received - self.bag_offsets[bag], received, received)

    def run_of(self, bag: int, stamp: float, received: float) -> int:
        """The number of resets before a stamp."""
        return 0

    def aligned(self, bag: int, topic: str, arrival: Arrival, event: Event) -> Event:
        """Return the event with its times on the swarm's clock. One with no stamp is timed by its arrival."""
        stream = (bag, topic, event.robot)
        if (clock := self._clocks.get(stream)) is None:
            clock = self._clocks[stream] = ForeignClock(_JUMP)
        before = clock.offset
        time = clock.local(event.time and event.time + self._shifts.get(stream, 0.0), arrival.time)
        if abs(clock.offset - before) > _NOTABLE:
            self._log.note(
                f"The stamps of {topic} jump, and from there on were shifted to their receive times."
            )
        if isinstance(event, Moved) and any(offsets := self._robot_offsets):
            own = offsets[event.robot]
            event = event._replace(
                echoes=[(j, sent - offsets[j], got - own) for j, sent, got in event.echoes]
            )
        if isinstance(event, Sensed | Raw):
            return event._replace(time=time, delay=arrival.time - time)
        return event if time == event.time else event._replace(time=time)

    def _tie_robots(self) -> set[int]:
        """Set the robots' offsets θ along a tree of the echoes, taking the median clock as the swarm's.

        Returns the largest group of robots whose clocks the echoes tie together.
        """
        graph = nx.Graph([pair for pair in self._echoes if pair[::-1] in self._echoes])
        groups = sorted(nx.connected_components(graph), key=len)
        offsets = self._robot_offsets
        for group in groups:
            for first, second in nx.bfs_edges(graph, min(group)):
                there, back = min(self._echoes[first, second]), min(self._echoes[second, first])
                offsets[second] = offsets[first] + (
                    0.0 if min(there, back) >= -_SLACK else (there - back) / 2
                )
            middle = statistics.median_low(offsets[robot] for robot in group)
            for robot in sorted(group):
                offsets[robot] = offsets[robot] - middle if abs(offsets[robot] - middle) > _SLACK else 0.0
                if offsets[robot]:
                    name, difference = self._robots[robot], _relative(offsets[robot])
                    self._log.note(
                        f"By the echoes, {name}'s clock is {difference} the swarm's. It was shifted."
                    )
        tied = groups[-1] if groups else set()
        if len(self._bags) > 1 and (loose := sorted({robot for _, _, robot in self._inputs} - tied)):
            names = ", ".join(self._robots[robot] for robot in loose)
            self._log.note(f"No echoes both ways tie the clocks of {names} to the others'. They may be off.")
        return tied


def _is_timely(lateness: float) -> bool:
    return -_SLACK <= lateness <= _PATIENCE


def _relative(offset: float) -> str:
    size = abs(offset)
    amount = (
        f"{size / 86400:,.1f} days" if size > 86400 else f"{size:,.0f} s" if size > 100 else f"{size:.3g} s"
    )
    return f"{amount} {'ahead of' if offset > 0 else 'behind'}"
