"""What the tests of the filters and the gate share."""

import numpy as np

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Motion
from relfc_ros.sensing.sightings import Sightings


def move(estimator, duration, motion):
    """Predict, given the others' (M, D) displacements while the owner stands."""
    estimator.predict(Motion(duration, np.insert(np.array(motion, dtype=float), 0, 0.0, axis=0)))


def see(estimator, sightings):
    """Update on vectors or ranges in the common frame."""
    return estimator.update(from_common_frame(sightings, estimator.poses().estimate.positions.shape[1]))


def own(values, covariance, targets=None):
    values = np.atleast_2d(np.array(values, dtype=float))
    targets = tuple(targets or range(1, len(values) + 1))
    return Sightings((0,) * len(targets), targets, values, np.tile(covariance, (len(targets), 1, 1)))


def plain_model(others, dimension=2, **options):
    return Model(np.zeros((others + 1, dimension)), 1e-4 * np.eye(others + 1), **options)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9 * np.abs(expected).max())
