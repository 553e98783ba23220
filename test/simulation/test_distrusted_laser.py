"""Swarms with cameras, whose lasers are dark, wrongly mounted, dazzled, or behind a real driver."""

import math

import numpy as np
import pytest
from faulty import fault, run

from relfc_ros.agent.broadcast import State
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.starter.text import starter_text
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

SQUARE = {"r1": [0, 0], "r2": [1.2, 0], "r3": [1.2, 1.2], "r4": [0, 1.2]}
WALL = 2.6  # m along x
#: Four TurtleBot3s that are steered at a wall from 3 s on.
AT_A_WALL = {
    "formation": {"agents": SQUARE, "start": SQUARE, "edges": "all"},
    "control": {"law": "displacement", "rate": 10, "drive": "differential", "max_speed": 0.22, "lag": 0.25}
    | {"safe_distance": 0.35, "obstacle_distance": 0.22},
    "estimator": {"kind": "jrkf"},
    "sensor": {"kind": "range_bearing", "range_sigma": 0.05, "bearing_sigma": 0.02, "frame": "body"},
    "laser": {"mount": {"position": [-0.03, 0]}, "nan_is_clear": True},
    "heading": {"drift": 0},
    "manoeuvre": [{"at": 3, "velocity": [0.15, 0]}],
    "simulation": {"duration": 16, "hardware": "typical", "start_sigma": 0.02}
    | {"walls": [[[-2, -1.5], [WALL, -1.5], [WALL, 2.7], [-2, 2.7]]]},
}
HALL = {"simulation.walls": []}


def scans(change):
    """The lasers give `change(ranges, world, robot, seconds)`."""

    def tamper(environment):
        honest = environment.scans
        environment.scans = lambda: [
            scan._replace(ranges=change(scan.ranges.copy(), environment.world, robot, environment.elapsed))
            for robot, scan in enumerate(honest())
        ]

    return tamper


def gap(outcome):
    return WALL - outcome.paths[..., 0].max()


def travel(outcome):
    return (outcome.paths[-1] - outcome.paths[0]).mean(axis=0)[0]


@pytest.mark.parametrize("driver", ["ideal", "lds01", "slamtec"])
@pytest.mark.parametrize("at", [0, 5])
def test_a_dark_laser_is_named_and_its_robot_stands(driver, at):
    changes = {"simulation.laser_driver": driver, "simulation.duration": at + 4}
    outcome = run(AT_A_WALL, changes | fault("dark_laser", "r2", at))
    assert outcome.named == {"DARK_LASER r2"} and outcome.agents["r2"].state == State.FAULT
    assert outcome.paths[-1, 1, 0] - outcome.paths[0, 1, 0] < 0.15 * max(at - 3, 0) + 0.12


def test_one_that_is_lit_again_at_once_goes_on():
    outcome = run(AT_A_WALL, fault("dark_laser", "r2", 5, duration=1))
    assert not outcome.alarms and 0.22 < gap(outcome) < 0.3


def test_so_is_one_that_has_gone_dark_in_front():
    def covered(ranges, world, robot, seconds):
        return np.where((np.cos(np.radians(np.arange(360))) > 0) & (seconds > 5) & (robot == 1), 0.0, ranges)

    assert run(AT_A_WALL, {"simulation.duration": 9}, tamper=scans(covered)).named == {"DARK_LASER r2"}


def test_and_one_that_repeats_a_scan():
    first = {}
    frozen = scans(
        lambda ranges, _, robot, seconds: first.setdefault(robot, ranges) if robot == 1 else ranges
    )
    outcome = run(AT_A_WALL, {"simulation.duration": 6}, tamper=frozen)
    assert outcome.named == {"FROZEN_LASER r2"} and outcome.moved()[1] < 0.2


def test_an_empty_hall_with_the_neighbours_out_of_range_is_no_fault():
    far = {name: [4 * value for value in place] for name, place in SQUARE.items()}
    outcome = run(
        AT_A_WALL, HALL | {"formation.agents": far, "formation.start": far, "simulation.duration": 8}
    )
    assert not outcome.alarms and travel(outcome) > 0.6


@pytest.mark.parametrize(
    ("rpy", "cause", "words"),
    [
        ([0, 0, 1.5708], "LASER_TURNED", "turned 90° to the left"),
        ([0, 0, -0.8], "LASER_TURNED", "turned 45° to the right"),
        ([3.1416, 0, 0], "LASER_INVERTED", "the other way up"),
    ],
)
def test_a_wrong_mount_is_named_before_the_robots_are_steered(rpy, cause, words):
    posts = {"simulation.posts": [{"at": [2, 0.1]}], "simulation.duration": 6}
    outcome = run(AT_A_WALL, posts, truth={"laser.mount.rpy": rpy})
    text = " ".join(text for key, text in outcome.warnings.items() if key.startswith(cause))
    assert words in text and "laser.mount" in text and outcome.last_command < 3


def test_without_the_neighbours_in_the_scan_it_is_named_within_half_a_metre():
    uwb = {"sensor": {"kind": "range", "range_sigma": 0.05}, "estimator": None, "simulation.duration": 10}
    outcome = run(AT_A_WALL, uwb | fault("turned_laser", "r2", size=math.pi))
    assert outcome.named == {"LASER_TURNED r2"} and outcome.moved().max() < 0.5


def test_neighbours_that_drive_in_an_empty_hall_are_not_taken_for_the_room():
    changes = {"simulation.seed": 2846, "simulation.duration": 12}  # their ways fit a mirrored laser
    scenario = resolve(parse_settings(starter_text("turtlebot3", "apriltag", 4), "init", changes), "init")
    assert not Swarm(scenario).run().warnings


@pytest.mark.slow
def test_neighbours_that_keep_pace_in_an_empty_hall_are_no_sign_of_slipping():
    """Their radios place them up to half a metre beyond their blobs."""
    changes = {"simulation.duration": 60, "manoeuvre": [{"at": 30, "velocity": [0.12, 0]}]}
    scenario = resolve(parse_settings(starter_text("turtlebot3", "uwb", 4), "init", changes), "init")
    assert not Swarm(scenario, 1).run().warnings


def test_neighbours_that_are_too_low_for_the_laser_raise_no_alarm_among_posts():
    def without_robots(ranges, world, robot, _):
        places = world.positions @ (1, 1j)
        hits = places[robot] + ranges * np.exp(1j * (world.yaws[robot] + np.radians(np.arange(360))))
        return np.where((abs(hits[:, None] - np.delete(places, robot)) < 0.25).any(axis=1), 0.0, ranges)

    posts = [
        {"at": at, "diameter": 0.1} for at in ([-1.2, 0], [0.3, -1.1], [0.5, 2.3], [-0.9, 1.9], [-1, -1])
    ]
    assert not run(AT_A_WALL, {"simulation.posts": posts}, tamper=scans(without_robots)).alarms


@pytest.mark.parametrize(("degrees", "share"), [(2, 0.5), (2, 1.0), (6, 0.5)])
def test_they_stop_at_a_wall_that_answers_only_head_on_and_now_and_then(degrees, share):
    random = np.random.default_rng(0)

    def glossy(ranges, world, robot, _):
        ahead = np.cos(world.yaws[robot] + np.radians(np.arange(360)))
        is_wall = abs(world.positions[robot, 0] + ranges * ahead - WALL) < 0.1
        answers = (ahead > math.cos(math.radians(degrees))) & (random.random() < share)
        return np.where(is_wall & ~answers, 0.0, ranges)

    outcome = run(AT_A_WALL, {"simulation.duration": 24}, tamper=scans(glossy))
    assert 0.22 < gap(outcome) < 0.32 and not outcome.alarms


def test_strays_from_sunlight_do_not_hold_them_back():
    random = np.random.default_rng(0)

    def dazzled(ranges, *_):
        ranges[random.integers(0, 360, 3)] = random.uniform(0.15, 0.6, 3)
        return ranges

    outcome = run(AT_A_WALL, HALL | {"simulation.laser_driver": "ideal"}, tamper=scans(dazzled))
    assert travel(outcome) == pytest.approx(0.15 * 13, abs=0.12) and not outcome.alarms


def test_open_space_that_ld08_driver_cuts_off_is_no_blind_side():
    outcome = run(AT_A_WALL, HALL | {"simulation.laser_driver": "lds02", "control.reverse": False})
    assert travel(outcome) == pytest.approx(0.15 * 13, abs=0.12)


@pytest.mark.parametrize("driver", ["lds01", "lds02", "slamtec"])
def test_robots_that_start_too_close_to_a_wall_to_measure_it_keep_off_it(driver):
    changes = {
        "simulation.walls": [[[1.27, -2], [1.27, 3]]],
        "simulation.start_sigma": 0,
        "simulation.duration": 8,
    }
    outcome = run(AT_A_WALL, changes | {"simulation.laser_driver": driver})
    assert outcome.paths[..., 0].max() < 1.21 and outcome.paths[-1, :, 0].max() < 1.27 - 0.2
