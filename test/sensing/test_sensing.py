"""From a sensor's readings and stamps to vectors and times in the robot's own terms."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from relfc_ros.sensing.clocks import ForeignClock
from relfc_ros.sensing.frames import AttitudeHistory, rotation
from relfc_ros.sensing.polar import to_cartesian, to_polar
from relfc_ros.sensing.quaternions import from_rpy, to_rpy

RPY = (0.3, -0.4, 2.0)
MONTHS = 1e7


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
