"""Cuts a log into steps to replay to live agents, and scores the estimates that they answer with."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from relfc_ros.analysis.log_statistics import LogStatistics
from relfc_ros.analysis.passes import started_events
from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.scores import PublishedEstimates
from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.events import RESET_SEQUENCE, Estimated, Event, Log, Moved, Reset, Sensed, Truth, restored
from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.simulation.step_times import EPOCH

LARGEST_STEP = 16  # events of one kind and robot, after which a step ends at the next change of time


class ReplayStep(NamedTuple):
    """One step of a replay: the agents take `events`, and then answer with their estimates at `time`."""

    time: float
    events: list[Event]
    truth: Truth | None

    @property
    def size(self) -> int:
        """The largest number of messages that the step puts on any one topic."""
        return max(Counter((type(event), event.robot) for event in self.events).values(), default=1)


def events_from(log: Log, start: float) -> Iterator[Event]:
    """Yield the events to replay, from `start` seconds into the log, on a clock that begins at EPOCH.

    The input that each robot was holding at that time comes first. A measurement that carries its own heading
    is preceded by a `Turned` event. A `Reset` goes as an input. Recorded estimates are left out.
    """
    first, events = started_events(log, across_resets=True)
    begin, last, held = first + start, first, {}
    for event in events:
        if event.time >= begin - SAME_TIME:
            break
        last = event.time
        if isinstance(event, Moved) and event.sequence is None:
            held[event.robot] = event._replace(time=begin)
    else:
        raise InputError(f"the start, {start:g} s, is past the end of {log.name}, at {last - first:.6g} s.")
    for later in chain(held.values(), [event], events):
        shifted = later._replace(time=later.time - begin + EPOCH)
        if isinstance(shifted, Sensed) and shifted.turn:
            yield shifted.turn
        if isinstance(shifted, Reset):
            yield Moved(shifted.time, 0, [0.0] * log.scenario.dimension, RESET_SEQUENCE)
        elif not isinstance(shifted, Estimated):
            yield shifted


def steps(events: Iterator[Event], period: float) -> Iterator[ReplayStep]:
    """Group events into steps that end at each ground-truth frame, or else about every `period` seconds."""
    gathered: list[Event] = []
    counts: Counter[tuple[type, int]] = Counter()
    ended, is_full = -math.inf, False
    for event in events:
        if gathered and event.time > (now := gathered[-1].time) + SAME_TIME:  # noqa: SIM102
            if is_full or now - ended >= period - SAME_TIME:
                yield ReplayStep(now, gathered, None)
                gathered, counts, ended, is_full = [], Counter(), now, False
        if isinstance(event, Truth):
            yield ReplayStep(event.time, gathered, event)
            gathered, counts, ended, is_full = [], Counter(), event.time, False
        else:
            gathered.append(event)
            counts[type(event), event.robot] += 1
            is_full |= counts[type(event), event.robot] >= LARGEST_STEP
    if gathered:
        yield ReplayStep(gathered[-1].time, gathered, None)


class ReplayScorer:
    """Scores the agents' answers as `Evaluation` scores a rerun. Each agent answers every step, in order."""

    def __init__(self, log: Log) -> None:
        self._readings = Readings(log.scenario)
        self._statistics = LogStatistics(log.scenario, EPOCH)
        self._published = PublishedEstimates(self._statistics.edges, log.scenario.dimension, EPOCH)
        # Each with its true vectors, and the edges that were sighted by then.
        self._open: deque[tuple[ReplayStep, Array | None, Array]] = deque()
        self._answers: list[deque[Estimated]] = [deque() for _ in log.scenario.names]
        self.answered = 0  # steps
        self.unanswered = 0  # the sum of the other steps' `size`

    @property
    def dropped(self) -> Counter[str]:
        """The counts of measurements that could not be used, by robot and reason."""
        return self._readings.dropped

    def expect(self, step: ReplayStep) -> None:
        """Register a step that is being sent to the agents, and that each must answer."""
        for event in map(restored, step.events):
            self._statistics.take(event, self._readings.take(event))
        truth = self._readings.true_vectors(step.truth) if step.truth else None
        self._open.append((step, truth, self._statistics.scored.copy()))
        self.unanswered += step.size

    def take(self, answer: Estimated) -> None:
        """Take one agent's answer, and score any step that every agent has now answered."""
        self._answers[answer.robot].append(answer)
        while self._open and all(self._answers):
            step, truth, sighted = self._open.popleft()
            for _, robot, targets, estimate in [answers.popleft() for answers in self._answers]:
                if step.truth:
                    self._published.add(step.time, robot, targets, estimate)
            if truth is not None:
                self._published.compare(step.time, truth, sighted)
            self.answered += 1
            self.unanswered -= step.size

    def summary(self, rejected: Sequence[float]) -> dict[str, Any]:
        """Return the RMSE, the NEES and the total of `rejected`, each agent's count of rejected sightings."""
        figures = self._published.scores.summary()
        return {"rmse": figures["rmse"], "nees": figures["nees"], "rejected": sum(rejected)}
