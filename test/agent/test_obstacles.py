"""What a robot keeps of its scans."""

import math

import numpy as np
import pytest
from scans import BOX, SETTINGS, Robot, at, only

from relfc_ros.agent.perception.laser.obstacles import Obstacles
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.estimation.base import Estimate

POST = dict.fromkeys(range(43, 48), 2.0)


def robots(*positions):
    return Surroundings(Estimate(np.reshape(positions, (-1, 2)), np.zeros((len(positions), 2, 2))))


def obeyed(scans, robot=None, known=(), first=0.0):
    """The points from the robot, as complex numbers, after each of the scans. They are 0.2 s apart."""
    robot, obstacles, found = robot or Robot(), Obstacles(SETTINGS), []
    for number, ranges in enumerate(scans):
        time = 1 + 0.2 * number
        obstacles.advance(time, robot.path(time)[0])
        obstacles.add(robot.read(time, ranges, first))
        found.append(obstacles.around(robots(*known)).points @ (1, 1j))
    return found


def test_points_follow_the_robots_motion_between_scans():
    obstacles = Obstacles(SETTINGS)
    obstacles.add(Robot().read(1.0, only(POST)))
    obstacles.advance(1.1, 0.3 + 0.1j)
    assert obstacles.around(robots()).points[2] @ (1, 1j) == pytest.approx(at(2, 45) - 0.3 - 0.1j)


def test_a_neighbour_that_the_laser_sees_is_no_obstacle_but_a_post_beside_it_is():
    scan = only(dict.fromkeys(range(5), 0.41) | dict.fromkeys(range(43, 48), 0.5))
    assert obeyed([scan], known=[[0.5, 0]])[0] == pytest.approx([at(0.5, angle) for angle in range(43, 48)])


def test_stray_returns_are_not_obeyed():
    random = np.random.default_rng(0)
    scans = [
        only(dict(zip(random.integers(0, 360, 2).tolist(), random.uniform(0.15, 0.6, 2)))) for _ in range(100)
    ]
    assert not any(map(len, obeyed(scans)))


def test_a_leg_that_one_ray_meets_is_obeyed_once_it_has_answered_four_times():
    assert [len(points) for points in obeyed([only({10: 1.0})] * 5)] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("seen", "behind", "kept"), [(1, math.inf, 0.6), (10, math.inf, 2.8), (10, 3.0, 0.8)]
)
def test_what_has_gone_is_kept_the_longer_the_more_it_was_seen_unless_something_shows_behind_it(
    seen, behind, kept
):
    found = obeyed([only(POST)] * seen + [only(dict.fromkeys(range(30, 60), behind))] * 20)[seen:]
    assert 0.2 * sum(bool((abs(points) < 2.5).any()) for points in found) == pytest.approx(kept, abs=0.21)


@pytest.mark.parametrize(("later", "count"), [(20, 5), (60, 0)])
def test_a_post_that_has_passed_into_the_blind_side_is_remembered_for_a_while(later, count):
    robot = Robot(lambda time: (0j, 0.0 if time < 1.1 else 2.0))
    assert len(obeyed([only(POST, 91)] + [only({}, 91)] * later, robot, first=-math.pi / 4)[-1]) == count


def test_a_post_that_has_come_too_close_to_measure_is_kept():
    robot = Robot(lambda time: (min(max(time - 1, 0), 2) * 0.15 + 0j, 0.0))
    scans = [robot.ranges(1 + 0.2 * number, posts=[(0.4, 0.02)]) for number in range(40)]
    assert not (scans[-1] > 0.12)[0] and abs(obeyed(scans, robot)[-1] - 0.09).min() < 0.02


def test_a_glint_that_comes_and_goes_is_a_wall():
    glint = only(dict.fromkeys((358, 359, 0, 1, 2), 0.8))
    points = obeyed([glint, glint, only({}), glint])[-1]
    assert points.real == pytest.approx(0.8, abs=0.01) and np.ptp(points.imag) > 1.5


@pytest.mark.parametrize("is_glint", [True, False])
def test_so_is_one_that_slides_along_with_the_robot_but_a_post_is_not(is_glint):
    robot = Robot(lambda time: (0.15j * time, 0.0))
    scans = [
        only(dict.fromkeys((358, 359, 0, 1, 2), 0.8))
        if is_glint
        else robot.ranges(1 + 0.2 * number, BOX, [(0.8 + 0.3j, 0.06)], 0.01)
        for number in range(10)
    ]
    points = obeyed(scans, robot)[-1]
    assert (
        np.ptp(points[abs(points.real - 0.8) < 0.1].imag) > 1.5
        if is_glint
        else len(points[abs(points - 0.8) < 0.7]) < 12
    )
