"""The interface of a gate, and the scores by which all gates judge."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from relfc_ros.arrays import Array
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.state import State

_DAMPED = 3.0  # the score above which a sighting weighs less
_REJECTED = 3.0  # times the threshold, above which it is not used


class Ruling(NamedTuple):
    """How a filter may use n sightings."""

    accepted: list[bool]
    dampings: Array | None = None  # (n,): the share by which each one's innovation covariance grows
    overruling: Sequence[int] = ()  # the rows to be used on a widened covariance


class Gate(ABC):
    """Judges sightings, and never touches the state. It is immutable: judging returns the next gate."""

    @abstractmethod
    def judge(
        self, sightings: RawSightings, linearised: Linearised, scores: list[float]
    ) -> tuple["Gate", Ruling]:
        """The next gate, and its ruling. `scores` are from `scores_of`."""

    def passing(self, sightings: RawSightings, scores: list[float], size: int) -> "Gate | None":
        """The next gate if the scores alone show that all sightings pass in full. Otherwise None."""
        return None

    def after(self, duration: float) -> "Gate":
        """The gate so many seconds later."""
        return self

    def loss(self, state: State, tracks: Tracks) -> Loss | None:
        """A robot that the sightings so far have shown to be lost, if there is any."""
        return None

    def without(self, robots: Array) -> "Gate":
        """The gate with no memory of the robots in an (M + 1,) mask."""
        return self


def damped(probability: float | None, scores: list[float], size: int) -> Ruling:
    """Less weight for sightings that fit badly, and none for the worst. It suits a nonlinear model."""
    if not probability or max(scores) <= _DAMPED:
        return Ruling([True] * len(scores))
    bound = _REJECTED * threshold(probability, size)
    return Ruling([score <= bound for score in scores], np.maximum(np.array(scores) / _DAMPED - 1, 0))


@cache
def threshold(probability: float, size: int) -> float:
    """The score that a share `probability` of good sightings of `size` values stay under."""
    return float(chdtri(size, 1 - probability)) / size


def scores_of(innovations: list[float], blocks: list[float], size: int) -> list[float]:
    """Each sighting's score νᵀ S⁻¹ ν / size, from the flattened innovations ν and their covariances S.

    It is written in closed form, since one call to NumPy would cost more than all of this.
    """
    v, s = iter(innovations), iter(blocks)
    if size == 1:
        return [x * x / a for x, a in zip(v, s)]
    if size == 2:
        return [
            ((d * x - 2.0 * b * y) * x + a * y * y) / (2.0 * (a * d - b * b))
            for x, y, a, b, _, d in zip(v, v, s, s, s, s)
        ]
    result = []
    for x, y, z, a, b, c, _, d, e, _, _, f in zip(v, v, v, *[s] * 9):  # by LDLᵀ
        y, z, d, e, f = y - b / a * x, z - c / a * x, d - b * b / a, e - b * c / a, f - c * c / a
        result.append((x * x / a + y * y / d + (z - e / d * y) ** 2 / (f - e * e / d)) / 3)
    return result
