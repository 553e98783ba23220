"""The time that has passed for a swarm, read from the stamps of its messages."""

from collections.abc import Hashable


class SwarmTime:
    """A stopwatch on the senders' own clocks, whether those are real, simulated or in lock-step.

    The clocks need not agree: each counts on from where the stopwatch stood when it was first heard, or
    last went back. So the stopwatch stands while nobody is heard, and never goes back itself.
    """

    def __init__(self) -> None:
        self.elapsed = 0.0  # s
        self.has_gone_back = False  # whether any clock ever has, as when a simulator is reset
        self._clocks: dict[Hashable, tuple[float, float]] = {}  # each one's origin and last stamp

    def note(self, clock: Hashable, stamp: float) -> bool:
        """Take a stamp of the named clock, and return whether it is earlier than that clock's last."""
        origin, last = self._clocks.get(clock, (stamp - self.elapsed, stamp))
        if stamp < last:
            origin, self.has_gone_back = stamp - self.elapsed, True
        self._clocks[clock], self.elapsed = (origin, stamp), max(self.elapsed, stamp - origin)
        return stamp < last
