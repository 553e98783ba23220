"""Notices, by which one robot tells the whole swarm something. Notice.msg describes the causes.

A robot repeats a notice while its cause lasts, and each that hears it passes it on with one hop less.
So it reaches the whole swarm, and dies out by itself once its cause has gone.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from relfc_ros.agent.plan import AgentPlan

MAX_NOTICES = 12  # in one message


class Cause(IntEnum):
    """What a notice is about. The failed checks come first, and the most basic of them first."""

    FROZEN_SENSOR = 0
    HEADING = 1
    RANGE_SCALE = 2
    START = 3
    TURNING = 4
    RANGES = 5
    BASE = 6
    WANDERING = 7
    DISPLACED = 8
    DARK_LASER = 9
    LASER_TURNED = 10
    LASER_INVERTED = 11
    FROZEN_LASER = 12
    SLIPPING = 13
    TAG_SIZE = 14
    LOST = 100
    RESHAPING = 101
    HELD = 102
    MOVED = 103
    SHUTTLING = 104


class Notice(NamedTuple):
    cause: Cause
    robot: str
    size: float = 0.0
    other: str = ""
    hops: int = 0

    @property
    def is_failure(self) -> bool:
        return self.cause < Cause.LOST


def heeded(received: Iterable[Notice], plan: AgentPlan) -> list[Notice]:
    """Those of the neighbours' notices that count for this robot, each a hop older."""
    return [
        Notice(cause, robot, size, other, min(hops, plan.reach) - 1)
        for cause, robot, size, other, hops in received
        if hops
        and robot in plan.robots
        and (not other or other in plan.robots)
        and not (robot == plan.name and cause == Cause.HELD)  # it knows its own pace better than an echo does
    ]


def to_send(notices: Iterable[Notice]) -> list[Notice]:
    """The foremost notice of each cause, and of each robot's failed checks."""
    foremost: dict[tuple[Cause, str], Notice] = {}
    for notice in sorted(notices, key=_precedence):
        foremost.setdefault((notice.cause, notice.robot if notice.is_failure else ""), notice)
    return list(foremost.values())[:MAX_NOTICES]


def first(notices: Sequence[Notice], cause: Cause) -> Notice | None:
    """The first notice with this cause, if there is any."""
    for notice in notices:
        if notice.cause == cause:
            return notice
    return None


def _precedence(notice: Notice) -> tuple[float, int, Cause, str]:
    """The lowest pace leads, and then the notice that has farthest to go."""
    return notice.size if notice.cause == Cause.HELD else 0.0, -notice.hops, notice.cause, notice.robot
