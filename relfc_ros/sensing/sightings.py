"""The types for readings as a sensor gives them, and for sightings as a filter takes them."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

SAME_TIME = 1e-6  # s. A float resolves Unix time to 2.4e-7 s.


class Invalid(Exception):
    """A message cannot be used. The text is the reason under which it is counted."""


class Kind(IntEnum):
    """What a reading measures: a position, a range with bearing and elevation, or either of those alone."""

    POSITION = 0
    RANGE_BEARING = 1
    RANGE = 2
    BEARING = 3


class Measurement(NamedTuple):
    """One robot's readings at one moment. The fields are those of RelativeMeasurements.msg."""

    stamp: float
    neighbours: Sequence[str]
    kinds: Sequence[int]
    values: Array  # (n, 3)
    covariances: Array | None = None  # (n, 3, 3); None or all zero: the scenario's
    heading: float | None = None  # the body's yaw, where a log gives it with the reading
    sensor: int = 0  # its number in the scenario, which the topic tells


class Sightings(NamedTuple):
    """Simultaneous sightings in the common frame: all vectors (K = D), or all ranges (K = 1).

    Robots are numbered as the filter knows them: 0 is its owner, 1..M the others.
    A vector is target minus observer. Between robots there are also rays (K = 2D), which no `Estimator`
    gets: the sensor's offset and a unit direction, with the angle's variance on the diagonal.
    """

    observers: tuple[int, ...]
    targets: tuple[int, ...]
    values: Array  # (n, K), in m
    covariances: Array  # (n, K, K), in m²

    @property
    def are_ranges(self) -> bool:
        return self.values.shape[1] == 1

    def select(self, rows: list[int]) -> "Sightings":
        """Only the sightings in these rows."""
        return Sightings(
            tuple(self.observers[row] for row in rows),
            tuple(self.targets[row] for row in rows),
            self.values[rows],
            self.covariances[rows],
        )


def check_covariances(covariances: Array) -> None:
    """Raise Invalid unless each of (n, K, K) is finite, symmetric and positive definite."""
    if not covariances.size:
        return
    if not np.abs(covariances).max() < 1e8:
        raise Invalid("invalid covariance")
    eigenvalues = np.linalg.eigvalsh(covariances)
    asymmetry = np.abs(covariances - covariances.transpose(0, 2, 1)).max(axis=(1, 2))
    largest = eigenvalues[:, -1]
    if ((eigenvalues[:, 0] <= 1e-15 + 1e-12 * largest) | (asymmetry > 1e-5 * largest)).any():
        raise Invalid("invalid covariance")
