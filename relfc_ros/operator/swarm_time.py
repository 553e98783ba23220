"""The time that has passed for the robots, read from the stamps of their messages. It imports no ROS."""


class SwarmTime:
    """A stopwatch on the robots' own clocks, whether those are real, simulated or in lock-step.

    The clocks need not agree: each counts on from where the stopwatch stood when it was first heard.
    """

    def __init__(self) -> None:
        self.elapsed = 0.0  # s
        self.has_gone_back = False  # as when a simulator is reset
        self._clocks: dict[tuple[str, int], tuple[float, float]] = {}  # each one's origin and last stamp

    def note(self, robot: str, boot_id: int, stamp: float) -> None:
        origin, last = self._clocks.get((robot, boot_id), (stamp - self.elapsed, stamp))
        self._clocks[robot, boot_id] = (origin, stamp)
        self.has_gone_back |= stamp < last
        self.elapsed = max(self.elapsed, stamp - origin)
