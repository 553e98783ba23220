"""Simulated swarms among posts and walls, and on bases that differ."""

import math

import numpy as np
import pytest
from faulty import LAB, fault, put_at, run, sections_of
from support import scenario_of

from relfc_ros.agent import status
from relfc_ros.errors import InputError
from relfc_ros.simulation.environment import Environment
from relfc_ros.simulation.random_streams import draw_starts

PLACES = LAB["formation"]["agents"]
FORMED = {"formation.start": PLACES, "simulation.start_sigma": 0, "control.obstacle_distance": 0.18}
WALL = {"simulation.walls": [[[2.3, -5], [2.3, 5]]]}
AHEAD = {"manoeuvre": [{"at": 2, "velocity": [0.15, 0]}]}
SQUARE = {"r1": [0, 0], "r2": [1.5, 0], "r3": [1.5, 1.5], "r4": [0, 1.5]}


def travel(outcome):
    return (outcome.paths[-1] - outcome.paths[0]).mean(axis=0)


def test_the_laser_sees_posts_walls_and_robots_from_its_mount():
    changes = {"laser.mount": {"position": [0.1, 0], "rpy": [math.pi, 0, 0]}, "simulation.placement_error": 0}
    changes |= {"simulation.posts": [{"at": [0.1, -1]}], "simulation.walls": [[[-2, -1], [-2, 1]]]}
    environment = Environment(scenario_of(**sections_of(LAB, FORMED | changes)))
    ranges = environment.scans()[0].ranges
    np.testing.assert_allclose(ranges[[0, 90, 180, 200, 270]], [1.31, 0.9, 2.1, 2.235, math.inf], atol=0.04)


def test_no_robot_starts_in_an_obstacle_or_beyond_a_wall():
    changes = {"simulation.start_sigma": 1, "simulation.posts": [{"at": [0, 0], "diameter": 1}]}
    scenario = scenario_of(**sections_of(LAB, FORMED | WALL | changes))
    starts = np.array([draw_starts(scenario, run) for run in range(30)])
    assert np.linalg.norm(starts, axis=2).min() >= 0.68 and starts[:, 1:, 0].max() <= 2.12


@pytest.mark.parametrize("law", ["displacement", "affine"])
def test_at_a_wall_all_wait_and_say_for_whom(law):
    """The one that meets the wall is an affine follower, whom no leader heeds."""
    places = {"r1": [0, 0], "r2": [0, 1.5], "r3": [-1, 0.75], "r4": [1.5, 0.75]}
    changes = {"formation": {"agents": places, "start": places, "edges": "all"}, "simulation.duration": 18}
    changes |= {"control.law": law, "control.heading": 0}
    changes |= {"formation.leaders": ["r1", "r2", "r3"]} if law == "affine" else {}
    outcome = run(LAB, FORMED | WALL | AHEAD | changes)
    assert 2.0 < outcome.paths[:, 3, 0].max() < 2.3 - 0.18
    assert abs(travel(outcome)[1]) < 0.1 and outcome.summary["formation_error"] < 0.1
    assert "r4 is blocked" in outcome.warnings["blocked r4"] and not outcome.alarms
    assert "wandered" not in outcome.warnings
    agent = outcome.agents["r3"]
    assert status.warnings(agent)["waiting"] == "it waits for r4, which is blocked"


def test_a_wall_stops_a_formation_that_grows_into_it():
    changes = {"manoeuvre": [{"at": 2, "scale": 3}], "simulation.duration": 25}
    changes |= {"simulation.walls": [[[2, -5], [2, 5], [-0.5, 5], [-0.5, -5]]]}
    outcome = run(LAB, FORMED | changes)
    assert outcome.paths[:, :, 0].max() < 2 - 0.18 and outcome.paths[:, :, 0].min() > -0.5 + 0.18
    assert any(key.startswith("blocked") for key in outcome.warnings) and not outcome.alarms


def test_a_robot_goes_round_a_post_to_its_place_though_nobody_steers():
    changes = {"simulation.posts": [{"at": [0.75, 2.2], "diameter": 0.3}], "simulation.duration": 30}
    outcome = run(LAB, FORMED | changes, tamper=put_at([0, 0], [1.5, 0], [0.75, 2.7]))
    assert outcome.summary["formation_error"] < 0.1 and not outcome.alarms
    assert np.linalg.norm(outcome.paths - [0.75, 2.2], axis=2).min() > 0.15 + 0.18


def test_two_robots_pass_on_either_side_of_a_post_that_hides_them_from_each_other():
    pair = {"r1": [0, 0], "r2": [0, 1.2]}
    changes = {"formation": {"agents": pair, "start": pair}, "simulation.occlusion": True}
    changes |= {"simulation.posts": [{"at": [1, 0.6], "diameter": 0.4}], "simulation.duration": 16}
    assert travel(run(LAB, FORMED | AHEAD | changes))[0] == pytest.approx(2.1, abs=0.2)


def test_a_robot_whose_laser_dies_stands_until_it_is_back():
    changes = FORMED | AHEAD | {"simulation.duration": 10}
    outcome = run(LAB, changes | fault("dead_laser", at=4))
    assert outcome.agents["r3"].state.name == "BLIND" and "no usable scan" in outcome.warnings["no scan r3"]
    assert outcome.moved(since=0.4)[2] < 0.15
    assert run(LAB, changes | fault("dead_laser", at=4, duration=1)).agents["r3"].state.name == "ACTIVE"


def test_a_laser_that_sees_its_own_robot_does_not_drive_the_swarm_away():
    def tamper(environment):
        honest = environment.scans

        def scans():
            found = honest()
            found[2].ranges[175:185] = 0.13
            return found

        environment.scans = scans

    outcome = run(LAB, FORMED | {"simulation.duration": 40}, tamper=tamper)
    assert "laser.blind" in outcome.warnings["crowded r3"]
    assert outcome.moved().max() < 0.5 and outcome.last_command < 25
    masked = run(LAB, FORMED | {"simulation.duration": 10, "laser.blind": [[3.0, -3.0]]}, tamper=tamper)
    assert masked.moved().max() < 0.15 and not masked.warnings


def test_a_swarm_without_lasers_is_said_to_hit_the_wall():
    changes = FORMED | WALL | AHEAD | {"control.obstacle_distance": None, "simulation.duration": 10}
    assert "no `laser`" in " ".join(scenario_of(**sections_of(LAB, changes)).notices)
    assert "r2 touched an obstacle" in run(LAB, changes).warnings["touched an obstacle"]


@pytest.mark.slow
def test_the_bundled_room_is_crossed():
    outcome = run("room", calm=False)
    assert set(outcome.warnings) == {"obstructed"} and not outcome.alarms
    assert outcome.paths[-1, :, 0].min() > 5.7 and outcome.summary["formation_error"] < 0.05


@pytest.mark.parametrize("edges", ["auto", "chain"])
def test_a_tight_grid_keeps_its_course(edges):
    """In the chain, the robot ahead is mostly sensed but not linked."""
    grid = {f"r{n}": [n // 3, n % 3 if n // 3 != 1 else 2 - n % 3] for n in range(9)}
    links = [[f"r{n}", f"r{n + 1}"] for n in range(8)] if edges == "chain" else edges
    sections = {
        "formation": {"agents": grid, "start": grid, "edges": links},
        "control": {"law": "displacement", "rate": 10, "max_speed": 1, "safe_distance": 0.4, "lag": 0.25},
        "manoeuvre": [{"at": 1, "velocity": [0.3, 0]}, {"at": 21, "velocity": [0, 0]}],
        "simulation": {"start_sigma": 0, "duration": 23},
    }
    np.testing.assert_allclose(travel(run(sections)), [6, 0], atol=0.15)


def test_a_fast_follower_does_not_hit_the_robot_ahead_when_that_stops_dead():
    pair = {"r1": [0, 0], "r2": [0.9, 0]}
    sections = {
        "formation": {"agents": pair, "start": pair},
        "control": {"law": "displacement", "rate": 10, "safe_distance": 0.4, "lag": 0.25},
        "sensor": {"sigma": 0.02, "nearby_radius": 3},
        "manoeuvre": [{"at": 1, "velocity": [0.5, 0]}],
        "simulation": {"start_sigma": 0, "duration": 10},
    }
    for changes in (fault("freeze", "r2", 5), fault("stall", "r2", 5) | {"estimator.velocity": "odometry"}):
        assert run(sections, changes).summary["min_distance"] > 0.4


@pytest.mark.parametrize("law", ["displacement", "affine"])
@pytest.mark.parametrize(("spacing", "duration"), [(1.5, 35), pytest.param(1, 50, marks=pytest.mark.slow)])
def test_the_formation_gets_past_a_dead_robot_of_its_own(law, spacing, duration):
    """The tighter grid cannot pass on both sides of it, and has to work its way round."""
    grid = {f"r{n}": [spacing * (n // 2), spacing * (n % 2)] for n in range(6)}
    changes = {"formation": {"agents": grid, "start": grid}, "control.law": law, "control.heading": 0}
    changes |= {"simulation.start_sigma": 0, "simulation.duration": duration} | fault("freeze", "r4", 3)
    outcome = run(LAB, changes | AHEAD)
    assert outcome.paths[-1, [0, 1], 0].min() > outcome.paths[-1, 4, 0] + 0.5
    assert outcome.summary["min_distance"] > 0.3 and not outcome.alarms


def test_a_base_that_takes_world_frame_commands_works_once_the_scenario_says_so():
    def turn_round(environment):
        environment.world.yaws[2] = math.pi

    changes = {"control.drive": "holonomic", "simulation.duration": 15}
    stated = {"robots.r3": {"control": {"cmd_vel_frame": "odometry"}}}
    assert run(LAB, changes, stated, turn_round).named == {"BASE r3"}
    outcome = run(LAB, changes | stated, tamper=turn_round)
    assert outcome.summary["formation_error"] < 0.05 and not outcome.warnings


def test_bases_that_cannot_back_up_form():
    changes = {"control.reverse": False, "simulation.start_sigma": 1, "simulation.duration": 35}
    outcome = run(LAB, changes)
    assert outcome.summary["formation_error"] < 0.1 and not outcome.alarms


def test_a_mixed_fleet_keeps_to_its_slowest_robot_along_a_bend():
    quick = {"control": {"drive": "holonomic", "max_speed": 0.5, "lag": 0.1}, "sensor": {"range_sigma": 0.03}}
    changes = {
        "formation": {"agents": SQUARE, "start": SQUARE},
        "robots": {"r1": quick, "r3": quick},
        "manoeuvre": [{"at": 5, "velocity": [0.4, 0], "turn_rate": 0.15}],
        "simulation": {"duration": 35, "start_sigma": 0, "hardware": "typical"},
    }
    outcome = run(LAB, changes)
    shapes = (outcome.paths - outcome.paths.mean(axis=1, keepdims=True)) @ (1, 1j)
    turns = shapes @ shapes[0].conj()
    errors = np.sqrt((abs(shapes - np.outer(turns / abs(turns), shapes[0])) ** 2).mean(axis=1))
    assert errors.max() < 0.1 and not outcome.alarms
    share = 0.8 * 0.22 / (0.4 + 0.15 * 1.5 / math.sqrt(2))
    assert np.angle(turns[-1]) == pytest.approx(30 * 0.15 * share, abs=0.1)


def test_each_robot_of_a_mixed_fleet_is_simulated_as_itself():
    own = {"control": {"drive": "holonomic", "lag": 0}, "sensor": {"range_sigma": 0.01}}
    environment = Environment(scenario_of(**sections_of(LAB, {"robots.r1": own})))
    assert [each.covariances[0, 0, 0] for each in environment.sense()] == pytest.approx([1e-4, 1e-2, 1e-2])
    for robot in range(3):
        environment.world.obey(robot, [0.1, 0.2], 0.0)
    environment.advance()
    assert environment.world.attitude(0).velocity == pytest.approx((0.1, 0.2, 0))
    assert environment.world.attitude(1).velocity == pytest.approx((0.1 * (1 - math.exp(-0.4)), 0, 0))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"robots.r1.control": {"rate": 5}}, "robots.r1.control.rate"),
        ({"robots.r1.control": {"cmd_vel_frame": "odometry"}}, "robots.r1.control.cmd_vel_frame"),
        (
            {"robots.r1.control": {"max_speed": 1}, "control.max_speed": None, "simulation.model": "paper"},
            "the others need one",
        ),
        ({"robots.r1.sensor": {"sigma": 1}}, "robots.r1.sensor.sigma"),
        ({"robots.r1.laser": {"mount": {"rpy": [0, 1, 0]}}}, "must sweep level"),
        ({"simulation.walls": [[0, 0], [1, 1]]}, r"walls.*\[x, y\]"),
    ],
)
def test_a_fleet_or_a_room_that_cannot_be_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        scenario_of(**sections_of(LAB, changes))
