"""The estimators by name."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimator, Verdict
from relfc_ros.estimation.kalman import JointFilter
from relfc_ros.estimation.matrices import diagonal_blocks, on_each_axis, relative_to_owner
from relfc_ros.sensing.sightings import Sightings


class EdgeFilter(JointFilter):
    """The paper's RKF: one filter for each edge, which is the JRKF without its cross-covariances."""

    def _state_covariance(self, over_robots: Array) -> Array:
        return on_each_axis(np.diag(relative_to_owner(over_robots).diagonal()), self._dimension)


class LatestSighting(EdgeFilter):
    """The paper's MLE, and its unfiltered benchmark: they differ only in what the sensor sends.

    A sighting replaces the estimate. Between sightings it is carried along by the commands.
    It has no gate, since it has no memory to doubt a sighting by.
    """

    def update(self, sightings: Sightings) -> Verdict:
        _, targets, values, covariances = sightings
        count = len(targets)
        if sightings.are_ranges:
            return Verdict([math.nan] * count, [False] * count)
        rows = np.array(targets, dtype=int) - 1
        if len(set(targets)) < count:  # several of one robot: their weighted mean
            rows, group = np.unique(rows, return_inverse=True)
            members = np.eye(len(rows))[:, group]
            weights = np.linalg.inv(covariances)
            covariances = np.linalg.inv(np.einsum("gn,nij->gij", members, weights))
            values = np.einsum("gij,gn,njk,nk->gi", covariances, members, weights, values)
        self.state, self.covariance = self.state.copy(), self.covariance.copy()
        self.state.reshape(self._others, -1)[rows] = values
        self.covariance.put(diagonal_blocks(self._others, self._dimension)[rows], covariances)
        return Verdict([math.nan] * count, [True] * count)


class NeighbourhoodFilter(JointFilter):
    """The JRKF, also given what its neighbours see of it and of each other: j sees l at xₗ - xⱼ."""

    uses_shared_sightings = True

    def _recover(self, sightings: Sightings, innovations: Array, accepted: list[bool], bound: float) -> None:
        """A neighbour's sensor does not overrule an estimate that the owner's own still bears out."""
        pairs = zip(sightings.observers, sightings.targets, accepted)
        confirmed = {target for observer, target, good in pairs if good and not observer}
        self._streaks = {
            (observer, target): streak
            for (observer, target), streak in self._streaks.items()
            if (target or observer) not in confirmed
        }
        super()._recover(sightings, innovations, accepted, bound)


# The CRKF is a JointFilter over the whole swarm, so no single robot can run it.
DISTRIBUTED: dict[str, type[Estimator]] = {
    "raw": LatestSighting,
    "mle": LatestSighting,
    "rkf": EdgeFilter,
    "jrkf": JointFilter,
    "nrkf": NeighbourhoodFilter,
}
