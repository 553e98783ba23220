"""The outlier gate, and its way out when the estimate is what is wrong."""

import numpy as np
import pytest
from filter_support import assert_close, own, plain_model

from relfc_ros.estimation import gate
from relfc_ros.estimation.filters import NeighbourhoodFilter
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.sensing.sightings import Sightings


@pytest.mark.parametrize("size", [1, 2, 3])
def test_scores_are_the_mahalanobis_distance(size):
    random = np.random.default_rng(size)
    roots, innovations = random.normal(size=(5, size, size)), random.normal(size=(5, size))
    blocks = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)
    expected = [v @ np.linalg.inv(block) @ v / size for v, block in zip(innovations, blocks)]
    assert_close(gate.scores_of(innovations.ravel().tolist(), blocks.ravel().tolist(), size), expected)


def settled(kind=JointFilter):
    estimator = kind(plain_model(2, gate=0.999))
    for _ in range(20):
        estimator.update(own([[1, 0], [0, 1]], 0.01 * np.eye(2)))
    return estimator


def test_the_gate_rejects_an_outlier_and_keeps_its_companions():
    estimator = settled()
    assert estimator.update(own([[6, 0], [0, 1.1]], 0.01 * np.eye(2))).accepted == [False, True]
    np.testing.assert_allclose(estimator.estimate().positions[0], [1, 0], atol=1e-6)
    assert estimator.estimate().positions[1, 1] > 1.003


def test_scattered_outliers_never_overrule_the_estimate():
    estimator = settled()
    for angle in 2.4 * np.arange(40):
        assert estimator.update(own([4 * np.cos(angle), 4 * np.sin(angle)], 0.01 * np.eye(2))).accepted == [
            False
        ]


def test_the_gate_gives_way_when_the_estimate_is_what_is_wrong():
    estimator = settled()
    accepted = [estimator.update(own([[4, 0], [0, 1]], 0.01 * np.eye(2))).accepted[0] for _ in range(6)]
    assert accepted == [False] * 4 + [True] * 2
    np.testing.assert_allclose(estimator.estimate().positions, [[4, 0], [0, 1]], atol=1e-3)


def test_a_neighbours_broken_sensor_does_not_overrule_ones_own():
    estimator = settled(NeighbourhoodFilter)
    wrong = Sightings((1,), (2,), np.array([[5.0, 5]]), 0.01 * np.eye(2)[None])
    for _ in range(12):
        assert estimator.update(wrong).accepted == [False]
        estimator.update(own([[1, 0], [0, 1]], 0.01 * np.eye(2)))
