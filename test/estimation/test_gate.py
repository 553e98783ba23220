"""The outlier gate, and its way out when the estimate is what is wrong."""

import numpy as np
import pytest
from filter_support import assert_close, own, plain_model, see

from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.gates.base import scores_of
from relfc_ros.sensing.sightings import Sightings


@pytest.mark.parametrize("size", [1, 2, 3])
def test_scores_are_the_mahalanobis_distance(size):
    random = np.random.default_rng(size)
    roots, innovations = random.normal(size=(5, size, size)), random.normal(size=(5, size))
    blocks = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)
    expected = [v @ np.linalg.inv(block) @ v / size for v, block in zip(innovations, blocks)]
    assert_close(scores_of(innovations.ravel().tolist(), blocks.ravel().tolist(), size), expected)


def settled(kind="jrkf"):
    estimator = plain_filter(kind, plain_model(2, gate=0.999))
    for _ in range(20):
        see(estimator, own([[1, 0], [0, 1]], 0.01 * np.eye(2)))
    return estimator


def test_the_gate_rejects_an_outlier_and_keeps_its_companions():
    estimator = settled()
    assert see(estimator, own([[6, 0], [0, 1.1]], 0.01 * np.eye(2))).accepted == [False, True]
    np.testing.assert_allclose(estimator.poses().estimate.positions[0], [1, 0], atol=1e-6)
    assert estimator.poses().estimate.positions[1, 1] > 1.003


def test_scattered_outliers_never_overrule_the_estimate():
    estimator = settled()
    for angle in 2.4 * np.arange(40):
        assert see(estimator, own([4 * np.cos(angle), 4 * np.sin(angle)], 0.01 * np.eye(2))).accepted == [
            False
        ]


def test_the_gate_gives_way_when_the_estimate_is_what_is_wrong():
    estimator = settled()
    accepted = [see(estimator, own([[4, 0], [0, 1]], 0.01 * np.eye(2))).accepted[0] for _ in range(6)]
    assert accepted == [False] * 4 + [True] * 2
    np.testing.assert_allclose(estimator.poses().estimate.positions, [[4, 0], [0, 1]], atol=1e-3)


def test_a_neighbours_broken_sensor_does_not_overrule_ones_own():
    estimator = settled("nrkf")
    wrong = Sightings((1,), (2,), np.array([[5.0, 5]]), 0.01 * np.eye(2)[None])
    for _ in range(12):
        assert see(estimator, wrong).accepted == [False]
        see(estimator, own([[1, 0], [0, 1]], 0.01 * np.eye(2)))
