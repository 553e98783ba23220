"""Which blob is whom, where the answer is known: above all, when a robot must decline."""

import cmath
import math

import numpy as np
import pytest
from scans import Robot, at

from relfc_ros.agent.broadcast import LaserReport
from relfc_ros.agent.perception.laser.naming import Belief, Namer

TURN = cmath.rect(1, 2.0)  # from the others' axes to ours


def wiggle(start, rate, direction=1j):
    return lambda time: start + direction * 0.1 * (1 - math.cos(rate * time))


def names_of(things, heard, sees_us=True, beliefs=lambda time: {}, seconds=6):
    """Each name that a robot at the origin gives, with the last place.

    `things` are the paths of what its laser meets, which give None while they are not seen. `heard` has each
    neighbour's true path by name.
    """
    robot, namer, found = Robot(), Namer("us", 0.1, 0.1), {}
    for time in np.arange(0.2, seconds, 0.2):
        for name, path in heard.items():
            place, sight = path(time) / TURN + 5, -path(time) / TURN
            namer.hear(
                name, time, LaserReport([place.real, place.imag], 0.0, [sight.real, sight.imag] * sees_us)
            )
        posts = [(place, 0.1) for path in things if (place := path(time)) is not None]
        found |= namer.take(robot.sweep(time, None, posts, 0.005), beliefs(time)).sights
    return found


def test_robots_are_told_from_posts_and_from_each_other_by_their_motion():
    heard = {"a": wiggle(at(1, 0), 2.1), "b": wiggle(at(1, 90), 1.3)}
    found = names_of([*heard.values(), lambda _: at(1, 180), lambda _: at(1, 270)], heard)
    assert found == pytest.approx({name: path(5.8) for name, path in heard.items()}, abs=0.02)


def test_nobody_is_named_who_stands():
    assert not names_of([lambda _: at(1, 0)], {"a": lambda _: at(1, 0)})


def test_nor_one_that_does_not_see_us():
    path = wiggle(at(1, 0), 2.1)
    assert not names_of([path], {"a": path}, sees_us=False)


def test_nor_either_of_two_that_move_alike():
    heard = {"a": wiggle(at(1, 0), 2.1), "b": wiggle(at(1, 90), 2.1, -1)}
    assert not names_of(heard.values(), heard)


def test_nor_something_else_that_moves_as_a_hidden_robot_does():
    assert not names_of([wiggle(at(1.6, 200), 2.1)], {"a": wiggle(at(1, 0), 2.1)})


def sure_of(place):
    return lambda time: {"a": Belief(time, place, 0.02, TURN, is_fresh=True)} if time > 2 else {}


def test_one_that_comes_into_sight_where_the_others_have_it_is_named_at_once():
    place = at(1.5, 30)
    found = names_of(
        [lambda time: place if time > 3.1 else None], {"a": lambda _: place}, False, sure_of(place), 3.3
    )
    assert found == pytest.approx({"a": place}, abs=0.02)


def test_but_not_a_post_that_was_there_before_nor_one_of_two():
    place = at(1.5, 30)
    assert not names_of([lambda _: place], {"a": lambda _: place}, False, sure_of(place))
    both = [lambda time, shift=shift: place + shift if time > 3.1 else None for shift in (0, at(0.25, 120))]
    assert not names_of(both, {"a": lambda _: place}, True, sure_of(place))


def test_a_name_does_not_pass_to_a_post_that_hides_the_robot():
    def path(time):
        return complex(1.5, 0.8 - 0.1 * min(time, 8) - 0.03 * math.sin(2 * min(time, 8)))

    assert abs(names_of([path, lambda _: 1.2 + 0j], {"a": path}, seconds=12)["a"].real - 1.5) < 0.03
