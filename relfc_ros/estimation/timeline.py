"""Runs a filter so that sightings and commands apply at their own time, in whatever order they come."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from relfc_ros.estimation.base import Verdict
from relfc_ros.estimation.history import History
from relfc_ros.estimation.models.base import RawSightings, joined
from relfc_ros.estimation.turned import Filter
from relfc_ros.sensing.sightings import SAME_TIME, Invalid


class Judged(NamedTuple):
    """A batch of sightings, and what the filter made of it when it was first applied."""

    time: float
    sightings: RawSightings
    verdict: Verdict


class Timeline:
    """Keeps the filter as it was after each recent update, and reruns it from where late data falls.

    It reaches back for `window` seconds, and at most `capacity` updates.
    """

    def __init__(self, prior: Filter, history: History, start: float, window: float, capacity: int) -> None:
        self._history, self._start, self._window, self._capacity = history, start, window, capacity
        # Entry 0 is the oldest state that is kept. The others are updates, in order of time.
        self._times = [-math.inf]
        self._batches: list[list[RawSightings]] = [[]]
        self._judged = [True]
        self._filters = [prior]  # after each entry, for as far as that is still valid
        self._changes: list[tuple[float, Callable[[Filter], None]]] = []  # the recent ones, with their times

    def add_change(self, time: float, change: Callable[[Filter], None]) -> None:
        """Have something done to the filter at `time`, after any sightings of that time."""
        self._changes = [each for each in self._changes if each[0] >= self._times[0]] + [(time, change)]
        self.rerun_after(time)

    def rerun_after(self, time: float) -> None:
        """Note that the motion since `time` has changed."""
        if (changed := time + SAME_TIME) < self._times[-1]:
            del self._filters[max(bisect_right(self._times, changed), 1) :]

    def note_restart(self, robot: int) -> None:
        """Tell the filter that `robot` has begun afresh. That counts from the oldest time that is kept."""
        self._filters[:] = [self._filters[0].copy()]
        self._filters[0].restart(robot)

    def add_sightings(self, time: float, sightings: RawSightings) -> None:
        """Queue sightings made at `time` for `advance` to apply. Raises Invalid if they are too old."""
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

    def advance(self, now: float) -> tuple[Filter, list[Judged]]:
        """The filter with all data so far, predicted to `now`, and the verdicts that are new.

        The caller must not change that filter.
        """
        times, filters, judged = self._times, self._filters, []
        for index in range(len(filters), len(times)):
            updated = self._predicted(index - 1, times[index])
            sightings = joined(self._batches[index])
            self._batches[index] = [sightings]
            verdict = updated.update(self._history.with_bodies(times[index], sightings))
            filters.append(updated)
            if not self._judged[index]:
                self._judged[index] = True
                judged.append(Judged(times[index], sightings, verdict))
        self._forget(now - self._window - 2 * SAME_TIME)
        return filters[-1] if now - times[-1] <= SAME_TIME else self._predicted(len(times) - 1, now), judged

    def _predicted(self, index: int, end: float) -> Filter:
        predicted, start = self._filters[index].copy(), self._times[index]
        if start == -math.inf:
            start = self._start
        if end - start > SAME_TIME:
            predicted.predict(self._history.motion(start, end))
        for time, change in self._changes:
            if start <= time < end:
                change(predicted)
        return predicted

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
        self._history.forget_before(times[0])
