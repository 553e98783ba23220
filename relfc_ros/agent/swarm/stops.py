"""The record of stops that robots share. Stop.msg describes an entry.

Each stop has an identity, and a clear names the stops that it releases. Records are merged by taking the
higher of each count, so the order, loss or repetition of messages cannot undo a stop.
"""

from collections.abc import Iterable
from typing import NamedTuple

_REPEAT_GAP = 1.2  # s. `ros2 topic pub` repeats once a second.
_LAST_NUMBER = 2**32 - 1


class Stop(NamedTuple):
    """The stops that one node has latched since it started, and how many of them have been cleared."""

    robot: str
    boot_id: int
    issued: int
    cleared: int

    @property
    def as_cleared(self) -> "Stop":
        """The clear that names these stops, and no later ones."""
        return self._replace(cleared=self.issued)


class StopRecord:
    """Every stop that one node knows of. `robot` and `boot_id` name the ones that it latches itself."""

    def __init__(self, robot: str, boot_id: int) -> None:
        self._own = (robot, boot_id)
        self._stops: dict[tuple[str, int], Stop] = {}
        self._heard = 0  # messages on /formation/stop
        self._recent_clears: dict[int, float] = {}  # when each came, by its sequence number
        self.issued = self.cleared = 0  # over all nodes

    @property
    def stops(self) -> list[Stop]:
        return list(self._stops.values())

    @property
    def is_latched(self) -> bool:
        return self.issued > self.cleared

    @property
    def version(self) -> int:
        """A number that grows with every stop and every clear."""
        return self.issued + self.cleared

    def merge(self, stops: Iterable[Stop]) -> None:
        """Learn another node's record, or a clear."""
        for robot, boot_id, issued, cleared in stops:
            known = self._stops.get((robot, boot_id), Stop(robot, boot_id, 0, 0))
            merged = Stop(robot, boot_id, max(known.issued, issued, cleared), max(known.cleared, cleared))
            if merged != known:
                self._stops[robot, boot_id] = merged
                self.issued += merged.issued - known.issued
                self.cleared += merged.cleared - known.cleared

    def obey(self, stopped: bool, now: float, sequence: int | None = None) -> None:
        """Obey a Bool on /formation/stop. `sequence` is its publisher's count of messages, if that is known.

        True is a new stop, even while another is latched. False names no stop, so it clears those that are
        known when it comes. A publisher that keeps repeating false is still giving that first clear.
        """
        self._heard += 1
        if stopped:
            self._issue()
            return
        sequence = self._heard if sequence is None else sequence
        recent = {number: time for number, time in self._recent_clears.items() if now - time < _REPEAT_GAP}
        if recent.pop(sequence - 1, None) is None:
            self.merge([stop.as_cleared for stop in self.stops])
        self._recent_clears = recent | {sequence: now}

    def _issue(self) -> None:
        while (known := self._stops.get(self._own)) and known.issued == _LAST_NUMBER:
            self._own = (known.robot, known.boot_id + 1)
        self.merge([Stop(*self._own, known.issued + 1 if known else 1, 0)])
