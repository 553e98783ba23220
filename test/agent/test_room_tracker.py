"""A robot's pose in the room, against the path that its scans were made on."""

import cmath
import math

import numpy as np
import pytest
from scans import BOX, Robot, at

from relfc_ros.agent.perception.laser.room import RoomTracker

NOBODY = np.empty(0, dtype=complex)
POSTS = [
    (at(distance, angle), 0.1) for distance, angle in ((2, 10), (1.6, 80), (2.2, 150), (1.8, 220), (2, 300))
]


def tracked(robot, seconds, box=None, posts=lambda time: (), robots=lambda time: NOBODY, trusts_posts=True):
    tracker = RoomTracker()
    for time in np.arange(0.2, seconds + 0.1, 0.2):
        tracker.add(robot.sweep(time, box, posts(time), 0.01), robots(time), trusts_posts)
    return tracker


@pytest.mark.parametrize(("box", "posts"), [(BOX, ()), (None, POSTS)], ids=["walls", "posts"])
def test_it_finds_what_odometry_misses_of_a_way_and_a_turn(box, posts):
    robot = Robot(lambda time: (0.06 * time + 0j, 0.0), lambda time: (0.05 * time + 0j, 0.0))
    assert tracked(robot, 20, box, lambda _: posts).fix.slip == pytest.approx(0.2, abs=0.02)
    fix = tracked(Robot(odometry=lambda time: (0j, 0.01 * time)), 20, box, lambda _: posts).fix
    assert fix.turn == pytest.approx(-0.2, abs=0.01) and abs(fix.slip) < 0.02 and fix.holds_until > 20


def test_along_a_bare_corridor_it_goes_by_the_wheels():
    robot = Robot(lambda time: (complex(0.2 * time, 0.01 * time), 0.0), lambda time: (0.2 * time + 0j, 0.0))
    assert tracked(robot, 25, (99, 1)).fix.slip == pytest.approx(0.25j, abs=0.02)


@pytest.mark.parametrize("are_placed", [True, False])
def test_robots_that_drive_along_are_not_taken_for_the_room(are_placed):
    def places(time):
        return np.array([place + 0.1 * time for place, _ in POSTS])

    robot, known = Robot(lambda time: (0.1 * time + 0j, 0.0)), places if are_placed else lambda _: NOBODY
    tracker = tracked(
        robot, 10, (99, 2.5), lambda time: [(each, 0.1) for each in places(time)], known, are_placed
    )
    assert abs(tracker.fix.slip) < 0.02


def test_a_robot_that_is_put_down_elsewhere_knows_it():
    robot = Robot(
        lambda time: (0j, 0.0) if time < 2.1 else (cmath.rect(0.8, 1), math.pi / 3), lambda _: (0j, 0.0)
    )
    assert tracked(robot, 2.6, BOX).is_lost
