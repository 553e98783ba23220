"""More blocks in the state need no new filter. The references are FilterPy's filters on dense matrices."""

import numpy as np
from filter_support import move, see
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter
from scipy.linalg import block_diag

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.blocks.base import Block
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.range import RangeModel
from relfc_ros.estimation.state import POSITIONS, Change
from relfc_ros.sensing.sightings import Sightings

MODEL = Model(np.array([[0.0, 0], [3, 4]]), 1e-4 * np.eye(2), initial_sigma=0.01)


class Wind(Block):
    """A relative velocity that moves the neighbour, and itself wanders."""

    name, prior_mean, prior_covariance = "wind", np.zeros(2), np.eye(2)

    def change(self, state, motion):
        step = motion.duration * np.eye(2)
        shifts = {POSITIONS: step @ state.mean_of("wind")}
        return Change(shifts, {("wind", "wind"): 1e-3 * step}, {(POSITIONS, "wind"): step})


class Bias(Block):
    name, prior_mean, prior_covariance = "bias", np.zeros(1), np.eye(1)

    def explained(self, sightings, linearised, state):
        jacobians = {**linearised.jacobians, "bias": np.ones((1, 1))}
        return linearised._replace(
            residuals=linearised.residuals - state.mean_of("bias"), jacobians=jacobians
        )


def test_a_block_that_moves_the_positions_is_learned_from_ordinary_sightings():
    ours, theirs = plain_filter("jrkf", MODEL, (Wind(),)), KalmanFilter(4, 2)
    theirs.x, theirs.P = np.array([3.0, 4, 0, 0]), block_diag(2e-4 * np.eye(2), np.eye(2))
    theirs.F, theirs.H = np.kron([[1, 0.1], [0, 1]], np.eye(2)), np.eye(2, 4)
    theirs.Q, theirs.R = 0.1 * np.diag([2e-4, 2e-4, 1e-3, 1e-3]), 1e-3 * np.eye(2)
    for step in range(1, 30):
        seen = np.array([3 + 0.02 * step, 4])
        move(ours, 0.1, np.zeros((1, 2)))
        see(ours, Sightings((0,), (1,), seen[None], theirs.R[None]))
        theirs.predict()
        theirs.update(seen)
    np.testing.assert_allclose(ours.state.mean, theirs.x, atol=1e-9)
    np.testing.assert_allclose(ours.state.covariance, theirs.P, atol=1e-9)
    np.testing.assert_allclose(ours.state.mean_of("wind"), [0.2, 0], atol=0.01)
    np.testing.assert_allclose(ours.poses().estimate.covariances[0], theirs.P[:2, :2], atol=1e-9)


def test_a_block_can_take_part_in_a_sighting():
    ours, theirs = plain_filter("jrkf", MODEL, (Bias(),)), ExtendedKalmanFilter(3, 1)
    theirs.x, theirs.P, theirs.R = np.array([3.0, 4, 0]), np.diag([2e-4, 2e-4, 1]), np.array([[0.01]])
    move(ours, 0.0, np.zeros((1, 2)))
    ours.update(RawSightings(RangeModel(2), (0,), (1,), np.array([[5.3]]), theirs.R[None]))
    theirs.update(np.array([5.3]), lambda _: np.array([[0.6, 0.8, 1]]), lambda _: np.array([5.0]))
    np.testing.assert_allclose(ours.state.mean, theirs.x, atol=1e-8)
    np.testing.assert_allclose(ours.state.covariance, theirs.P, atol=1e-8)
