"""A filter to step by hand on one's own data, with robots known by name and every input checked."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Estimate, Estimator, Model
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Motion
from relfc_ros.sensing.sightings import Invalid, Sightings, check_covariances
from relfc_ros.settings.kinds import parsed, suggestion
from relfc_ros.settings.robot import ESTIMATOR


class RelativeFilter:
    """Estimates where `neighbours` are relative to `owner`, in the common frame.

    Each neighbour is placed by its first sighting. `disturbance` is each robot's random drift on each axis,
    in m/√s. `gate` is the share of good sightings that the outlier gate passes, or None for no gate.
    """

    def __init__(
        self,
        owner: str,
        neighbours: Sequence[str],
        estimator: str | type[Estimator] = "jrkf",
        *,
        dimension: int = 2,
        disturbance: float = 0.01,
        gate: float | None = 0.999,
    ) -> None:
        self._names, self._dimension = [owner, *neighbours], dimension
        count = len(self._names)
        if isinstance(neighbours, str) or count < 2 or len(set(self._names)) < count:
            raise InputError(f"neighbours: {neighbours!r} will not do. List other robots' names, each once.")
        if (kind := parsed(ESTIMATOR, estimator, "estimator")) == "crkf":
            raise InputError("estimator: no robot runs 'crkf', which needs the whole swarm. Use nrkf.")
        if dimension not in (2, 3):
            raise InputError(f"dimension: {dimension!r} will not do. Give 2 or 3.")
        if gate is not None and not 0 < gate < 1:
            raise InputError(f"gate: {gate!r} is not a probability. Give one such as 0.999, or None.")
        rates = _non_negative(disturbance, "disturbance") ** 2 * np.eye(count)
        self._filter = plain_filter(kind, Model(np.zeros((count, dimension)), rates, None, gate))

    def predict(self, duration: float, velocities: Mapping[str, ArrayLike] | None = None) -> None:
        """Advance by `duration` seconds, at these velocities in m/s. A robot that is left out stands."""
        moving = np.zeros((len(self._names), self._dimension))
        for name, velocity in (velocities or {}).items():
            moving[self._number(name)] = self._vector(velocity, f"the velocity of {name}")
        self._filter.predict(Motion(_non_negative(duration, "duration"), duration * moving))

    def update(
        self, sightings: Mapping[str, ArrayLike], covariance: ArrayLike, observer: str | None = None
    ) -> list[str]:
        """Take in positions, each target minus observer, and return the names that the gate rejected.

        `covariance` is in m²: one variance, one (D, D) matrix, or one matrix for each sighting.
        `observer` is the owner unless given; only nrkf takes what a neighbour saw.
        """
        source, count = 0 if observer is None else self._number(observer), len(sightings)
        targets = tuple(map(self._number, sightings))
        if source and not self._filter.uses_shared_sightings:
            raise InputError(f"observer: this estimator takes no sightings by {observer!r}. Use nrkf.")
        if source in targets:
            raise InputError(f"{self._names[source]!r} cannot sight itself. Leave it out.")
        if not count:
            return []
        values = np.array(
            [self._vector(value, f"the sighting of {name}") for name, value in sightings.items()]
        )
        batch = Sightings((source,) * count, targets, values, self._covariances(covariance, count))
        verdict = self._filter.update(from_common_frame(batch, self._dimension))
        return [name for name, good in zip(sightings, verdict.accepted) if not good]

    def estimate(self) -> Estimate:
        """Return a copy of the present estimate, with its rows in the order of `neighbours`."""
        return Estimate(*(array.copy() for array in self._filter.poses().estimate))

    def _number(self, name: str) -> int:
        if name not in self._names:
            raise InputError(f"{name!r} is not tracked. {suggestion(name, self._names)}")
        return self._names.index(name)

    def _vector(self, value: ArrayLike, place: str) -> Array:
        try:
            vector = np.array(value, dtype=float)
            if vector.shape == (self._dimension,) and np.isfinite(vector).all():
                return vector
        except (TypeError, ValueError):
            pass
        raise InputError(f"{place}: {value!r} will not do. Give {self._dimension} finite numbers.")

    def _covariances(self, covariance: ArrayLike, count: int) -> Array:
        size = self._dimension
        try:
            given = np.array(covariance, dtype=float)
            if given.shape in ((), (size, size), (count, size, size)):
                matrices = (given if given.ndim else given * np.eye(size)) + np.zeros((count, size, size))
                check_covariances(matrices)
                return matrices
        except (TypeError, ValueError, Invalid):
            pass
        raise InputError(
            f"covariance: {covariance!r} will not do. Give a positive variance, or a symmetric positive "
            f"definite {size} by {size} matrix, or one such matrix for each sighting."
        )


def _non_negative(value: float, place: str) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"{place}: {value!r} will not do. Give a finite number, 0 or more.")
    return value
