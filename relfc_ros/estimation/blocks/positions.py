"""The block of the state that holds the other robots' positions. Equation numbers are the paper's."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import UNPLACED, Model
from relfc_ros.estimation.blocks.base import Block, rows_for_others
from relfc_ros.estimation.lifecycle import Loss
from relfc_ros.estimation.matrices import on_each_axis, relative_to_owner
from relfc_ros.estimation.models.own_axes import SHARP
from relfc_ros.estimation.state import POSITIONS, Change, Motion, State


class JointPositions(Block):
    """The edge states of the JRKF (14) and the CRKF (9), with the covariances between edges."""

    name = POSITIONS

    def __init__(self, model: Model) -> None:
        robots, self.dimension = model.start.shape
        self.robots = rows_for_others(robots - 1, self.dimension)
        variance = UNPLACED if model.initial_sigma is None else model.initial_sigma**2
        self.prior_mean = (model.start[1:] - model.start[0]).astype(float).ravel()  # (5a), (9a), (14a)
        self.prior_covariance = self.on_edges(variance * np.eye(robots))  # (5b), (9b), (14b): BᵀB ⊗ P
        self._disturbance = self.on_edges(model.disturbance)  # Bᵀ Q B of (7), for one second

    def change(self, state: State, motion: Motion) -> Change:
        shift, noise = self.step(motion)
        return Change({POSITIONS: shift}, {(POSITIONS, POSITIONS): noise})

    def step(self, motion: Motion) -> tuple[Array, Array]:
        """What a step adds to the (MD,) mean, which is Δt Bᵀu of (4) and (7), and to the covariance."""
        duration, moves, variances, _ = motion
        noise = self._disturbance * duration
        if variances is not None:
            noise += self.on_edges(np.diag(variances))
        return (moves[1:] - moves[0]).ravel(), noise

    def are_sharp(self, state: State) -> Array:
        """(M,): whether each robot's direction is known."""
        positions = state.mean_of(POSITIONS).reshape(-1, self.dimension)
        variances = state.covariance_of(POSITIONS).diagonal().reshape(positions.shape).sum(axis=1)
        return variances < SHARP**2 * (positions**2).sum(axis=1)

    def forgotten(self, state: State, loss: Loss) -> State:
        """A lost robot's position stays, as a last guess."""
        rows = self.rows_of(loss.robots) + state.layout.rows[POSITIONS].start
        return state.with_rows(rows, state.mean[rows], UNPLACED * np.eye(len(rows)))

    def widened(self, state: State, ends: tuple[int, int], residual: Array) -> State:
        """The state with a sighting's two robots so uncertain that the sighting overrules the estimate."""
        squared_error, variances = residual @ residual, np.zeros(self.robots.max() + 1)
        # A sighting that fixes less than the whole vector leaves the rest of the estimate standing.
        is_partial = len(residual) < self.dimension
        variances[[robot for robot in ends if robot]] = (
            squared_error if is_partial else min(100 * squared_error, UNPLACED)
        )
        widening = state.layout.matrix({(POSITIONS, POSITIONS): self.on_edges(np.diag(variances))})
        return state._replace(covariance=state.covariance + widening)

    def on_edges(self, over_robots: Array) -> Array:
        """Turn an (M + 1, M + 1) covariance of the robots on each axis into the (MD, MD) one of the edges."""
        return on_each_axis(relative_to_owner(over_robots), self.dimension)


class SeparatePositions(JointPositions):
    """The edge states of the RKF (5), which takes the edges to be independent."""

    def on_edges(self, over_robots: Array) -> Array:
        return on_each_axis(np.diag(relative_to_owner(over_robots).diagonal()), self.dimension)
