"""The usual update, against the textbook's equations on dense matrices."""

import numpy as np
import pytest
from filter_support import assert_close, own
from scipy.linalg import block_diag

from relfc_ros.estimation import linear
from relfc_ros.estimation.state import POSITIONS, State, StateLayout
from relfc_ros.sensing.sightings import Sightings


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    "pairs", [[(0, 3)], [(0, 4), (0, 1), (0, 2)], [(0, 2), (0, 2)], [(0, 1), (1, 3), (3, 0), (4, 2)]]
)
def test_any_sightings_in_any_order_give_the_textbook_update(pairs, size):
    random, count = np.random.default_rng(size), len(pairs)
    root, roots = random.normal(size=(4 * size, 4 * size)), random.normal(size=(count, size, size))
    mean, prior = random.normal(size=4 * size), root @ root.T
    values, noises = random.normal(size=(count, size)), roots @ roots.transpose(0, 2, 1) + np.eye(size)
    state, scores = linear.updated(
        State(mean, prior, StateLayout({POSITIONS: 4 * size})), Sightings(*zip(*pairs), values, noises)
    )
    matrix = np.kron(
        [np.eye(5)[target, 1:] - np.eye(5)[observer, 1:] for observer, target in pairs], np.eye(size)
    )
    spread, residuals = matrix @ prior @ matrix.T + block_diag(*noises), values.ravel() - matrix @ mean
    gain = prior @ matrix.T @ np.linalg.inv(spread)
    assert_close(state.mean, mean + gain @ residuals)
    assert_close(state.covariance, prior - gain @ matrix @ prior)
    assert (state.covariance == state.covariance.T).all()
    assert_close(scores[0], residuals[:size] @ np.linalg.solve(spread[:size, :size], residuals[:size]) / size)


@pytest.mark.parametrize(("prior", "noise"), [(1e6, 1e-2), (1.0, 1e-5), (1e-9, 1e-9)])
def test_it_declines_where_rounding_would_matter(prior, noise):
    state = State(np.zeros(2), prior * np.eye(2), StateLayout({POSITIONS: 2}))
    assert linear.updated(state, own([1, 0], noise * np.eye(2))) is None
