"""Reads one bag, or several robots' separate bags, as a log."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from relfc_ros.agent import topics
from relfc_ros.agent.peers import Seen
from relfc_ros.errors import InputError
from relfc_ros.logs.alignment import SAMPLES, Alignment
from relfc_ros.logs.bag_scenario import choose_scenario
from relfc_ros.logs.bag_topics import BagTopics
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.events import Event, Log, Moved, Sensed, in_order
from relfc_ros.logs.truth import framed
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.loader import Overrides

_REORDER, _REORDER_EACH = 4000, 200  # events that are held to sort them: at least, and for each robot
_WALL_CLOCK = 1e8  # s. Later times are dates; earlier ones count from the start of a simulation.


class BagLog(Log):
    """A log read from one or more bags, merged and put on one clock.

    `source` is a scenario to use instead of the recorded one, and `overrides` change single settings.
    """

    def __init__(self, paths: Sequence[Path], source: str | Path | None, overrides: Overrides) -> None:
        super().__init__()
        self.name = ", ".join(map(str, paths))
        with ExitStack() as opened:
            self.bags = [opened.enter_context(Bag(path)) for path in paths]
            self.notes += [warning for bag in self.bags for warning in bag.warnings]
            self.scenario, self._recorded = choose_scenario(self, self.bags, source, overrides)
            self.recorded_kind = (self._recorded or self.scenario).settings.estimator.kind
            self._alignment = self._survey()
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def events(self) -> Iterator[Event]:
        names = self.scenario.names

        def on_late(event: Event) -> None:
            self.dropped[f"{type(event).__name__.lower()} events: recorded far out of order"] += 1

        ordered = in_order(self._arrivals(), max(_REORDER, _REORDER_EACH * len(names)), on_late)
        return framed(ordered, len(names), self.scenario.dimension)

    def _survey(self) -> Alignment | None:
        """Sample the start of each bag, and return the alignment of their clocks.

        Returns None if the stamps are simulated time, about which wall-clock receive times say nothing.
        """
        chosen = BagTopics(self, self.bags, self._recorded)
        alignment = Alignment(self.scenario.names, [str(bag.path) for bag in self.bags], self.note)
        is_simulated = any(topic in bag.topics for bag in self.bags for topic in (topics.TRUTH, "/clock"))
        latest = 0.0
        for index, bag in enumerate(self.bags):
            for topic, received, event in self._first_events(bag, chosen, alignment):
                alignment.sample(index, topic, received, event)
                latest = max(latest, event.time)
        self.is_playable = chosen.is_native and len(self.bags) == 1 and not self.bags[0].warnings
        if is_simulated and latest < _WALL_CLOCK < min(bag.start for bag in self.bags) * 1e-9:
            return None
        alignment.conclude()
        self.is_playable &= not alignment.is_needed
        pairs = list(zip(self.bags, alignment.bag_offsets))
        last_start = max(bag.start * 1e-9 - offset for bag, offset in pairs)
        if last_start > min(bag.end * 1e-9 - offset for bag, offset in pairs):
            self.note("The bags share no moment. Are they all of one run?")
        return alignment

    def _first_events(
        self, bag: Bag, chosen: BagTopics, alignment: Alignment
    ) -> Iterator[tuple[str, float, Event]]:
        """Yield (topic, receive time in s, event) for the first messages of each topic.

        After those, every tenth input of a robot is read until it has echoed each neighbour often enough.
        """
        wanted = {topic for topic in chosen.readers if topic in bag.topics and bag.topics[topic].count}
        counts: Counter[str] = Counter()
        for topic, time, data in bag.messages(set(wanted)):
            counts[topic] += 1
            if topic in wanted and (counts[topic] <= 2 * SAMPLES or counts[topic] % 10 == 0):
                yield from (
                    (topic, time * 1e-9, event) for event in self._read(bag, chosen, topic, time, data)
                )
                robot = chosen.inputs.get(topic)
                is_echoed = robot is None or alignment.has_echoes(robot, self.scenario.neighbours[robot])
                if (counts[topic] >= 2 * SAMPLES and is_echoed) or counts[topic] == bag.topics[topic].count:
                    wanted.remove(topic)
                    if not wanted:
                        return

    def _arrivals(self) -> Iterator[Event]:
        """Yield the events on one clock, in the order in which they were received."""
        self.dropped = Counter()
        chosen, alignment = BagTopics(self, self.bags, self._recorded), self._alignment
        if alignment:
            alignment.restart()
        seen: dict[str, Seen] = defaultdict(lambda: Seen(256))
        streams = [self._messages(index, chosen) for index in range(len(self.bags))]
        for arrival, index, topic, time, data in heapq.merge(*streams):
            for event in self._read(self.bags[index], chosen, topic, time, data, seen[topic]):
                if alignment:
                    event = alignment.aligned(index, topic, arrival, event)
                    yield event._replace(delay=arrival - event.time) if isinstance(event, Sensed) else event
                elif event.time:
                    yield event
                else:
                    self.dropped[f"{topic}: no stamp, in a bag of simulated time"] += 1
        for name, bridge in chosen.bridges.items():
            self.dropped.update({f"{name}'s driver: {reason}": n for reason, n in bridge.dropped.items()})

    def _messages(self, index: int, chosen: BagTopics) -> Iterator[tuple[float, int, str, int, bytes]]:
        offset = self._alignment.bag_offsets[index] if self._alignment else 0.0
        for topic, time, data in self.bags[index].messages(chosen.readers):
            yield time // 10**9 + time % 10**9 * 1e-9 - offset, index, topic, time, data

    def _read(
        self, bag: Bag, chosen: BagTopics, topic: str, time: int, data: bytes, seen: Seen | None = None
    ) -> list[Event]:
        """Decode one message into events.

        A message that cannot be used is counted in `dropped`. One that is already in `seen`, as when two bags
        recorded it, is skipped.
        """
        try:
            message = bag.decode(topic, data)
        except InputError:
            if not bag.can_decode(topic):
                raise
            self.dropped[f"{topic}: corrupt, or of another version of its type"] += 1
            return []
        try:
            events = [event for read in chosen.readers[topic] for event in read(message, time * 1e-9)]
        except Invalid as reason:
            self.dropped[f"{topic}: {reason}"] += 1
            return []
        if seen and events and events[0].time:
            first = events[0]
            try:
                seen.add((first.time, first.sequence if isinstance(first, Moved) else hash(data)))
            except Invalid as reason:
                self.dropped[f"{topic}: {reason}"] += len(self.bags) == 1
                return []
        return events
