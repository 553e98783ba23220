"""How the swarm hears that one robot is held back, so that the formation gives way as one body."""

from collections.abc import Iterable
from typing import NamedTuple


class Hold(NamedTuple):
    """A robot that is held back or is giving way. ControlInput.msg describes the fields."""

    robot: str = ""  # empty if there is none
    pace: float = 0.0
    hops: int = 0

    @property
    def blocked(self) -> str:
        """The robot's name if the formation must stand for it, or else an empty one."""
        return "" if self.pace else self.robot


NO_HOLD = Hold()


def strictest(holds: Iterable[Hold]) -> Hold:
    """The hold with the lowest pace, and of those the one from nearest by."""
    return min(holds, key=lambda hold: (hold.pace, -hold.hops, hold.robot), default=NO_HOLD)


def passed_on(holds: Iterable[Hold], others: frozenset[str], farthest: int) -> list[Hold]:
    """Those of the neighbours' `holds` that name one of the `others`, each a hop older.

    So a hold reaches the whole swarm, and dies out by itself once its robot is free.
    """
    return [
        hold._replace(hops=min(hold.hops, farthest) - 1)
        for hold in holds
        if hold.hops and hold.robot in others
    ]
