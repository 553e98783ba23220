"""Runs an estimator so that sightings and commands apply at their own time, in whatever order they come."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from relfc_ros.estimation.base import Estimator, Verdict
from relfc_ros.estimation.learning.motion_history import Heading, MotionHistory
from relfc_ros.estimation.models.base import RawSightings, joined
from relfc_ros.estimation.tags import Tags
from relfc_ros.sensing.sightings import SAME_TIME, Invalid

Judged = Callable[[float, RawSightings, Verdict], None]


class Inputs(Protocol):
    """What a timeline needs of one robot's commands. `InputHistory` describes each member."""

    longest_hold: float

    def add(
        self, time: float, velocity: Sequence[float], sequence: int | None, cruise: Sequence[float] | None, /
    ) -> float: ...

    def displacement(self, start: float, end: float) -> tuple[list[float], float]: ...

    def forget_before(self, time: float) -> None: ...


class Tracker:
    """Keeps the filter as it was after each recent update, and reruns it from where late data falls.

    `inputs` has one history for each of robots 0..M. `on_verdict` is told of each batch of
    sightings once, when it is first applied. At most `capacity` updates are kept.
    `motions` has one history for each robot too, if the filter learns the hardware.
    """

    def __init__(
        self,
        estimator: Estimator,
        inputs: Sequence[Inputs],
        start: float,
        window: float,
        capacity: int,
        on_verdict: Judged,
        tags: Tags | None = None,
        motions: Sequence[MotionHistory] = (),
    ) -> None:
        self.tags, self._motions = tags or Tags(), motions
        self._inputs, self._window, self._capacity, self._on_verdict = inputs, window, capacity, on_verdict
        self._start, self.needs_headings = start, bool(motions)
        # Entry 0 is the oldest state that is kept. The others are updates, in order of time.
        self._times = [-math.inf]
        self._batches: list[list[RawSightings]] = [[]]
        self._judged = [True]
        self._filters = [estimator]  # after each entry, for as far as that is still valid

    def add_input(
        self,
        robot: int,
        time: float,
        velocity: Sequence[float],
        sequence: int | None = None,
        cruise: Sequence[float] | None = None,
        heading: Heading | None = None,
    ) -> None:
        """Record a command of `robot`, as `InputHistory.add` does, and mark later updates to be rerun."""
        changed = self._inputs[robot].add(time, velocity, sequence, cruise) + SAME_TIME
        if self._motions:
            hold = math.inf if sequence is None else self._inputs[robot].longest_hold
            self._motions[robot].add(time, velocity, heading or Heading(math.nan), hold)
        if changed < self._times[-1]:
            del self._filters[max(bisect_right(self._times, changed), 1) :]

    def note_restart(self, robot: int) -> None:
        """Tell the filter that `robot` has begun afresh. That counts from the oldest time that is kept."""
        self._filters[:] = [self._filters[0].copy()]
        self._filters[0].restarted(robot)

    def add_sightings(self, time: float, sightings: RawSightings) -> None:
        """Queue sightings made at `time` for `at` to apply. Raises Invalid if they are too old."""
        index = bisect_right(self._times, time + SAME_TIME)
        if not index:
            raise Invalid("too late")
        previous = index - 1
        is_open = not self._judged[previous] and time - self._times[previous] <= SAME_TIME
        if is_open and self._batches[previous][0].can_join(sightings):
            self._batches[previous].append(sightings)
            return
        self._times.insert(index, time)
        self._batches.insert(index, [sightings])
        self._judged.insert(index, False)
        del self._filters[index:]

    def at(self, now: float) -> Estimator:
        """The filter with all data so far, predicted to `now`. The caller must not change it."""
        times, filters = self._times, self._filters
        for index in range(len(filters), len(times)):
            estimator = self._predicted(index - 1, times[index])
            sightings = joined(self._batches[index])
            self._batches[index] = [sightings]
            verdict = estimator.update_raw(self._with_bodies(times[index], sightings))
            filters.append(estimator)
            if not self._judged[index]:
                self._judged[index] = True
                count = len(sightings.targets)
                self._on_verdict(
                    times[index], sightings, verdict or Verdict([math.nan] * count, [True] * count)
                )
        self._forget(now - self._window - 2 * SAME_TIME)
        return filters[-1] if now - times[-1] <= SAME_TIME else self._predicted(len(times) - 1, now)

    def _predicted(self, index: int, end: float) -> Estimator:
        estimator, start = self._filters[index].copy(), self._times[index]
        if start == -math.inf:
            start = self._start
        if end - start > SAME_TIME:
            flat: list[float] = []
            doubts = []
            for history in self._inputs:
                moved, doubt = history.displacement(start, end)
                flat += moved
                doubts.append(doubt)
            moves = np.array(flat).reshape(len(doubts), -1)
            terms = np.array([each.between(start, end) for each in self._motions]) if self._motions else None
            estimator.predict_raw(end - start, moves, np.array(doubts) if any(doubts) else None, terms)
        return estimator

    def _with_bodies(self, time: float, sightings: RawSightings) -> RawSightings:
        """The sightings, with how their robots were turned at the time."""
        sightings = self.tags.applied(time, sightings)
        if not self._motions:
            return sightings
        yaws = {robot: self._motions[robot].yaw_at(time) for robot in set(sightings.observers)}
        return replace(sightings, headings=np.array([yaws[robot] for robot in sightings.observers]))

    def _forget(self, horizon: float) -> None:
        """Fold all that is older than `horizon` into entry 0. It does so in lots, which is cheaper."""
        times = self._times
        oldest = max(times[0], self._start)
        if horizon - oldest < self._window / 2 and len(times) <= self._capacity:
            return
        index = max(bisect_right(times, horizon) - 1, len(times) - self._capacity, 0)
        if times[index] < horizon:
            self._filters[index], times[index] = self._predicted(index, horizon), horizon
        del times[:index], self._batches[:index], self._judged[:index], self._filters[:index]
        for history in self._inputs:
            history.forget_before(times[0])
        for motion in self._motions:
            motion.forget_before(times[0])
