"""Converts stamps from another machine's clock to local time, and tells late and repeated messages.

With `local = stamp + offset`, every message gives an upper bound on the offset, since it cannot
arrive before it was sent. An echo of one of our own stamps gives a lower bound.
"""

import math

from relfc_ros.sensing.sightings import SAME_TIME, Invalid

_DRIFT = 5e-4  # s a second by which two clocks can part: the most that NTP corrects
_SLACK = 1e-3  # s by which clocks may differ and still count as one
_JUMP_MESSAGES, _JUMP_SPAN, _JUMP_SPREAD = 3, 0.25, 0.1  # what it takes to believe in a jump
_LONGEST_STALL = 10.0  # s. Stamps that fall farther behind from one message to the next are of another clock.


class Seen:
    """Tells a message from its duplicates. It remembers at least the last `capacity`."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._keys: dict[object, None] = {}

    def add(self, key: object) -> None:
        if key in self._keys:
            raise Invalid("duplicate")
        self._keys[key] = None
        if len(self._keys) > 2 * self._capacity:
            self._keys = dict.fromkeys(list(self._keys)[self._capacity :])


class _Floor:
    """The smallest value added so far. It rises no faster than clocks drift, so a growing delay shows."""

    def __init__(self) -> None:
        self.value = math.inf
        self._time = math.inf

    def add(self, value: float, now: float) -> None:
        risen = self.value + _DRIFT * (now - self._time) if now > self._time else self.value
        self.value, self._time = value if value < risen else risen, now


class ForeignClock:
    """Tracks the offset of one source's clock from ours, and follows it when it jumps either way.

    Stamps are taken as they are for as long as the bounds allow it. Otherwise the offset is
    the middle of the bounds or, with no echo, that of the quickest message. A backlog is never taken for
    an offset: it counts as age, however slowly it builds up.
    """

    def __init__(self, window: float) -> None:
        self.offset = 0.0
        self._window = window
        self._inbound, self._outbound = _Floor(), _Floor()
        self._last = (math.nan, math.nan)  # the last stamp, and its local time
        self._trusted = (-math.inf, math.inf)  # the stamp and gap of the last message that was in line
        self._suspects: tuple[float, float, int] | None = None  # the first one's gap and arrival; how many

    @property
    def is_guessed(self) -> bool:
        """Whether the offset may as well be a long delay, since no echo has told the two apart."""
        return self.offset != 0 and self._outbound.value == math.inf

    def local(self, stamp: float, arrival: float, outbound: float | None = None) -> float:
        """Convert `stamp` to local time, and update the offset. The result is never later than `arrival`.

        `outbound` comes from an echo: the time at which the source received a message of ours, by its
        clock, minus our stamp on that message. All times are in s.
        """
        if stamp == 0.0:
            return arrival
        if stamp == self._last[0]:  # a frozen clock must not keep its data fresh
            return self._last[1]
        gap = arrival - stamp
        if self._has_jumped(stamp, gap, arrival):
            self._inbound, self._outbound, self._suspects = _Floor(), _Floor(), None
        if self._suspects is None:
            self._trusted = (stamp, gap)
            self._bound(gap, arrival, outbound)
        time = stamp + self.offset
        self._last = (stamp, time if time < arrival else arrival)
        return self._last[1]

    def timely(self, stamp: float, arrival: float, now: float) -> float:
        """The `local` time of a message that can still be used at `now`. Raises Invalid for any other."""
        if not math.isfinite(stamp):
            raise Invalid("NaN or huge value")
        time = self.local(stamp, arrival)
        if now - time > self._window + SAME_TIME:
            raise Invalid("too late")
        return time

    def _bound(self, gap: float, arrival: float, outbound: float | None) -> None:
        self._inbound.add(gap, arrival)
        if outbound is not None and outbound + gap >= -_SLACK:
            self._outbound.add(outbound, arrival)
        high, low = self._inbound.value, -self._outbound.value
        echoed = low > -math.inf
        if (low if echoed else high - self._window) - _SLACK <= 0 <= high + _SLACK:
            self.offset = 0.0
        else:
            self.offset = min((low + high) / 2, high) if echoed else high

    def _has_jumped(self, stamp: float, gap: float, arrival: float) -> bool:
        """Whether the source's clock has jumped. A jump is a sudden change in the gap, which then holds.

        A gap that shrinks below all before it is a jump forward. One that grows is a backlog, unless the
        stamps go backward, which no delay can cause.
        """
        if self._inbound.value == math.inf:
            return True
        if self._suspects and abs(gap - self._suspects[0]) <= _JUMP_SPREAD:
            first_gap, since, count = self._suspects
            self._suspects = (first_gap, since, count + 1)
            return count + 1 >= _JUMP_MESSAGES and arrival - since >= _JUMP_SPAN
        rise = gap - self._trusted[1]
        is_set_back = (stamp < self._trusted[0] and rise > 2 * _JUMP_SPREAD) or rise > _LONGEST_STALL
        is_sudden = is_set_back or gap < self._inbound.value - self._window
        self._suspects = (gap, arrival, 1) if is_sudden else None
        return False
