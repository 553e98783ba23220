"""From a sensor's readings and stamps to vectors and times in the robot's own terms."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import AttitudeHistory, rotation
from relfc_ros.sensing.quaternions import from_rpy, to_rpy
from relfc_ros.sensing.sensor import SensorModel, to_cartesian, to_polar
from relfc_ros.sensing.sightings import Kind, Measurement
from relfc_ros.settings.robot import Mount, SensorSettings

RPY = (0.3, -0.4, 2.0)
MONTHS = 1e7


def convert(kind, value, sensor=None, dimension=2, attitude=None, heading_sigma=0.0, covariance=None):
    model = SensorModel(sensor or SensorSettings(), heading_sigma, dimension)
    ((_, values, covariances),) = model.convert(
        Measurement(1, ["b"], [kind], np.array([value], float), covariance), attitude
    )
    return values[0], covariances[0]


def test_rotations_and_quaternions_agree_with_scipy():
    expected = Rotation.from_euler("xyz", RPY)
    np.testing.assert_allclose(rotation(RPY), expected.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(from_rpy(*RPY), expected.as_quat(), atol=1e-12)
    np.testing.assert_allclose(to_rpy(expected.as_quat()), RPY, atol=1e-12)
    assert np.isnan(to_rpy((0, 0, 0, 0))).all()


def test_the_polar_jacobian_matches_finite_differences():
    polar = np.array([3.0, 2.5, -0.4])
    (vector,), (jacobian,) = to_cartesian(polar[None])
    numeric = [
        approx_fprime(polar, lambda p, row=row: to_cartesian(p[None])[0][0, row], 1e-7) for row in range(3)
    ]
    np.testing.assert_allclose(jacobian, numeric, atol=1e-5)
    np.testing.assert_allclose(to_polar(vector[None])[0], polar)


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


def test_the_heading_is_the_one_at_the_measurements_time():
    history = AttitudeHistory(yaw_offset=1.0, timeout=0.5)
    history.add(1.1, (0, 0, -3.1))
    history.add(1.0, (0, 0, 3.1))
    assert history.at(1.05)[2] == pytest.approx(np.pi + 1)
    assert history.at(1.7) is None


def ages(stamp_of, steps=100, latency=0.01):
    """How old the clock takes each message of a 20 Hz stream to be."""
    clock, times = ForeignClock(window=0.5), 100 + 0.05 * np.arange(steps)
    return np.array([time + latency - clock.local(stamp_of(time), time + latency) for time in times])


def test_stamps_on_our_own_clock_are_taken_as_they_are():
    np.testing.assert_allclose(ages(lambda time: time, latency=0.2), 0.2)


@pytest.mark.parametrize("stamp_of", [lambda t: t + 3, lambda t: t - 3, lambda t: t + MONTHS, lambda t: 0.0])
def test_another_clock_or_none_gives_fresh_data(stamp_of):
    assert np.abs(ages(stamp_of)).max() < 1e-6


@pytest.mark.parametrize("jump", [5, -5, MONTHS, -99])
def test_a_jump_either_way_is_over_before_the_sensor_timeout(jump):
    found = ages(lambda time: time + jump * (time > 101))
    assert found.min() >= 0
    assert (found > 0.02).sum() * 0.05 < 0.4
    assert not ((found > 0.02) & (found <= 0.5)).any()  # what is not fresh is dropped, not misplaced


@pytest.mark.parametrize("frozen", [101, MONTHS])
def test_a_frozen_stamp_goes_stale(frozen):
    assert ages(lambda time: time if time < 101 else frozen, steps=400)[35:].min() > 0.5


def test_a_backlog_is_not_taken_for_a_jump():
    clock = ForeignClock(window=0.5)
    clock.local(100, 100)
    stamps = 100.05 + 0.05 * np.arange(80)
    found = [clock.local(stamp, 105 + 0.005 * k) for k, stamp in enumerate(stamps)]
    np.testing.assert_allclose(found, stamps)


@pytest.mark.parametrize("offset", [0, 7, -MONTHS / 1e6])
def test_an_echo_tells_delay_from_offset(offset):
    clock, delay = ForeignClock(window=0.5), 0.2
    assert clock.local(100 + offset, 100 + delay, outbound=delay + offset) == pytest.approx(100)
