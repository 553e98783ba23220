"""Bearings alone, and a robot that is only seen, against geometry and against FilterPy."""

import math

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import Team, build_filter, plain_filter
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.models.sensor import Sensor
from relfc_ros.estimation.state import Motion
from relfc_ros.sensing.sightings import Kind, Measurement, Sightings
from relfc_ros.settings.robot import EstimatorSettings, HeadingSettings, Mount, SensorSettings
from relfc_ros.settings.robot_settings import RobotSettings

SIGMA, CENTRED = 0.02, Mount()


def bearing(observer, target, vector, dimension=2, mount=CENTRED):
    """The sighting of a vector along the sensor's own axes."""
    x, y, z = [*vector, 0][:3]
    values = np.array([[0, math.atan2(y, x), math.atan2(z, math.hypot(x, y))]])
    sensor = Sensor(
        SensorSettings(kind="bearing", bearing_sigma=SIGMA, frame="body", mount=mount), 0.0, dimension
    )
    ((_, raw),) = sensor.sightings(Measurement(0, ["b"], [Kind.BEARING], values), (0, 0, 0), {"b": 1})
    return raw.renumbered([observer, target])


def test_a_bearing_from_a_mounted_sensor_is_an_ekf_update():
    start, mount = np.array([[0.0, 0], [2, 1]]), Mount(position=(0.2, -0.1), rpy=(0, 0, 0.7))
    ours = plain_filter("jrkf", Model(start, np.zeros((2, 2)), initial_sigma=0.1))
    theirs = ExtendedKalmanFilter(2, 1)
    theirs.x, theirs.P, theirs.R = start[1].copy(), 0.02 * np.eye(2), np.array([[SIGMA**2]])

    def angle(place):
        return np.array([math.atan2(place[1] + 0.1, place[0] - 0.2) - 0.7])

    read = angle([1.98, 1.05])
    theirs.update(read, lambda x: approx_fprime(x, lambda each: angle(each)[0], 1e-7)[None], angle)
    ours.update(bearing(0, 1, [math.cos(read[0]), math.sin(read[0])], mount=mount))
    np.testing.assert_allclose(ours.state.mean, theirs.x, atol=1e-4)
    np.testing.assert_allclose(ours.state.covariance, theirs.P, atol=1e-5)


@pytest.mark.parametrize("size", [2, 3])
def test_two_robots_that_know_each_other_place_a_third_where_their_bearings_cross(size):
    places = np.array([[0, 0, 0], [2, 0, 0.3], [0.5, 3, 1]])[:, :size]
    estimator = plain_filter("nrkf", Model(0 * places, np.zeros((3, 3)), gate=0.999))
    estimator.update(from_common_frame(Sightings((0,), (1,), places[[1]], 1e-6 * np.eye(size)[None]), size))
    for _ in range(20):
        for observer in (0, 1):
            estimator.update(bearing(observer, 2, places[2] - places[observer], size))
    np.testing.assert_allclose(estimator.poses().estimate.positions[1], places[2], atol=0.01)


def test_noisy_bearings_from_one_place_never_pass_for_a_distance():
    estimator, random = (
        plain_filter("jrkf", Model(np.zeros((2, 2)), 1e-4 * np.eye(2))),
        np.random.default_rng(0),
    )
    for angle in random.normal(0.5, SIGMA, 300):
        estimator.predict(Motion(0.1, np.zeros((2, 2))))
        estimator.update(bearing(0, 1, [math.cos(angle), math.sin(angle)]))
    assert estimator.poses().estimate.variances[0] > 1


@pytest.mark.parametrize("size", [2, 3])
def test_a_robot_that_is_only_seen_finds_everybody_once_it_moves(size):
    places, yaw = np.array([[0, 0, 0], [2, 0.5, 0.4], [-0.5, 1.8, -0.7]])[:, :size], 2.4
    model, random = Model(0 * places, 1e-5 * np.eye(3), None, 0.999), np.random.default_rng(1)
    settings = RobotSettings(
        heading=HeadingSettings(shared=False, drift=0.001), estimator=EstimatorSettings(kind="nrkf", learn=())
    )
    estimator = build_filter(settings, Team("abc", model, places, np.zeros((3, 1)), [(0, 1), (0, 2), (1, 2)]))
    back = Rotation.from_euler("z", -yaw).as_matrix()[:size, :size]
    for step in range(60):
        assert step > 30 or not estimator.poses().estimate.placed.any(), "while it stands"
        moves = np.zeros((3, size))
        moves[0, 0] = 0.015 * (step >= 30)
        places = places + moves
        estimator.predict(Motion(0.1, moves))
        seen = (places[[0, 2]] - places[1]) @ back.T + random.normal(0, 0.03, (2, size))
        noise = np.tile(0.03**2 * np.eye(size), (2, 1, 1))
        estimator.update(from_common_frame(Sightings((1, 1), (0, 2), seen, noise), size))
    estimate, yaws, variances, _ = estimator.poses()
    errors = estimate.positions - (places[1:] - places[0])
    assert abs(yaws[0] - yaw) < 3 * math.sqrt(variances[0]) < 0.2
    assert (np.einsum("ni,nij,nj->n", errors, np.linalg.inv(estimate.covariances), errors) < 14).all()
    assert estimate.variances.max() < 0.2**2
