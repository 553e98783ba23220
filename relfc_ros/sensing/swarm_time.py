"""The time that has passed for a swarm, read from the stamps of its messages."""

from collections.abc import Hashable

_LEAP = 5.0  # s by which a clock can be behind only if another has leapt ahead


class SwarmTime:
    """A stopwatch on the senders' own clocks, whether those are real, simulated or in lock-step.

    The clocks need not agree: each counts on from where the stopwatch stood when it was first heard, or
    last fell out of step. So the stopwatch stands only while nobody is heard, and never goes back.
    """

    def __init__(self) -> None:
        self.elapsed = 0.0  # s
        self.has_gone_back = False  # whether any clock ever has, as when a simulator is reset
        self._clocks: dict[Hashable, tuple[float, float]] = {}  # each one's origin and last stamp

    def forget_clocks(self) -> None:
        """Let each count on from here when it is next heard, however long it has been silent."""
        self._clocks.clear()

    def note(self, clock: Hashable, stamp: float) -> bool:
        """Take a stamp of the named clock, and return whether it is earlier than that clock's last."""
        origin, last = self._clocks.get(clock, (stamp - self.elapsed, stamp))
        self.has_gone_back |= stamp < last
        if stamp < last or stamp - origin < self.elapsed - _LEAP:
            origin = stamp - self.elapsed
        self._clocks[clock], self.elapsed = (origin, stamp), max(self.elapsed, stamp - origin)
        return stamp < last
