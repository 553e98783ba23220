"""Statistics of a log that do not depend on the filter: sightings, gaps, rates, delays and robots' states."""

import heapq
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.logs.events import Event, Moved, Reset, Sensed
from relfc_ros.scenario.scenario import Scenario

SHORTEST_GAP = 1.0  # s
_FEWEST_STEPS = 10
_KEPT_GAPS = 5  # of each stream
_GAP_INTERVALS = 8  # a gap is at least this many of its stream's usual intervals


@dataclass(slots=True)
class Rhythm:
    """The timing of one stream of messages (count, delays and longest gaps), kept in bounded memory."""

    last: float  # at first, the start of the log
    count: int = 0
    delays: float = 0.0  # their sum, over `timed` messages
    timed: int = 0
    longest_gap: float = 0.0
    _longest: list[tuple[float, float]] = field(default_factory=list)  # a heap of length and beginning

    def add(self, time: float, delay: float | None = None) -> None:
        """Record a message at `time`, with its delay if that is known. Both are in s."""
        gap = time - self.last
        if gap > self.longest_gap:
            self.longest_gap = gap
        if gap > SHORTEST_GAP:
            keep = heapq.heappush if len(self._longest) < _KEPT_GAPS else heapq.heappushpop
            keep(self._longest, (gap, self.last))
        self.last, self.count = time, self.count + 1
        if delay is not None:
            self.delays, self.timed = self.delays + delay, self.timed + 1

    @property
    def mean_delay(self) -> float:
        return self.delays / self.timed if self.timed else math.nan

    def gaps(self, start: float, end: float) -> list[tuple[float, float]]:
        """Return the longest silences that are unusual for this stream, as (from, to) in s after `start`."""
        silences = [*self._longest, (end - self.last, self.last)]
        usual = (end - start - sum(length for length, _ in silences)) / max(self.count - len(silences), 1)
        least = max(SHORTEST_GAP, _GAP_INTERVALS * usual)
        unusual = sorted((silence for silence in silences if silence[0] > least), reverse=True)
        return [(since - start, since + length - start) for length, since in unusual]


class LogStatistics:
    """Accumulates the timing of a log's sightings, inputs and radio links, and the robots' states.

    Edges are numbered as in `Scenario.directed_edges`.
    """

    def __init__(self, scenario: Scenario, start: float) -> None:
        self.start = self.end = start
        self.edges = {(a, b): edge for edge, (a, b) in enumerate(scenario.directed_edges.T.tolist())}
        self.first_edges = np.cumsum([0, *map(len, scenario.neighbours)]).tolist()  # of each observer
        self.sighted = np.zeros(len(self.edges), dtype=bool)  # so far
        self.scored = self.sighted.copy()  # those sighted since the filters last began afresh
        self.sightings = [Rhythm(start) for _ in self.edges]
        carried = [(robot, sensor) for robot, own in enumerate(scenario.robots) for sensor in own.carried]
        self.reports = {ends: Rhythm(start) for ends in carried}  # by robot and sensor
        self.inputs = [Rhythm(start) for _ in scenario.names]  # numbered messages only
        self.unrecorded = [0] * len(scenario.names)  # inputs that are missing from the sequence
        self.links: dict[tuple[int, int], Rhythm] = defaultdict(lambda: Rhythm(start))  # receiver, sender
        self.states: list[Counter[int]] = [Counter() for _ in scenario.names]  # steps in each
        self.entered: dict[tuple[int, int], float] = {}  # robot, state -> when it was first in it
        self._sequences = [0] * len(scenario.names)
        self._neighbours = scenario.neighbours
        self._serves_both_ends = scenario.settings.starts_from_ranges or scenario.settings.sensors_differ

    def step_rate(self, robot: int) -> float:
        """Return a robot's control rate in Hz, not counting gaps; NaN if it has too few numbered inputs."""
        inputs = self.inputs[robot]
        if inputs.count < _FEWEST_STEPS:
            return math.nan
        first = min(self.entered[robot, state] for state in self.states[robot]) - self.start
        last = inputs.last - self.start
        gaps = sum(end - start for start, end in inputs.gaps(self.start, inputs.last) if start >= first)
        return (inputs.count + self.unrecorded[robot] - 1) / (last - first - gaps or math.nan)

    def take(self, event: Event, batches: list[RawSightings]) -> None:
        """Record an event. `batches` is what `Readings.take` returned for it."""
        if isinstance(event, Moved):
            if event.sequence is not None:
                self._note_input(event, event.sequence)
        elif isinstance(event, Sensed):
            self._note_sightings(event, batches)
        elif isinstance(event, Reset):  # each edge counts again from its next sighting
            self.scored[:] = False

    def _note_sightings(self, event: Sensed, batches: list[RawSightings]) -> None:
        first = self.first_edges[event.robot] - 1
        self.reports[event.robot, event.measurement.sensor].add(event.time)
        for batch in batches:
            for target in batch.targets:
                rhythm = self.sightings[first + target]
                if not (rhythm.count and self.scored[first + target]):
                    edges = [first + target]
                    if self._serves_both_ends:
                        edges.append(self.edges[self._neighbours[event.robot][target - 1], event.robot])
                    self.sighted[edges] = self.scored[edges] = True
                rhythm.add(event.time, event.delay)

    def _note_input(self, event: Moved, sequence: int) -> None:
        """Record a numbered input's timing, the robot's state and its link delays."""
        time, robot, _, _, state, echoes, *_ = event
        if self.inputs[robot].count:
            self.unrecorded[robot] += max(sequence - self._sequences[robot] - 1, 0)
        self._sequences[robot] = sequence
        self.inputs[robot].add(time)
        self.states[robot][state] += 1
        self.entered.setdefault((robot, state), time)
        for sender, sent, arrival in echoes:
            link = self.links[robot, sender]
            if arrival > link.last or not link.count:
                link.add(arrival, arrival - sent)
