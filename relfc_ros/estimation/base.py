"""The public interface of an estimator, and the types that it takes and returns."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from relfc_ros.arrays import Array
from relfc_ros.estimation.matrices import traces
from relfc_ros.sensing.frames import turned, yaw_rotations
from relfc_ros.sensing.sightings import Sightings

# The variance, in m², of a robot that has not been placed. It is so large that the first
# sighting initialises the estimate, to a part in 1e8 at a sigma of 0.1 m.
UNPLACED = 1e6

_Self = TypeVar("_Self", bound="Estimator")


@dataclass(frozen=True)
class Model:
    """What a filter assumes about its owner, robot 0, and the M others that it tracks."""

    start: Array  # (M + 1, D): the prior means, from any origin, in m
    disturbance: Array  # (M + 1, M + 1): the robots' process covariance on each axis, in m²/s
    initial_sigma: float | None = None  # each robot's prior, in m; None: a first sighting initialises
    gate: float | None = None  # the share of good sightings that the gate passes; None: no gate
    facing_sigma: float | None = None  # in rad, of robots put down facing one way, with no compass


class Estimate(NamedTuple):
    """The other robots' estimated positions relative to the owner, in the common frame."""

    positions: Array  # (M, D), in m
    covariances: Array  # (M, D, D), in m²

    @property
    def variances(self) -> Array:
        """(M,): the expected squared error of each robot's position, in m²."""
        return traces(self.covariances)

    @property
    def placed(self) -> Array:
        """(M,): whether anything is known yet of each robot's position."""
        return self.variances < UNPLACED / 100

    def select(self, rows: Array | slice) -> "Estimate":
        """The estimate of only some of the robots."""
        return Estimate(self.positions[rows], self.covariances[rows])

    def turned(self, angles: Array) -> "Estimate":
        """The positions and covariances, each rotated about z by its angle in (M,) `angles`."""
        turns = yaw_rotations(angles, self.positions.shape[1])
        return Estimate(turned(self.positions, angles), turns @ self.covariances @ turns.transpose(0, 2, 1))


class Poses(NamedTuple):
    """An estimate, with the yaw of each other robot's odometry axes where no heading is shared."""

    estimate: Estimate
    yaws: Array | None = None  # (M,), in rad
    yaw_variances: Array | None = None  # (M,), in rad²; infinite while a yaw is unknown
    turn_error: float = 0.0  # by what share the owner turns more than its odometry says, if that is plain

    def select(self, rows: Array | slice) -> "Poses":
        """The poses of only some of the robots."""
        yaws, variances = (None if each is None else each[rows] for each in (self.yaws, self.yaw_variances))
        return Poses(self.estimate.select(rows), yaws, variances, self.turn_error)


class Verdict(NamedTuple):
    """The outcome of an update for each sighting: its score, and whether it was accepted."""

    scores: Sequence[float]  # normalised innovation squared, per dimension; NaN where there is none
    accepted: Sequence[bool]

    @staticmethod
    def unscored(count: int, accepted: bool) -> "Verdict":
        return Verdict([float("nan")] * count, [accepted] * count)


class Estimator(ABC):
    """Tracks where M other robots are, relative to its owner."""

    #: Whether neighbours' sightings are passed to `update` as well as the owner's.
    uses_shared_sightings = False

    def __init__(self, model: Model) -> None:
        self.model = model

    @abstractmethod
    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        """Advance by `duration` seconds, in which the others moved by `motion` relative to the owner.

        `motion` is (M, D). `doubt` is (M + 1,): the variance on each axis of each robot's own
        displacement, where its command had to be guessed.
        """

    @abstractmethod
    def update(self, sightings: Sightings) -> Verdict | None:
        """Take in sightings made now. None means that all were accepted."""

    @abstractmethod
    def estimate(self) -> Estimate:
        """The present estimate, in arrays that later steps do not change."""

    def copy(self: _Self) -> _Self:
        """An independent copy. Late data is applied by going back to one."""
        return copy.deepcopy(self, {id(self.model): self.model})
