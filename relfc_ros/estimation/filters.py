"""The variants of the joint filter, and all built-in estimators by name."""

import math

import numpy as np

from relfc_ros.estimation.base import Estimator, Verdict
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.estimation.matrices import diagonal_blocks
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.positions import SeparatePositions


class EdgeFilter(JointFilter):
    """The paper's RKF (5): one filter for each edge, which is the JRKF without its cross-covariances."""

    positions_block = SeparatePositions


class LatestSighting(EdgeFilter):
    """The paper's MLE, which follows (3), and its unfiltered benchmark. They differ in what the sensor sends.

    A sighting replaces the estimate. Between sightings the estimate is carried along by the commands.
    There is no gate, since there is no memory to doubt a sighting by. Ranges alone are rejected.
    """

    def update_raw(self, sightings: RawSightings) -> Verdict:
        count = len(sightings.targets)
        if not sightings.model.gives_vectors:
            return Verdict([math.nan] * count, [False] * count)
        _, targets, values, covariances = sightings.in_common_frame
        rows = np.array(targets, dtype=int) - 1
        if len(set(targets)) < count:  # several of one robot: their weighted mean
            rows, group = np.unique(rows, return_inverse=True)
            members = np.eye(len(rows))[:, group]
            weights = np.linalg.inv(covariances)
            covariances = np.linalg.inv(np.einsum("gn,nij->gij", members, weights))
            values = np.einsum("gij,gn,njk,nk->gi", covariances, members, weights, values)
        mean, covariance = self.state.mean.copy(), self.state.covariance.copy()
        mean.reshape(self._others, -1)[rows] = values
        covariance.put(diagonal_blocks(self._others, self._dimension)[rows], covariances)
        self.state = self.state._replace(mean=mean, covariance=covariance)
        return Verdict([math.nan] * count, [True] * count)


class NeighbourhoodFilter(JointFilter):
    """The JRKF, also given what its neighbours see of it and of each other: j sees l at xₗ - xⱼ.

    A neighbour's sensor never overrules an estimate that the owner's own sensor still bears out.
    """

    uses_shared_sightings = True


# The CRKF is a JointFilter over the whole swarm, so no single robot can run it.
DISTRIBUTED: dict[str, type[Estimator]] = {
    "raw": LatestSighting,
    "mle": LatestSighting,
    "rkf": EdgeFilter,
    "jrkf": JointFilter,
    "nrkf": NeighbourhoodFilter,
}
