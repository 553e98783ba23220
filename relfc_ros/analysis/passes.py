"""Begins a pass over a log's events, and lets several fits gather their data in one such pass."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Protocol

from relfc_ros.analysis.readings import Readings
from relfc_ros.errors import InputError
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.logs.events import Event, Log


def started_events(log: Log, across_resets: bool = False) -> tuple[float, Iterator[Event]]:
    """Return the time of a log's first event, and its events. Raises InputError if it has none.

    Unless `across_resets`, they are its `unbroken_events`.
    """
    events = log.events() if across_resets else log.unbroken_events()
    if (first := next(events, None)) is None:
        raise no_sightings(log, log.dropped)
    return first.time, chain([first], events)


def no_sightings(log: Log, dropped: Counter[str]) -> InputError:
    """Build the error for a log with no usable sighting, listing the commonest causes in `dropped`."""
    causes = "; ".join(f"{count:,} of {what}" for what, count in (+dropped).most_common(5))
    remedy = f"Left out: {causes}. Check the scenario against the log." if causes else "No robot saw another."
    remedy += " If the readings are in mm or cm, set bridge.length_unit." * ("max_range" in causes)
    return InputError(f"{log.name} has no sighting that can be used. {remedy}")


class Gatherer(Protocol):
    """Collects what a fit needs from the start of a log."""

    def take(self, event: Event, batches: list[RawSightings]) -> bool:
        """Take an event with its valid sightings, and return whether that is enough."""

    def finish(self) -> None:
        """Turn what was taken into arrays."""


class Pass:
    """One reading of a log's longest unbroken run, with no filter."""

    def __init__(self, log: Log) -> None:
        self.log, self.readings = log, Readings(log.scenario)
        self.start, self._events = started_events(log)

    @property
    def dropped(self) -> Counter[str]:
        """The messages that were left out so far, by place and reason."""
        return self.log.dropped + self.readings.dropped

    def fill(self, *gatherers: Gatherer) -> None:
        """Read until each gatherer has enough, or the log ends."""
        waiting = gatherers
        for event in self._events:
            batches = self.readings.take(event)
            for gatherer in waiting:
                if gatherer.take(event, batches):
                    gatherer.finish()
                    waiting = tuple(other for other in waiting if other is not gatherer)
            if not waiting:
                return
        for gatherer in waiting:
            gatherer.finish()
