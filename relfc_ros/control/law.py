"""The public interface of a control law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from relfc_ros.arrays import Array


@dataclass
class Context:
    """What a law may know beside its arguments. The M rows are those of the arguments."""

    robot: str
    neighbours: tuple[str, ...]
    period: float  # from one step to the next, in s
    gain: float  # in 1/s, for a sum over the neighbours
    leader_gain: float  # likewise, over the other leaders
    weights: Array  # (M,): the links' in the commanded shape
    is_leader: bool
    leaders: Array  # (M,) of bool
    time: float = 0.0  # since the law's first step, in s
    _covariances: Callable[[], Array] = field(default=lambda: np.empty(0), repr=False)

    @property
    def covariances(self) -> Array:
        """(M, D, D): of the robot's own estimates, along the formation's axes, in m²."""
        return self._covariances()


class Law(ABC):
    """Turns the links to a robot's M neighbours into the velocity that it wants.

    Each robot has an instance of its own, which is made with no arguments. `context` is set before each call.
    """

    context: Context

    #: Whether it also runs while a neighbour is missing, or with other numbers of robots than the file's.
    #: Then M varies. Otherwise the displacement law holds the shape meanwhile.
    takes_any_neighbours = False

    @abstractmethod
    def command(self, estimates: Array, targets: Array) -> ArrayLike:
        """The velocity wanted, (D,) in m/s.

        `estimates` is where the neighbours are, and `targets` where the commanded shape has them. Both are
        (M, D) in m, neighbour minus self, along the formation's axes.
        """

    def error(self, estimates: Array, targets: Array, velocity: Array) -> ArrayLike:
        """From the robot to its place, (D,) in m, given the `velocity` that `command` has just returned.

        A robot parks where this is small: by default, only where both the shape and the law are content.
        """
        by_law = velocity / (self.context.gain * len(estimates))
        return max(by_law, (estimates - targets).mean(axis=0), key=lambda way: way @ way)
