"""Raw sightings, and the interface of the measurement models that explain them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.state import State
from relfc_ros.sensing.sightings import Sightings


class Viewpoints(NamedTuple):
    """The pose and the known errors of the sensor that made each of n sightings."""

    rotations: Array  # (n, 3, 3): from the sensor's axes to the common frame's
    offsets: Array  # (n, 3): the sensor's place relative to its robot, along the common axes, in m
    range_biases: Array  # (n,): by how much ranges read too long, in m
    heading_variances: Array  # (n,): of the yaw within `rotations`, in rad²


class Linearised(NamedTuple):
    """n sightings of K values each, as a linear observation of the state."""

    residuals: Array  # (n, K): what was measured, minus what the state predicts
    jacobians: Mapping[str, Array]  # H: for each block that it depends on, (nK, the block's length)
    noise: Array  # (n, K, K): R
    dimension: int  # of the robots' space
    remainder: Array | None = None  # (nK,): the variance of what linearising leaves out
    is_identity: bool = False  # whether H is the identity on the positions
    is_sharp: bool = True  # whether the state predicts them so well that a fit confirms it
    #: (n, D): the vectors, along the observers' axes, at which a sensor's errors are linearised. They are
    #: predictions where there are good ones, since at the readings their noise would pass for a scale.
    vectors: Array | None = None
    turns: Array | None = None  # (n, D, D): from those axes to the residuals'


class Stage(NamedTuple):
    """The part of a batch that a filter takes in one update. `linearise` gives None if it is of no use."""

    rows: list[int]
    sightings: "RawSightings"
    linearise: Callable[[State, Tracks], Linearised | None]


@dataclass(eq=False, slots=True)  # never changed, though not frozen, which would make it slower to build
class RawSightings:
    """Simultaneous sightings of one kind, as the sensors gave them. `model` is that kind.

    Robots are numbered as the filter knows them: 0 is its owner, and 1 to M are the others.
    Without `viewpoints`, the values are already in the common frame and free of known errors.
    """

    model: "MeasurementModel"
    observers: tuple[int, ...]
    targets: tuple[int, ...]
    values: Array  # (n, K), in the model's units
    covariances: Array  # (n, K, K)
    viewpoints: Viewpoints | None = None
    #: (n, D): from each target's centre to its tag, along the target's own axes. Only `Tags` sets it.
    tags: Array | None = None
    #: (n, 2, 3): for ranges, from the observer's and the target's centre to its antenna, likewise.
    antennas: Array | None = None
    headings: Array | None = None  # (n,): of the observers' bodies, for a filter that learns
    depths: Array | None = None  # (n,): for bearings, each pair's recent range in m, or NaN
    sensor: int = 0  # its number in the scenario
    _converted: Sightings | None = field(default=None, init=False, repr=False)

    @property
    def in_common_frame(self) -> Sightings:
        """The same as vectors or ranges between robots. Neighbours and users' estimators get this form."""
        if self._converted is None:
            values, covariances = self.model.to_common_frame(self)
            self._converted = Sightings(self.observers, self.targets, values, covariances)
        return self._converted

    def select(self, rows: list[int]) -> "RawSightings":
        """Only the sightings in these rows, which are in ascending order."""
        if len(rows) == len(self.targets):
            return self
        viewpoints = self.viewpoints and Viewpoints(*(array[rows] for array in self.viewpoints))
        chosen = Sightings(self.observers, self.targets, self.values, self.covariances).select(rows)
        extras = (self.tags, self.antennas, self.headings, self.depths)
        tags, antennas, headings, depths = (None if each is None else each[rows] for each in extras)
        return RawSightings(self.model, *chosen, viewpoints, tags, antennas, headings, depths, self.sensor)

    def renumbered(self, numbers: Sequence[int]) -> "RawSightings":
        """The same for a filter that knows robot i as `numbers[i]`, without those of a robot at -1."""
        observers = tuple([numbers[observer] for observer in self.observers])
        targets = tuple([numbers[target] for target in self.targets])
        whole = replace(self, observers=observers, targets=targets)
        return whole.select([row for row, ends in enumerate(zip(observers, targets)) if min(ends) >= 0])

    def can_join(self, other: "RawSightings") -> bool:
        """Whether `joined` can make one batch of the two."""
        is_alike = self.model == other.model and self.sensor == other.sensor
        return is_alike and (self.viewpoints is None) == (other.viewpoints is None)


def joined(batches: Sequence[RawSightings]) -> RawSightings:
    """Several batches of one kind as a single batch."""
    if len(batches) == 1:
        return batches[0]
    viewpoints = [batch.viewpoints for batch in batches if batch.viewpoints]
    return RawSightings(
        batches[0].model,
        tuple([observer for batch in batches for observer in batch.observers]),
        tuple([target for batch in batches for target in batch.targets]),
        np.concatenate([batch.values for batch in batches]),
        np.concatenate([batch.covariances for batch in batches]),
        Viewpoints(*map(np.concatenate, zip(*viewpoints))) if viewpoints else None,
        sensor=batches[0].sensor,
    )


@dataclass(frozen=True)
class MeasurementModel(ABC):
    """One kind of sighting: y = h(x) + v, where x is target minus observer and v has covariance R.

    This generalises the paper's observation model (3). `dimension` is D, that of the robots' space.
    """

    dimension: int
    gives_vectors: ClassVar[bool] = False  # whether one reading fixes the whole of x
    gives_ranges: ClassVar[bool] = False  # whether it fixes only the length

    @abstractmethod
    def to_common_frame(self, sightings: RawSightings) -> tuple[Array, Array]:
        """The values and covariances of `RawSightings.in_common_frame`."""

    def completed(
        self, sightings: RawSightings, state: State, tracks: Tracks
    ) -> tuple[Sequence[int], RawSightings]:
        """The rows that a filter can use, and those as sightings of a `LinearisedModel`."""
        return range(len(sightings.targets)), sightings


class LinearisedModel(MeasurementModel):
    """A model whose sightings a filter takes as they are."""

    @abstractmethod
    def linearise(self, sightings: RawSightings, state: State) -> Linearised:
        """The sightings as a linear observation of `state`."""

    def stages(self, sightings: RawSightings, state: State, tracks: Tracks) -> list[Stage]:
        """The updates by which a filter takes a batch: by default one, of all between placed robots."""
        rows = tracks.between_placed(sightings.observers, sightings.targets)
        part = sightings.select(rows)
        return [Stage(rows, part, lambda state, _: self.linearise(part, state))] if rows else []

    def carried(self, prior: State, posterior: State) -> State:
        """The state after an update, with any allowance for this model's curvature."""
        return posterior
