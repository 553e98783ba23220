"""What a robot keeps of its scans."""

import math

import numpy as np
import pytest
from relfc_ros.agent.perception.obstacles import Obstacles
from support import scenario_of

from relfc_ros.control.limits.base import Surroundings
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import AttitudeHistory
from relfc_ros.sensing.laser import Scan

SETTINGS = scenario_of(control={"obstacle_distance": 0.2, "safe_distance": 0.3, "reverse": False}).settings


def robots(*positions):
    return Surroundings(Estimate(np.reshape(positions, (-1, 2)), np.zeros((len(positions), 2, 2))))


def scan_of(rays, count=360, first=0.0, duration=0.0):
    ranges = np.full(count, math.inf)
    ranges[list(rays)] = list(rays.values())
    return Scan(0.0, first, math.radians(1), duration / count, 0.12, 3.5, ranges)


def obstacles_of(yaw_at):
    attitudes = AttitudeHistory(0.0, 0.5)
    for time in np.arange(0, 20, 0.05):
        attitudes.add(time, (0, 0, yaw_at(time)))
    return Obstacles(SETTINGS, attitudes)


def test_each_ray_is_placed_by_the_robots_pose_when_it_was_taken():
    obstacles = obstacles_of(lambda time: 2 * time)
    obstacles.advance(1.3, [0.2, 0])
    obstacles.add(scan_of({0: 1.0, 180: 2.0}, duration=0.2), 1.0, 1.3)
    obstacles.advance(1.4, [0, 0.1])
    expected = [
        [math.cos(2) - 0.2 * 0.3, math.sin(2) - 0.01],
        [-2 * math.cos(2.2) - 0.2 * 0.2, -2 * math.sin(2.2) - 0.01],
    ]
    np.testing.assert_allclose(obstacles.around(robots()).points, expected, atol=1e-9)


def test_a_neighbour_that_the_laser_sees_is_no_obstacle_but_a_post_beside_it_is():
    obstacles = obstacles_of(lambda _: 0.0)
    obstacles.advance(1, [0, 0])
    obstacles.add(scan_of({0: 0.41, 5: 0.42, 45: 0.5}), 1, 1)
    np.testing.assert_allclose(obstacles.around(robots([0.5, 0])).points, [[0.5**1.5, 0.5**1.5]])


@pytest.mark.parametrize(("later", "count"), [(2, 1), (15, 0)])
def test_a_post_that_has_passed_into_the_blind_side_is_remembered_for_a_while(later, count):
    obstacles = obstacles_of(lambda time: 0.0 if time < 1.5 else 2.0)
    for time, rays in ((1, {45: 0.5}), (later, {})):
        obstacles.advance(time, [0, 0])
        obstacles.add(scan_of(rays, 91, -math.pi / 4), time, time)
        points = obstacles.around(robots()).points
    assert len(points) == count
