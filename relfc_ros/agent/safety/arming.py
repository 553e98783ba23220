"""Tells a new order to arm from one that was being repeated before the agent started."""

from typing import NamedTuple

_LONGEST_GAP = 5.0  # s between two repeats of one order
_MEASURED = 0.1  # s of repeats that give their rate, since DDS may deliver the first few together
_DISCOVERY = 5.0  # s in which DDS usually connects a new agent to a publisher


class _Repeats(NamedTuple):
    """One publisher's run of trues so far."""

    first: int  # its count of messages at the first that came
    began: float  # when that came
    last: float  # when the latest did
    is_new: bool | None  # None until a second message shows how fast they repeat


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
        self._publishers, self._connected = count, now if count > self._publishers else self._connected

    def is_new(self, now: float, count: int | None) -> bool:
        """Whether a true that came at `now` may arm. `count` is its publisher's count of messages."""
        self._heard += 1
        number = count or self._heard
        runs = {key: run for key, run in self._runs.items() if now - run.last < _LONGEST_GAP}
        if (run := runs.pop(number - 1, None)) is None:
            # A publisher that was connected and silent for a while was not repeating.
            was_silent = now - (self._connected if count else self._start) > (
                _LONGEST_GAP if count else _DISCOVERY
            )
            run = _Repeats(number, now, now, True if count == 1 or was_silent else None if count else False)
        elif run.is_new is None:
            period = (now - run.began) / (number - run.first)
            run = run._replace(
                is_new=run.began - (run.first - 1) * period > self._start
                if now - run.began > _MEASURED
                else None
            )
        self._runs = runs | {number: run._replace(last=now)}
        return bool(run.is_new)
