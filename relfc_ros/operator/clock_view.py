"""What a command has seen of a simulator's /clock, and of who follows it. It imports no ROS."""

from collections.abc import Iterable
from dataclasses import dataclass

STANDING = 2.0  # s of real time without a tick, after which the clock counts as standing
USE_SIM_TIME = "Start each agent with --use-sim-time, or use_sim_time:=true."


@dataclass(frozen=True)
class ClockView:
    """The defaults describe physical robots, with no simulator."""

    is_asked_for: bool = False  # by --use-sim-time
    is_published: bool = False
    #: The robots whose agents subscribe to it. None while a subscriber's name has yet to be discovered.
    followers: frozenset[str] | None = frozenset()
    elapsed: float = 0.0  # s by which it has advanced since the command began
    still_for: float = 0.0  # s of real time since it last did
    speed: float = 1.0  # its seconds in a second of real time

    @property
    def is_used(self) -> bool:
        """Whether the robots are on simulated time, by the user's word or by the graph."""
        return self.is_asked_for or bool(self.followers)

    @property
    def stoppage(self) -> str:
        """Why simulated time stands, as a clause. It is empty if that runs, or is not used."""
        if not self.is_used or self.still_for < STANDING:
            return ""
        return "/clock is paused" if self.is_published else "nothing publishes /clock"

    def is_shared_by(self, robots: Iterable[str]) -> bool:
        """Whether these robots are known to keep one time, be it the simulator's or the real one."""
        if self.followers is None:
            return False
        return not self.is_used or (self.is_published and not self.on_real_time(robots))

    def on_real_time(self, robots: Iterable[str]) -> list[str]:
        """Those of these running robots that keep real time, though there is a simulated one to follow."""
        if self.followers is None or not (self.is_published or self.followers):
            return []
        return [name for name in robots if name not in self.followers]
