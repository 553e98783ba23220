"""The blocks that learn, against finite differences, FilterPy and closed forms."""

import numpy as np
import pytest
from filter_support import assert_close, move, own, plain_model, see
from filterpy.kalman import KalmanFilter
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from relfc_ros.estimation import kalman
from relfc_ros.estimation.blocks.base import initial_state
from relfc_ros.estimation.blocks.base_errors import SpeedErrors, TurnErrors
from relfc_ros.estimation.blocks.evidence import Evidence
from relfc_ros.estimation.blocks.positions import JointPositions
from relfc_ros.estimation.blocks.range_errors import PairBiases
from relfc_ros.estimation.blocks.sensor_errors import SensorErrors
from relfc_ros.estimation.blocks.wind import Wind
from relfc_ros.estimation.blocks.yaws import Yaws
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.motion_history import (
    SPEED_LAG,
    TURNS,
    WAY,
    WAY_IN_TURNS,
    MotionHistory,
)
from relfc_ros.estimation.state import Motion
from relfc_ros.settings.robot import WindSettings


def slopes_of(function, point):
    return np.array(
        [(function(point + step) - function(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    ).T


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kind", [SpeedErrors, TurnErrors])
def test_a_base_error_moves_the_covariance_by_its_derivative(kind, dimension):
    random, block = np.random.default_rng(0), kind(3, dimension)
    state = initial_state([JointPositions(plain_model(2, dimension)), Yaws(2, dimension, 0.0), block])
    root = random.normal(size=state.covariance.shape)
    state = state._replace(mean=random.normal(size=len(root)), covariance=root @ root.T)
    motion = Motion(0.1, np.zeros((3, dimension)), None, terms=0.1 * random.normal(size=(3, TURNS.stop)))

    def step(mean):
        moved = state._replace(mean=mean)
        return kalman.predict(moved, [block.change(moved, motion)])

    slopes = slopes_of(lambda mean: step(mean).mean, state.mean)
    np.testing.assert_allclose(step(state.mean).covariance, slopes @ state.covariance @ slopes.T, atol=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_sensors_jacobian_is_that_of_its_correction(dimension):
    block = SensorErrors(np.zeros(3), None)
    state = initial_state([block])
    seen = from_common_frame(
        own([[1, 2, 0.5][:dimension], [-3, 1, 1][:dimension]], np.eye(dimension)), dimension
    )
    slopes = slopes_of(
        lambda mean: block.corrected(seen, state._replace(mean=mean)).values.ravel(), state.mean
    )
    np.testing.assert_allclose(block.jacobian(seen, seen.values), -slopes, atol=1e-6)


def test_the_wind_filter_is_filterpys_on_the_continuous_model():
    random, step, wind = np.random.default_rng(1), 0.2, WindSettings(sigma=0.3, correlation_time=4)
    places, model = np.array([[0, 0], [2, 0], [1, 3.0]]), plain_model(2, initial_sigma=1.0)
    ours = plain_filter("jrkf", model, (Wind(places, wind),))
    edges = np.kron([[-1, 1, 0], [-1, 0, 1]], np.eye(2))
    kernel = 0.09 * np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / (2 * 3**2))
    prior = edges @ np.kron(kernel, np.eye(2)) @ edges.T
    rates = np.kron([[0, 1], [0, -1 / 4]], np.eye(4))
    density = np.kron(np.diag([1, 0]), 1e-4 * edges @ edges.T) + np.kron(np.diag([0, 2 / 4]), prior)
    van_loan = expm(step * np.block([[-rates, density], [np.zeros((8, 8)), rates.T]]))
    theirs = KalmanFilter(8, 4)
    theirs.F, theirs.H, theirs.R = van_loan[8:, 8:].T, np.eye(4, 8), 0.01 * np.eye(4)
    theirs.Q, theirs.x, theirs.P = theirs.F @ van_loan[:8, 8:], np.zeros(8), ours.state.covariance.copy()
    assert_close(theirs.P[4:, 4:], prior)
    for _ in range(20):
        values = random.normal(size=(2, 2))
        move(ours, step, np.zeros((2, 2)))
        see(ours, own(values, 0.01 * np.eye(2)))
        theirs.predict()
        theirs.update(values.ravel())
    assert_close(ours.state.mean, theirs.x)
    assert_close(ours.state.covariance, theirs.P)


def test_the_terms_of_an_arc_are_its_integrals():
    history, speed, rate = MotionHistory(), 0.2, 0.5
    history.add(0.0, [0, 0], 0.0, 0.0, np.inf)
    for time in np.arange(1, 5, 0.001):
        yaw = rate * (time - 1)
        history.add(time, [speed * np.cos(yaw), speed * np.sin(yaw)], yaw, rate, np.inf)
    terms, way = np.array(history.between(0, 5)), speed / rate * np.array([np.sin(2), 1 - np.cos(2), 0])
    np.testing.assert_allclose(terms[WAY], way, atol=1e-3)
    np.testing.assert_allclose(terms[WAY_IN_TURNS], rate * way, atol=1e-3)
    assert np.linalg.norm(terms[SPEED_LAG]) == pytest.approx(speed, rel=0.02) and terms[SPEED_LAG][0] < 0
    np.testing.assert_allclose(terms[TURNS], [2.0, 0.8, -rate, 5.0], atol=1e-3)


@pytest.mark.parametrize("reading", [0.02, 0.3, 2.0])
def test_the_estimate_is_the_mean_over_flawless_and_flawed_hardware(reading):
    """A position with a prior of 0.1 m is read once, to 0.05 m, through a bias."""
    biases = PairBiases([(0, 1)], 0.25)
    blocks = [JointPositions(plain_model(1, initial_sigma=0.1)), biases]
    state, matrix = initial_state(blocks), np.array([1.0, 0, 1])
    own_variance = state.covariance[0, 0]
    spreads = own_variance + 0.05**2 + np.array([0, biases.prior_covariance[0, 0]])
    gain = state.covariance @ matrix / spreads[1]
    after = state._replace(
        mean=state.mean + gain * (reading - 0.25),
        covariance=state.covariance - spreads[1] * np.outer(gain, gain),
    )
    odds = np.array([multivariate_normal(*each).pdf(reading) for each in zip([0, 0.25], spreads)]) * [
        np.exp(3),
        1,
    ]
    expected = odds @ (own_variance / spreads * (reading - np.array([0, 0.25]))) / odds.sum()
    assert Evidence(blocks, state.layout).applied(after).mean[0] == pytest.approx(expected)
