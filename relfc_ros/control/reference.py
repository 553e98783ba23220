"""What the formation is told to do: the orders that robots pass on, and the reference that follows."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import rotated


class Source(IntEnum):
    """Who gave a velocity command. Until it expires, a lower source cannot replace it."""

    PLANNER = 0
    MANOEUVRE = 1
    OPERATOR = 2
    FOLLOWED = 3  # the robot that the others follow


class Orders(NamedTuple):
    """The commands as one robot knows them. Orders.msg describes the fields."""

    scale: float = 1.0
    scale_version: int = 0
    shape: str = ""
    shape_version: int = 0
    shares: Sequence[float] = ()
    is_changing: bool = False
    source: int = Source.PLANNER
    drive_version: int = 0
    drive_age: float = 0.0
    velocity: Sequence[float] = ()
    turn_rate: float = 0.0
    heading: float = 0.0
    is_in_file: bool = False


class Reference(NamedTuple):
    """The formation as now commanded: R(heading) · Σₛ shares[s] · shapeₛ, along the formation's axes.

    Every rate is carried out at `pace` times its value.
    """

    heading: float  # in rad
    shares: Array  # (S,); they sum to the present scale
    share_rates: Array | None = None  # in 1/s; None at rest
    cruise: list[float] | None = None  # (D,), in m/s; None at rest
    turn_rate: float = 0.0  # in rad/s
    pace: float = 1.0  # less while the formation waits for a robot that is held back
    source: Source = Source.PLANNER  # of `cruise` and `turn_rate`
    is_in_file: bool = False  # whether a planner has made the robots give up the shape

    @property
    def is_steered(self) -> bool:
        """Whether the formation is being moved, turned, resized or reshaped, or is in single file."""
        return self.cruise is not None or self.share_rates is not None or self.is_in_file

    def velocity(self, turn: float = 0.0) -> list[float] | None:
        """`cruise` at the present pace, and turned about z by this angle."""
        return self.cruise and rotated([self.pace * speed for speed in self.cruise], turn)
