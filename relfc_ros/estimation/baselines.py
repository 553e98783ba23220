"""The paper's estimator that is no Kalman filter."""

import copy

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import UNPLACED, Estimate, Estimator, Model, Verdict
from relfc_ros.estimation.matrices import relative_to_owner
from relfc_ros.sensing.sightings import Sightings


class LatestSighting(Estimator):
    """The paper's MLE, which follows (3), and its unfiltered benchmark. They differ in what the sensor sends.

    A sighting replaces the estimate. Between sightings the estimate is carried along by the commands.
    There is no gate, since there is no memory to doubt a sighting by. Ranges alone are rejected.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        robots, dimension = model.start.shape
        variance = UNPLACED if model.initial_sigma is None else model.initial_sigma**2
        self._identity = np.eye(dimension)
        self._disturbances = relative_to_owner(model.disturbance).diagonal()
        self._positions = (model.start[1:] - model.start[0]).astype(float)
        self._covariances = np.tile(2 * variance * self._identity, (robots - 1, 1, 1))

    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        variances = self._disturbances * duration + (0.0 if doubt is None else doubt[1:] + doubt[0])
        self._positions = self._positions + motion
        self._covariances = self._covariances + variances[:, None, None] * self._identity

    def update(self, sightings: Sightings) -> Verdict:
        _, targets, values, covariances = sightings
        if sightings.are_ranges:
            return Verdict.unscored(len(targets), False)
        rows = np.array(targets, dtype=int) - 1
        if len(set(targets)) < len(targets):  # several of one robot: their weighted mean
            rows, group = np.unique(rows, return_inverse=True)
            members = np.eye(len(rows))[:, group]
            weights = np.linalg.inv(covariances)
            covariances = np.linalg.inv(np.einsum("gn,nij->gij", members, weights))
            values = np.einsum("gij,gn,njk,nk->gi", covariances, members, weights, values)
        self._positions, self._covariances = self._positions.copy(), self._covariances.copy()
        self._positions[rows], self._covariances[rows] = values, covariances
        return Verdict.unscored(len(targets), True)

    def estimate(self) -> Estimate:
        return Estimate(self._positions, self._covariances)

    def copy(self) -> "LatestSighting":
        """A shallow copy is enough, since its arrays are replaced and never changed."""
        return copy.copy(self)
