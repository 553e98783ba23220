"""The measurement models against finite differences, sampling and SciPy."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.models.base import RawSightings, Viewpoints, joined
from relfc_ros.estimation.models.kinds import model_of
from relfc_ros.estimation.models.sensor import Sensor
from relfc_ros.estimation.models.vector import VectorModel
from relfc_ros.estimation.state import POSITIONS
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.settings.robot import Mount, SensorSettings

RPY = (0.3, -0.4, 2.0)
each_dimension = pytest.mark.parametrize("dimension", [2, 3])


def viewpoints(count=1, rpy=RPY):
    parts = (Rotation.from_euler("xyz", rpy).as_matrix(), [0.2, -0.1, 0.3], 0.4, 0.0)
    return Viewpoints(*(np.array([part] * count) for part in parts))


def read(kind, vector):
    """What the sensor of `viewpoints` reads of a vector, without noise."""
    spatial = np.array([*vector, 0][:3])
    x, y, z = seen = Rotation.from_euler("xyz", RPY).inv().apply(spatial - [0.2, -0.1, 0.3])
    polar = [np.linalg.norm(seen) + 0.4, np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]
    readings = {Kind.POSITION: seen, Kind.RANGE_BEARING: polar, Kind.RANGE: [np.linalg.norm(spatial) + 0.4]}
    return np.array(readings[kind])


def derivative(function, point):
    rows = range(len(function(point)))
    return np.array([approx_fprime(point, lambda x, row=row: function(x)[row], 1e-7) for row in rows])


def convert(kind, value, sensor=None, dimension=2, attitude=None, heading_sigma=0.0, covariance=None):
    measurement = Measurement(1, ["b"], [kind], np.array([value], float), covariance)
    sensor = Sensor(sensor or SensorSettings(), heading_sigma, dimension)
    ((_, raw),) = sensor.sightings(measurement, attitude, {"b": 1})
    return raw.in_common_frame.values[0], raw.in_common_frame.covariances[0]


@each_dimension
@pytest.mark.parametrize("kind", [Kind.POSITION, Kind.RANGE_BEARING, Kind.RANGE])
def test_a_reading_without_noise_leaves_no_residual_and_its_slope_is_the_models(kind, dimension):
    model, start = model_of(kind, dimension), np.random.default_rng(1).normal(0, 3, (3, dimension))
    state = plain_filter("jrkf", Model(start, np.zeros((3, 3)), initial_sigma=0.1)).state
    values = np.array([read(kind, vector) for vector in start[[2, 0]] - start[[1, 2]]])
    noise = np.array([0.01 * np.eye(values.shape[1])] * 2)
    raw = RawSightings(model, (1, 2), (2, 0), values, noise, viewpoints(2))
    linearised = model.linearise(raw, state)
    np.testing.assert_allclose(linearised.residuals, 0, atol=1e-12)
    slope = derivative(lambda x: -model.linearise(raw, state._replace(mean=x)).residuals.ravel(), state.mean)
    np.testing.assert_allclose(linearised.jacobians[POSITIONS], slope, atol=1e-5)


@pytest.mark.parametrize("kind", [Kind.POSITION, Kind.RANGE_BEARING])
def test_the_noise_in_the_common_frame_is_r_through_the_inverse_of_h(kind):
    model, vector, noise = model_of(kind, 3), np.array([2.0, -1, 0.5]), np.diag([4e-6, 1e-6, 2e-6])
    raw = RawSightings(model, (0,), (1,), read(kind, vector)[None], noise[None], viewpoints())
    inverse = np.linalg.inv(derivative(lambda x: read(kind, x), vector))
    np.testing.assert_allclose(raw.in_common_frame.covariances[0], inverse @ noise @ inverse.T, atol=1e-9)


@pytest.mark.parametrize(
    ("rpy", "elevation", "elevation_sigma"),
    [
        (None, 0, 0),
        ((0, 0, 2.0), 0, 0),
        ((0, 0, 2.0), 0.2, 0),
        ((0, 0, 2.0), 0, 0.1),
        ((0, 0.3, 2.0), 0, 0),
        ((np.pi, 0, 2.0), 0, 0),
    ],
    ids=["no mount", "upright", "elevated", "unsure of the elevation", "tilted", "upside down"],
)
def test_the_closed_form_for_a_level_camera_is_the_general_conversion(rpy, elevation, elevation_sigma):
    random, model = np.random.default_rng(2), model_of(Kind.RANGE_BEARING, 2)
    values = random.uniform((0, -np.pi, elevation), (6, np.pi, elevation), (20, 3))
    roots = random.normal(0, [[0.1], [0.05], [elevation_sigma]], (20, 3, 3))
    seen_from = rpy and viewpoints(20, rpy)._replace(heading_variances=random.uniform(0, 0.01, 20))
    raw = RawSightings(model, (0,) * 20, (1,) * 20, values, roots @ roots.transpose(0, 2, 1), seen_from)
    for found, general in zip(model.to_common_frame(raw), VectorModel.to_common_frame(model, raw)):
        np.testing.assert_allclose(found, general, atol=1e-13)


def test_joined_sightings_each_keep_their_own_viewpoint():
    model, value, noise = model_of(Kind.POSITION, 2), np.array([[1.0, 0, 0]]), np.eye(3)[None]
    batches = [
        RawSightings(model, (0,), (1,), value, noise, viewpoints(rpy=(0, 0, yaw))) for yaw in (0, np.pi)
    ]
    np.testing.assert_allclose(joined(batches).in_common_frame.values, [[1.2, -0.1], [-0.8, -0.1]])
    np.testing.assert_allclose(joined(batches).select([1]).in_common_frame.values, [[-0.8, -0.1]])


def test_bearing_is_counter_clockwise_and_its_noise_lies_across_the_line_of_sight():
    sensor = SensorSettings(kind="range_bearing", range_sigma=0.1, bearing_sigma=0.05, range_bias=0.5)
    value, covariance = convert(Kind.RANGE_BEARING, [4.5, np.pi / 2, 0], sensor)
    np.testing.assert_allclose(value, [0, 4], atol=1e-12)
    np.testing.assert_allclose(
        covariance, np.diag([0.2**2, 0.1**2]) + 0.05**2 * (0.1**2 + 12 * 0.05**2) * np.eye(2), atol=1e-12
    )


def test_a_body_frame_reading_goes_through_the_mount_and_the_attitude():
    sensor = SensorSettings(frame="body", mount=Mount(position=(0.1, 0, 0.2), rpy=(0, 0, np.pi / 2)))
    value, _ = convert(Kind.POSITION, [2, 0, 0], sensor, 3, RPY)
    np.testing.assert_allclose(value, Rotation.from_euler("xyz", RPY).apply([0.1, 2, 0.2]), atol=1e-12)


def test_heading_uncertainty_widens_the_covariance_sideways():
    _, covariance = convert(Kind.POSITION, [4, 0, 0], heading_sigma=0.1)
    np.testing.assert_allclose(covariance, np.diag([0.05**2, 0.05**2 + 0.4**2]))


def test_a_zero_covariance_means_the_scenarios_over_its_samples():
    sensor = SensorSettings(sigma=0.1, correlation=0.3, samples=10)
    _, covariance = convert(Kind.POSITION, [1, 0, 0], sensor, covariance=np.zeros(9))
    np.testing.assert_allclose(covariance, [[1e-3, 3e-4], [3e-4, 1e-3]])
    _, covariance = convert(Kind.POSITION, [1, 0, 0], sensor, covariance=np.diag([4.0, 9, 0]))
    np.testing.assert_allclose(covariance, np.diag([4, 9]))
