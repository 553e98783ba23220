"""Converts stamps from another machine's clock to local time.

With `local = stamp + offset`, every message gives an upper bound on the offset, since it cannot
arrive before it was sent. An echo of one of our own stamps gives a lower bound.
"""

import math

_MEMORY = 2.0  # s for which a bound is kept, at least; so the offset follows drift and small steps
_SLACK = 1e-3  # s by which clocks may differ and still count as one
_JUMP_MESSAGES, _JUMP_SPAN, _JUMP_SPREAD = 3, 0.25, 0.1  # what it takes to believe in a jump


class _RecentMinimum:
    """The smallest value added lately. Each value counts for at least `_MEMORY` seconds."""

    def __init__(self) -> None:
        self.value = self._newer = math.inf
        self._since = -math.inf

    def add(self, value: float, now: float) -> None:
        if now - self._since > _MEMORY:
            self.value, self._newer, self._since = self._newer, math.inf, now
        if value < self._newer:
            self._newer = value
            self.value = min(self.value, value)


class ForeignClock:
    """Tracks the offset of one source's clock from ours, and follows it when it jumps either way.

    Stamps are taken as they are for as long as the bounds allow it. Otherwise the offset is
    the middle of the bounds or, with no echo, that of the quickest recent message.
    """

    def __init__(self, window: float) -> None:
        self.offset = 0.0
        self._window = window
        self._inbound, self._outbound = _RecentMinimum(), _RecentMinimum()
        self._last = (math.nan, math.nan)
        self._suspects = (math.inf, 0.0, 0)  # the first one's gap and arrival, and their number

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
        if abs(gap - self._inbound.value) <= self._window:
            self._suspects = (math.inf, 0.0, 0)
            self._bound(gap, arrival, outbound)
        elif self._inbound.value == math.inf or self._has_jumped(gap, arrival):
            self._inbound, self._outbound = _RecentMinimum(), _RecentMinimum()
            self._bound(gap, arrival, outbound)
        self._last = (stamp, min(stamp + self.offset, arrival))
        return self._last[1]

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

    def _has_jumped(self, gap: float, arrival: float) -> bool:
        """Count a message whose gap is out of line, and return whether the source's clock has jumped.

        A jump shifts a steady stream by a constant. A backlog arrives in a burst instead.
        """
        first_gap, since, count = self._suspects
        if abs(gap - first_gap) > _JUMP_SPREAD:
            first_gap, since, count = gap, arrival, 0
        self._suspects = (first_gap, since, count + 1)
        return count + 1 >= _JUMP_MESSAGES and arrival - since >= _JUMP_SPAN
