"""The filter for robots that share no heading, against geometry that is written out here."""

import math

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import Team, build_filter
from relfc_ros.estimation.gates import witnesses
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Motion
from relfc_ros.estimation.tags import Tags
from relfc_ros.sensing.sightings import Sightings
from relfc_ros.settings.robot import EstimatorSettings, HeadingSettings
from relfc_ros.settings.robot_settings import RobotSettings

PLACES = np.array([[0.0, 0, 0], [2, 0.5, 0.4], [-0.5, 1.8, -0.7]])
YAWS = np.array([0.0, 3.1, -1.9])
ALL = [(a, b) for a in range(3) for b in range(3) if a != b]


def turn(vector, angle):
    return Rotation.from_euler("z", angle).apply([*vector, 0][:3])[: len(vector)]


def new_filter(size=2, disturbance=0.01, drift=0.005, gate=0.999):
    model = Model(np.zeros((3, size)), disturbance**2 * np.eye(3), None, gate)
    settings = RobotSettings(
        heading=HeadingSettings(shared=False, drift=drift), estimator=EstimatorSettings(kind="nrkf", learn=())
    )
    return build_filter(settings, Team("abc", model, model.start, np.zeros((3, 1)), ALL))


def batch(pairs, places, yaws, sigma=0.03, random=None, tags=None):
    size = places.shape[1]
    seen = places if tags is None else places + [turn(tag, yaw) for tag, yaw in zip(tags, yaws)]
    values = np.array([turn(seen[b] - places[a], -yaws[a]) for a, b in pairs])
    values += random.normal(0, sigma, values.shape) if random else 0
    covariances = np.tile(sigma**2 * np.eye(size), (len(pairs), 1, 1))
    sightings = from_common_frame(Sightings(*zip(*pairs), values, covariances), size)
    if tags is None:
        return sightings
    history = Tags(has_compass=False)
    for robot, tag in enumerate(tags):
        history.add(robot, 0.0, [*tag, 0][:3])
    return history.applied(0.0, sightings)


def watch(estimator, pairs, steps, places=PLACES[:, :2], yaws=YAWS, **options):
    for _ in range(steps):
        estimator.predict(Motion(0.1, np.zeros(places.shape)))
        estimator.update(batch(pairs, places, yaws, **options))
    return estimator.poses()


def assert_right(poses, places=PLACES[:, :2], yaws=YAWS, within=0.01):
    wanted = [turn(place - places[0], -yaws[0]) for place in places[1:]]
    np.testing.assert_allclose(poses.estimate.positions, wanted, atol=within)
    np.testing.assert_allclose(np.exp(1j * poses.yaws), np.exp(1j * (yaws[1:] - yaws[0])), atol=within)
    assert (poses.yaw_variances < max(within, 0.1) ** 2).all()


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_any_yaws_are_found_from_no_prior(size, seed):
    yaws = np.random.default_rng(seed).uniform(-math.pi, math.pi, 3)
    assert_right(watch(new_filter(size), ALL, 10, PLACES[:, :size], yaws), PLACES[:, :size], yaws)


@pytest.mark.parametrize("size", [2, 3])
def test_tags_off_the_centre_are_allowed_for(size):
    tags = np.array([[0.2, 0, 0.1], [-0.15, 0.1, 0], [0, -0.2, 0.3]])[:, :size]
    assert_right(watch(new_filter(size), ALL, 60, PLACES[:, :size], tags=tags), PLACES[:, :size])


def test_sightings_that_come_one_at_a_time_and_far_apart_are_put_together():
    estimator, random = new_filter(), np.random.default_rng(0)
    for pair in [(1, 2), (1, 0), (2, 1), (0, 1)]:
        poses = watch(estimator, [pair], 100, random=random)
    assert_right(poses, within=0.25)


def test_being_seen_for_minutes_does_not_place_the_robot_that_sees():
    estimator = new_filter()
    poses = watch(estimator, [(1, 0), (1, 2)], 2000, random=np.random.default_rng(0), sigma=0.1)
    assert not poses.estimate.placed.any() and np.isinf(poses.yaw_variances).all()
    assert_right(watch(estimator, ALL, 20))


def test_the_yaw_of_a_robot_that_sees_nobody_shows_in_its_motion():
    estimator, places = new_filter(), PLACES[:, :2].copy()
    assert np.isinf(watch(estimator, [(0, 1), (0, 2)], 20).yaw_variances).all()
    for _ in range(80):
        moves = np.array([[0, 0], [0.02, 0], [0, 0.02]])
        places += [turn(move, yaw) for move, yaw in zip(moves, YAWS)]
        estimator.predict(Motion(0.1, moves))
        estimator.update(batch([(0, 1), (0, 2)], places, YAWS))
    assert_right(estimator.poses(), places, within=0.02)


def test_once_locked_it_is_filterpys_ekf_on_angles():
    estimator, drift, moves = (
        new_filter(gate=None, drift=0.05),
        0.05,
        np.array([[0.1, 0], [0, 0.2], [0.1, 0.1]]),
    )
    watch(estimator, ALL, 5)

    def on_angles():
        mean = estimator.state.mean
        angles = np.arctan2(mean[5::2], mean[4::2])
        slopes = np.eye(6, 8)
        slopes[4:, 4:] = [[-mean[5], mean[4], 0, 0], [0, 0, -mean[7], mean[6]]]
        return np.r_[mean[:4], angles], slopes @ estimator.state.covariance @ slopes.T

    def moved(x):
        shifts = [turn(move, yaw) - moves[0] for move, yaw in zip(moves[1:], x[4:])]
        return np.r_[x[:4] + np.ravel(shifts), x[4:]]

    def read(x):
        places, yaws = np.r_[0, 0, x[:4]].reshape(3, 2), np.r_[0, x[4:]]
        return batch(ALL, places, yaws).values.ravel()

    def slope(function, x):
        return np.array(
            [approx_fprime(x, lambda y, i=i: function(y)[i], 1e-7) for i in range(len(function(x)))]
        )

    reference = ExtendedKalmanFilter(6, 12)
    x, covariance = on_angles()
    own = np.array([x[1], -x[0], x[3], -x[2], -1, -1])  # how a drift of the owner's heading moves the state
    noise = drift**2 * (np.outer(own, own) + np.diag([0, 0, 0, 0, 1, 1]))
    noise[:4, :4] += 0.01**2 * np.kron([[2, 1], [1, 2]], np.eye(2))
    reference.x, reference.P = moved(x), slope(moved, x) @ covariance @ slope(moved, x).T + 0.5 * noise
    estimator.predict(Motion(0.5, moves))
    np.testing.assert_allclose(on_angles()[1], reference.P, atol=1e-8)
    truth = reference.x + np.random.default_rng(0).normal(0, 1e-4, 6)
    reference.update(read(truth), lambda x: slope(read, x), read, R=0.03**2 * np.eye(12))
    estimator.update(batch(ALL, np.r_[0, 0, truth[:4]].reshape(3, 2), np.r_[0, truth[4:]]))
    np.testing.assert_allclose(on_angles()[0], reference.x, atol=2e-7)
    np.testing.assert_allclose(on_angles()[1], reference.P, atol=2e-7)


def test_it_follows_drifting_headings_with_honest_covariances():
    random, drift, scores = np.random.default_rng(0), 0.03, []
    for _ in range(6):
        estimator, places, yaws = new_filter(drift=drift), PLACES[:, :2].copy(), random.uniform(-3, 3, 3)
        for step in range(200):
            moves = 0.02 * np.array([turn([1, 0], 0.05 * step * (robot + 1)) for robot in range(3)])
            places += [turn(move, yaw) for move, yaw in zip(moves, yaws)]
            places += random.normal(0, 0.01 * 0.1**0.5, (3, 2))
            yaws = yaws + random.normal(0, drift * 0.1**0.5, 3)
            estimator.predict(Motion(0.1, moves))
            estimator.update(batch([ALL[random.integers(6)]], places, yaws, random=random))
            if step > 60:
                poses = estimator.between(np.array([0, 1]), np.array([1, 2]))
                errors = poses.estimate.positions - batch([(0, 1), (1, 2)], places, yaws).values
                misses = np.angle(np.exp(1j * (poses.yaws - np.diff(yaws))))
                nees = np.einsum("ni,nij,nj", errors, np.linalg.inv(poses.estimate.covariances), errors) / 4
                scores.append((nees, np.mean(misses**2 / poses.yaw_variances)))
    np.testing.assert_allclose(np.mean(scores, axis=0), 1, atol=0.3)


@pytest.mark.parametrize("robot", range(3))
@pytest.mark.parametrize("shift", [0, 2])
def test_a_robot_that_is_moved_or_turned_is_found_afresh(robot, shift):
    estimator, places, yaws = new_filter(), PLACES[:, :2].copy(), YAWS.copy()
    watch(estimator, ALL, 20)
    places[robot] += shift
    yaws[robot] += 1.5
    poses = watch(estimator, ALL, witnesses.IN_A_ROW + 2, places, yaws)
    assert np.isinf(poses.yaw_variances).tolist() == [robot in (0, 1), robot in (0, 2)]
    assert_right(watch(estimator, ALL, 25, places, yaws), places, yaws)


def test_a_few_misread_tags_in_a_row_change_nothing():
    estimator = new_filter()
    before = watch(estimator, ALL, 20)
    after = watch(estimator, [(0, 1), (2, 1)], witnesses.IN_A_ROW - 1, PLACES[:, :2] * 2)
    np.testing.assert_allclose(after.estimate.positions, before.estimate.positions)
    assert np.isfinite(after.yaw_variances).all()


@pytest.mark.parametrize("wrong", range(6))
def test_an_outlier_among_the_first_sightings_is_soon_undone(wrong):
    estimator, first = new_filter(), batch(ALL, PLACES[:, :2], YAWS)
    first.values[wrong] += (3, -4)
    estimator.update(first)
    assert_right(watch(estimator, ALL, 9), within=0.03)


def test_two_groups_that_each_agree_within_start_all_afresh():
    streaks = {}
    while (robot := witnesses.culprit(streaks)) is None:
        streaks = witnesses.after(streaks, [(0, 1), (2, 3), (0, 2)], [True, True, False])
    assert robot == 0 and streaks[0, 2].length > witnesses.IN_A_ROW
