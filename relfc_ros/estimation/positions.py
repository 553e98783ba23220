"""The block of the state that holds the other robots' positions. Equation numbers are the paper's."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import UNPLACED, Model
from relfc_ros.estimation.matrices import on_each_axis, relative_to_owner
from relfc_ros.estimation.state import POSITIONS, Block, Change, Motion, State


class JointPositions(Block):
    """The edge states of the JRKF (14) and the CRKF (9), with the covariances between edges."""

    name = POSITIONS

    def __init__(self, model: Model) -> None:
        robots, self._dimension = model.start.shape
        variance = UNPLACED if model.initial_sigma is None else model.initial_sigma**2
        self.prior_mean = (model.start[1:] - model.start[0]).astype(float).ravel()  # (5a), (9a), (14a)
        self.prior_covariance = self.on_edges(variance * np.eye(robots))  # (5b), (9b), (14b): BᵀB ⊗ P
        self._disturbance = self.on_edges(model.disturbance)  # Bᵀ Q B of (7), for one second

    def change(self, state: State, motion: Motion) -> Change:
        # The displacements are Δt Bᵀu of (4) and (7).
        noise = self.noise(motion.duration, motion.doubt)
        return Change({POSITIONS: motion.displacements.ravel()}, {(POSITIONS, POSITIONS): noise})

    def noise(self, duration: float, doubt: Array | None) -> Array:
        """(MD, MD): what one step adds to the covariance. The arguments are as in `Estimator.predict`."""
        noise = self._disturbance * duration
        return noise if doubt is None else noise + self.on_edges(np.diag(doubt))

    def on_edges(self, over_robots: Array) -> Array:
        """Turn an (M + 1, M + 1) covariance of the robots on each axis into the (MD, MD) one of the edges."""
        return on_each_axis(relative_to_owner(over_robots), self._dimension)


class SeparatePositions(JointPositions):
    """The edge states of the RKF (5), which takes the edges to be independent."""

    def on_edges(self, over_robots: Array) -> Array:
        return on_each_axis(np.diag(relative_to_owner(over_robots).diagonal()), self._dimension)
