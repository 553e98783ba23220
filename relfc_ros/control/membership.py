"""Who has been told to leave, to join or to be followed, and how robots come to agree on that."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.rehearsal import NOBODY

_LAST_COUNT = 10**15


class Calls(NamedTuple):
    """The orders to single robots, as one robot knows them. Calls.msg describes the fields."""

    robots: Sequence[str] = ()
    counts: Sequence[int] = ()
    followed: str = ""
    followed_version: int = 0

    @property
    def left(self) -> frozenset[str]:
        return frozenset(robot for robot, count in zip(self.robots, self.counts) if count % 2)

    def has_taken(self, order: str, robot: str) -> bool:
        """Whether one of `ROBOT_ORDERS` is in force."""
        if order == "follow":
            return self.followed == ("" if robot == NOBODY else robot)
        return (robot in self.left) == (order == "leave")


def merged_calls(records: Iterable[Calls]) -> Calls:
    """The higher counts win, so the order, loss or repetition of records does not matter."""
    counts: dict[str, int] = {}
    version, followed = 0, ""
    for calls in records:
        for robot, count in zip(calls.robots, calls.counts):
            counts[robot] = max(counts.get(robot, 0), count)
        version, followed = max((version, followed), (calls.followed_version, calls.followed))
    robots = sorted(counts)
    return Calls(robots, [counts[robot] for robot in robots], followed, version)


class Membership:
    """Keeps `calls` for a swarm of these `robots`. Its `spares` begin as having left."""

    def __init__(self, robots: Container[str], spares: Sequence[str] = ()) -> None:
        self._robots, self.calls = robots, Calls()
        self.merge(Calls(list(spares), [1] * len(spares)))

    def obey(self, order: str, robot: str) -> None:
        """Obey one of `ROBOT_ORDERS`, or raise Invalid. One that is in force already changes nothing."""
        calls, is_nobody = self.calls, order == "follow" and robot in ("", NOBODY)
        if not (is_nobody or robot in self._robots):
            raise Invalid("unknown robot")
        if calls.has_taken(order, robot) or (order == "follow" and robot in self.left):
            return
        if order == "follow":
            self.merge(Calls((), (), "" if is_nobody else robot, calls.followed_version + 1))
            return
        self.merge(Calls([robot], [dict(zip(calls.robots, calls.counts)).get(robot, 0) + 1]))
        if robot == calls.followed:
            self.obey("follow", NOBODY)

    def check(self, calls: Calls) -> None:
        """Raise Invalid unless `calls` are such as this class gives."""
        if calls != self.calls and not (
            len(calls.robots) == len(calls.counts)
            and all(robot in self._robots for robot in calls.robots)
            and (not calls.followed or calls.followed in self._robots)
            and max([calls.followed_version, *calls.counts]) < _LAST_COUNT
        ):
            raise Invalid("invalid calls")

    def merge(self, calls: Calls) -> None:
        """Learn from another's record."""
        if calls != self.calls:
            self.calls = merged_calls([self.calls, calls])
            self.left = self.calls.left
            #: The robot that the others follow, or "".
            self.followed = "" if self.calls.followed in self.left else self.calls.followed
