"""Tells a new order to arm from one that was being repeated before the agent started."""

from typing import NamedTuple

_LONGEST_GAP = 5.0  # s between two repeats of one order. DDS usually connects a new agent within it too.
_MEASURED = 0.3  # s of repeats that give their rate


class _Repeats(NamedTuple):
    """One publisher's run of trues so far."""

    first: int  # its count of messages at the first that came
    first_sent: float  # by its own clock
    last: float  # when the latest came
    is_new: bool | None  # None until its rate is known


class ArmOrders:
    """Judges each true on /formation/arm, for an agent that began to listen at `start`. Times are in s.

    A publisher counts its messages, so the count and the rate show when it began. Where the RMW gives no
    count, a run of trues is old if it is heard within moments of the start.
    """

    def __init__(self, start: float) -> None:
        self._start, self._heard = start, 0
        self._publishers, self._connected = 0, start  # how many there are, and when one last appeared
        self._runs: dict[int, _Repeats] = {}  # by the count of each one's latest message

    def note_publishers(self, count: int, now: float) -> None:
        """Note how many publishers the topic has. Call it before `is_new`."""
        if count > self._publishers:
            self._connected = now
        self._publishers = count

    def is_new(self, now: float, sent: float, count: int | None) -> bool:
        """Whether a true that came at `now` may arm. `sent` and `count` are by its publisher."""
        self._heard += 1
        number = count or self._heard
        runs = {key: run for key, run in self._runs.items() if now - run.last < _LONGEST_GAP}
        run = runs.pop(number - 1, None) or _Repeats(number, sent, now, self._is_first(now, count))
        if run.is_new is None and sent - run.first_sent > _MEASURED:
            period = (sent - run.first_sent) / (number - run.first)
            run = run._replace(is_new=now - (number - 1) * period > self._start)
        self._runs = runs | {number: run._replace(last=now)}
        return bool(run.is_new)

    def _is_first(self, now: float, count: int | None) -> bool | None:
        """Whether the first true to be heard of a run began it. None if only its rate can tell."""
        if not count:
            return now - self._start > _LONGEST_GAP
        return True if count == 1 or now - self._connected > _LONGEST_GAP else None
