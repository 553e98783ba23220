"""Reads one bag, or several robots' separate bags, as a log."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from itertools import islice
from pathlib import Path

from relfc_ros.errors import InputError
from relfc_ros.logs.bag_logs.frozen_yaw import frozen_stretches
from relfc_ros.logs.bag_logs.naming import NamingSwarm
from relfc_ros.logs.bag_logs.scenario import choose_scenario
from relfc_ros.logs.bag_logs.topics import BagTopics
from relfc_ros.logs.bags.files import recordings
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.clocks.alignment import SAMPLES, Alignment, Arrival
from relfc_ros.logs.clocks.simulated_time import simulated_time
from relfc_ros.logs.clocks.stamp_survey import in_seconds
from relfc_ros.logs.clocks.teleports import between_teleports, with_teleports
from relfc_ros.logs.events import Event, Log, Moved, Sensed, in_order, order
from relfc_ros.logs.truth import framed
from relfc_ros.sensing.clocks import Seen
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.loader import Overrides

_REORDER, _REORDER_EACH = 4000, 200  # events that are held to sort them: at least, and for each robot
_NOBODY_NAMED = (
    "No blob in the scans could be named. That takes robots that move in sight of each other, and the right "
    "`sensor.diameter` and `laser.mount`."
)


class BagLog(Log):
    """A log read from one or more bags, merged and put on one clock.

    `source` is a scenario to use instead of the recorded one, and `overrides` change single settings.
    """

    def __init__(self, paths: Sequence[Path], source: str | Path | None, overrides: Overrides) -> None:
        super().__init__()
        self.name = ", ".join(map(str, paths))
        with ExitStack() as opened:
            self.bags = [opened.enter_context(Bag(*files)) for files in recordings(paths)]
            for warning in (warning for bag in self.bags for warning in bag.warnings):
                self.note(warning)
            self.scenario, self._recorded = choose_scenario(self, self.bags, source, overrides)
            self.recorded_kind = (
                self.recorded_kind or (self._recorded or self.scenario).settings.estimator.kind
            )
            chosen = BagTopics(self, self.bags, self._recorded)
            self._frozen = frozen_stretches(self.bags, chosen.headings)
            chosen.mend_yaws(self._frozen)
            self._timing = simulated_time(self, self.bags, chosen.readers) or self._align(chosen)
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def events(self) -> Iterator[Event]:
        names, ordered = self.scenario.names, self._ordered(with_scans=False)
        if any(sensor.is_laser for sensor in self.scenario.settings.all_sensors):
            ordered = heapq.merge(ordered, self._named, key=order)
        if self._timing.resets:
            ordered = with_teleports(self, ordered, self._timing.resets)
        for run in between_teleports(ordered):  # no true position is interpolated across one
            yield from framed(run, len(names), self.scenario.dimension)

    def unbroken_events(self) -> Iterator[Event]:
        if not self._timing.resets:
            return self.events()
        return next(islice(between_teleports(self.events()), self._longest_run, None), iter(()))

    def _ordered(self, with_scans: bool) -> Iterator[Event]:
        def on_late(event: Event) -> None:
            self.dropped[f"{type(event).__name__.lower()} events: recorded far out of order"] += 1

        capacity = max(_REORDER, _REORDER_EACH * len(self.scenario.names))
        return in_order(self._arrivals(with_scans), capacity, on_late)

    @cached_property
    def _named(self) -> list[Sensed]:
        """What the lasers have sighted. Finding it takes a reading of the whole log."""
        swarm = NamingSwarm(self.scenario)
        named = sorted(swarm.sightings(self._ordered(with_scans=True)), key=order)
        for agent in swarm.agents:
            for reason, count in agent.inbox.dropped.items():
                self.note(f"In naming the blobs, {agent.plan.name} dropped {count} messages: {reason}.")
        if not any(each.measurement.neighbours for each in named):
            self.note(_NOBODY_NAMED)
        return named

    @cached_property
    def _longest_run(self) -> int:
        """The number of the run with the most events. Finding it takes a reading of the whole log."""
        counts = [sum(1 for _ in run) for run in between_teleports(self.events())]
        return counts.index(max(counts)) if counts else 0

    def _align(self, chosen: BagTopics) -> Alignment:
        """Sample the start of each bag of real robots, and return the alignment of their clocks."""
        alignment = Alignment(self, [str(bag.path) for bag in self.bags])
        for index in range(len(self.bags)):
            for topic, received, event in self._first_events(index, chosen, alignment):
                alignment.sample(index, topic, received, event)
        alignment.conclude()
        pairs = list(zip(self.bags, alignment.bag_offsets))
        last_start = max(bag.start * 1e-9 - offset for bag, offset in pairs)
        if last_start > min(bag.end * 1e-9 - offset for bag, offset in pairs):
            self.note("The bags share no moment. Are they all of one run?")
        return alignment

    def _first_events(
        self, index: int, chosen: BagTopics, alignment: Alignment
    ) -> Iterator[tuple[str, float, Event]]:
        """Yield (topic, receive time in s, event) for the first messages of each topic.

        After those, every tenth input of a robot is read until it has echoed each neighbour often enough.
        """
        bag = self.bags[index]
        wanted = {topic for topic in chosen.readers if topic in bag.topics and bag.topics[topic].count}
        counts: Counter[str] = Counter()
        for topic, time, data in bag.messages(set(wanted)):
            counts[topic] += 1
            if topic in wanted and (counts[topic] <= 2 * SAMPLES or counts[topic] % 10 == 0):
                arrival = alignment.arrival(index, time * 1e-9)
                for event in self._read(bag, chosen, topic, arrival, data):
                    yield topic, arrival.received, event
                robot = chosen.inputs.get(topic)
                is_echoed = robot is None or alignment.has_echoes(robot, self.scenario.neighbours[robot])
                if (counts[topic] >= 2 * SAMPLES and is_echoed) or counts[topic] == bag.topics[topic].count:
                    wanted.remove(topic)
                    if not wanted:
                        return

    def _arrivals(self, with_scans: bool) -> Iterator[Event]:
        """Yield the events on one clock, in the order in which they were received."""
        self.dropped = Counter()
        chosen = BagTopics(self, self.bags, self._recorded, with_scans)
        chosen.mend_yaws(self._frozen)
        self._timing.restart()
        seen: dict[str, Seen] = defaultdict(lambda: Seen(256))
        streams = [self._messages(index, chosen) for index in range(len(self.bags))]
        for arrival, index, topic, data in heapq.merge(*streams):
            events = self._read(self.bags[index], chosen, topic, arrival, data)
            if events and (first := events[0]).time:  # a message that two bags recorded counts once
                run = self._timing.run_of(index, first.time, arrival.received)
                identity = first.sequence if isinstance(first, Moved) else hash(data)
                try:
                    seen[topic].add((run, first.time, identity))
                except Invalid as reason:
                    self.dropped[f"{topic}: {reason}"] += len(self.bags) == 1
                    continue
            yield from (self._timing.aligned(index, topic, arrival, event) for event in events)
        for driver, bridge in chosen.bridges.items():
            self.dropped.update({f"{driver}: {reason}": n for reason, n in bridge.dropped.items()})

    def _messages(self, index: int, chosen: BagTopics) -> Iterator[tuple[Arrival, int, str, bytes]]:
        for topic, time, data in self.bags[index].messages(chosen.readers):
            yield self._timing.arrival(index, in_seconds(time)), index, topic, data

    def _read(self, bag: Bag, chosen: BagTopics, topic: str, arrival: Arrival, data: bytes) -> list[Event]:
        """Decode one message into events. One that cannot be used is counted in `dropped`."""
        try:
            message = bag.decode(topic, data)
        except InputError:
            if not bag.can_decode(topic):
                raise
            self.dropped[f"{topic}: corrupt, or of another version of its type"] += 1
            return []
        try:
            return chosen.events(topic, message, arrival.reading)
        except Invalid as reason:
            self.dropped[f"{topic}: {reason}"] += 1
            return []
