"""Robots in MuJoCo that have nothing but their lasers. `python -m bench laser` has many more starts."""

import math

import pytest

from relfc_ros.agent.broadcast import State
from rig.anywhere import carry_off, degrees_between, failed_checks, orientation
from rig.by_laser import (
    CORRIDOR,
    FURNISHED,
    TOUR,
    among_posts,
    box,
    drive,
    formed_in,
    in_a_square,
    swarm_of,
    walls,
)

pytestmark = pytest.mark.slow


def is_sound(swarm):
    assert not (swarm.wrong or swarm.contacts or swarm.world.obstacle_contacts or failed_checks(swarm))
    return all(agent.state == State.ACTIVE for agent in swarm.agents.values())


@pytest.mark.parametrize("driver", ["rep117", "lds02", "slamtec"])
def test_they_find_each_other_among_posts_and_form_up(driver):
    swarm = among_posts(4, 3, laser_driver=driver)
    swarm.until_formed(0.05, within=45)
    assert swarm.all_known < 15 and is_sound(swarm)


def test_so_do_six_on_a_bad_radio_while_a_person_walks_through():
    swarm = among_posts(6, 4)
    swarm.loss, swarm.delay, swarm.has_walker = 0.3, 0.2, True
    swarm.until_formed(0.05, within=45)
    assert swarm.all_known < 15 and swarm.named > 1000 and is_sound(swarm)


def test_so_do_bases_that_cannot_back_up():
    swarm = among_posts(4, 2, {"control.reverse": False}, reverses=False)
    swarm.until_formed(0.05, within=45)
    assert swarm.all_known < 15 and is_sound(swarm)


def test_nobody_is_mistaken_in_a_square_that_looks_the_same_to_all():
    swarm = in_a_square(1)
    swarm.until_formed(0.05)
    swarm.run(8)
    assert swarm.all_known < 15 and is_sound(swarm)


def test_robots_that_are_not_armed_name_nobody_and_stand():
    swarm = swarm_of([(0, 0), (1, 0), (0, 1)], box(2, 2), 0, armed=False)
    swarm.run(5)
    assert swarm.named == 0 and swarm.wheel_travel < 0.01


def test_one_that_starts_behind_a_wall_searches_while_the_others_form_up():
    swarm = swarm_of([(-1, 0), (-1.5, 1), (-2, -0.5), (1.5, 0)], box(3, 2.5) + walls((0.5, -1), (0.5, 1)), 1)
    swarm.run(14)
    assert [agent.state for agent in swarm.agents.values()] == [State.DEGRADED] * 3 + [State.UNCERTAIN]
    swarm.until_formed(0.05, within=100)
    swarm.run(2)
    assert is_sound(swarm)


@pytest.mark.parametrize("obstacles", [FURNISHED, ""], ids=["room", "hall"])
@pytest.mark.parametrize(("seconds", "distance"), [(0, 1.2), (3, 1.2), (0, 0), (4, 0)])
def test_one_that_is_carried_off_or_turned_is_found_again(obstacles, seconds, distance):
    swarm = formed_in(obstacles, 2)
    centre, angle = swarm.centre(), orientation(swarm)
    carry_off(swarm, "r2", seconds, math.pi / 2, distance)
    swarm.run(25)
    assert swarm.formation_error() < 0.05 and is_sound(swarm)
    assert math.dist(centre, swarm.centre()) < 0.15 and degrees_between(angle, orientation(swarm)) < 5


@pytest.mark.parametrize("turn", [60, -60])
@pytest.mark.parametrize("wait", [0.0, 0.1], ids=["between sweeps", "in a sweep"])
def test_a_turn_that_shows_one_neighbour_where_the_other_was_is_noticed(turn, wait):
    swarm = swarm_of([(0.577, 0), (-0.289, 0.5), (-0.289, -0.5)], "", 2, yaws=[0.0])
    swarm.run(14 + wait)
    carry_off(swarm, "r2", 0, math.radians(turn), 0)
    swarm.run(8)
    assert swarm.formation_error() < 0.05 and is_sound(swarm)


def test_the_room_holds_a_swarm_whose_odometry_is_poor():
    swarm = formed_in(FURNISHED, 0, speed_scale=0.9, yaw_drift=0.004)
    start, angle = complex(*swarm.centre()), orientation(swarm)
    assert drive(swarm, [(6, [0.13, 0], 0.0)]) < 0.05
    (pose,) = filter(None, (step.formation for step in swarm.steps.values()))
    first = swarm.world.paths[0, :, :2].mean(axis=0) @ (1, 1j)
    assert abs(pose.position - (complex(*swarm.centre()) - first)) < 0.08
    drive(swarm, [(6, [-0.13, 0], 0.0), *TOUR[:4]])
    assert abs(complex(*swarm.centre()) - start) < 0.08 and degrees_between(angle, orientation(swarm)) < 2


def test_a_bare_corridor_does_not_hold_the_swarm_back():
    swarm = formed_in(CORRIDOR, 0, speed_scale=1.0)
    assert drive(swarm, [(25, [0.15, 0], 0.0)]) < 0.08 and is_sound(swarm)


def test_a_robot_whose_laser_is_unlit_does_not_search():
    swarm = swarm_of([(0, 0), (1, 0), (0, 1)], box(2, 2), 0, laser_driver="slamtec")
    swarm.lasers["r3"].is_lit = False
    swarm.run(15)
    assert failed_checks(swarm) == {("DARK_LASER", "r3")} and swarm.world.bases["r3"].wheel_travel < 0.01


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ({"laser_mount": (-0.032, 0, math.pi / 2)}, "LASER_TURNED"),
        ({"laser_mount": (-0.032, 0, math.pi)}, "LASER_TURNED"),
        ({"is_laser_inverted": True}, "LASER_INVERTED"),
    ],
)
def test_a_laser_that_is_mounted_another_way_is_named_by_the_robots_motion(truth, cause):
    swarm = among_posts(4, 0, **truth)
    swarm.run(30)
    assert {each for each, _ in failed_checks(swarm)} == {cause}
    assert not swarm.contacts + swarm.world.obstacle_contacts
