"""Which robot has which place. Links, weights and leaders belong to the places."""

from collections.abc import Sequence


class PlaceTable:
    """`robots[p]` has place p. It never changes, so all the agents of one process share one."""

    def __init__(self, robots: Sequence[str]) -> None:
        self.robots = tuple(robots)
        self._places = {robot: place for place, robot in enumerate(robots)}

    def __contains__(self, robot: object) -> bool:
        return robot in self._places

    def place_of(self, robot: str) -> int:
        return self._places[robot]
