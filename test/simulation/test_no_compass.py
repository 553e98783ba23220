"""Simulated swarms that share no heading."""

import math

import faulty
import numpy as np
import pytest
from support import scenario_of

from relfc_ros.agent.broadcast import State
from relfc_ros.api import load_scenario, run_study
from relfc_ros.estimation.baselines import LatestSighting
from relfc_ros.metrics.errors import formation_error
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.starter.text import starter_text
from relfc_ros.sensing.frames import rotated, wrap
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

slow = pytest.mark.slow
OWN = {"heading": {"shared": False}, "simulation.hardware": "typical", "simulation.duration": 25}
SQUARE = {
    "formation": {"agents": {"r1": [0, 0], "r2": [1.5, 0], "r3": [1.5, 1.5], "r4": [0, 1.5]}, "edges": "all"}
}
SQUARE |= {"simulation.start_sigma": 1.0}
NARROW = {"sensor.field_of_view": 1.08}


def swarm_of(changes=None, base=faulty.LAB, seed=0):
    """Its world has no disturbance, so that all motion is the robots' own."""
    sections = faulty.sections_of(base, {"disturbance.sigma": 0.01} | OWN | (changes or {}))
    swarm = Swarm(scenario_of(**sections), seed)
    swarm.environment.world.disturb = lambda: None
    return swarm


def run_until(swarm, seconds, each=lambda moment: None):
    while swarm.environment.elapsed < seconds:
        each(moment := swarm.step())
    return moment


def forwards(swarm, moment):
    """Each robot's forward, in the world."""
    return np.array([step.forward for step in moment.steps]) - swarm.environment.world.heading_errors


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (np.asarray(first) - second)))).max()


def error(swarm, shape="nominal", scale=1):
    return formation_error(swarm.environment.world.positions, scale * swarm._scenario.shapes[shape])


def states(moment):
    return [State(step.broadcast.state) for step in moment.steps]


@pytest.mark.parametrize(
    ("law", "kind"),
    [("displacement", "nrkf"), ("displacement", "crkf"), pytest.param("affine", "nrkf", marks=slow)],
)
def test_robots_that_face_anywhere_form_up_with_forward_as_the_first_one_faced(law, kind):
    swarm = swarm_of(SQUARE | {"control.law": law, "estimator.kind": kind, "simulation.duration": 35})
    faced = swarm.environment.world.yaws
    assert apart(faced, faced[0]) > 1
    moment = run_until(swarm, 35)
    assert error(swarm) < 0.06 and set(states(moment)) == {State.ACTIVE}
    assert apart(forwards(swarm, moment), faced[0]) < 0.08
    assert swarm.environment.scorekeeper.min_distance > 0.3


@pytest.mark.parametrize("more", [{}, pytest.param(NARROW | {"sensor.field_of_view": 2.0}, marks=slow)])
def test_drones_form_up_in_three_dimensions(more):
    swarm = swarm_of(
        {"robots": {}, "simulation.start_sigma": 0.4, "sensor.tag": [0.1, 0, 0.05]} | more, faulty.DRONES
    )
    before = run_until(swarm, 20).positions
    assert error(swarm) < 0.08
    assert np.linalg.norm(run_until(swarm, 25).positions.mean(axis=0) - before.mean(axis=0)) < 0.05


def test_on_ideal_hardware_the_covariances_are_honest():
    ideal = {
        "simulation.hardware": "ideal",
        "control.lag": 0,
        "control.tolerance": 0,
        "estimator.kind": "nrkf",
    }
    result = faulty.run(faulty.LAB, OWN | ideal, calm=False)
    assert 0.5 < result.summary["nees"] < 1.6


@pytest.mark.parametrize("law", ["displacement", "affine"])
def test_steering_and_changes_of_shape_follow_the_agreed_axes(law):
    wide = {"agents": {"r1": [0, 0], "r2": [2, 0], "r3": [1, 0.8]}}
    moves = [{"at": 15, "velocity": [0.1, 0]}, {"at": 25, "velocity": [0, 0], "shape": "wide", "scale": 1.2}]
    swarm = swarm_of({"control.law": law, "formation.shapes": {"wide": wide}, "manoeuvre": moves})
    start = run_until(swarm, 15).positions.mean(axis=0)
    x, y = run_until(swarm, 25).positions.mean(axis=0) - start
    assert math.hypot(x, y) == pytest.approx(1, abs=0.15)
    assert apart(math.atan2(y, x), swarm.environment.world.forward) < 0.1
    run_until(swarm, 40)
    assert error(swarm, "wide", 1.2) < 0.08


@slow
@pytest.mark.parametrize(
    ("law", "kind"), [("displacement", "restart"), ("affine", "vanish"), ("displacement", "odometry_reset")]
)
def test_the_frame_outlives_the_robot_that_it_came_from(law, kind):
    swarm = swarm_of(SQUARE | {"control.law": law} | faulty.fault(kind, "r1", 30), seed=1)
    before = run_until(swarm, 29.5)
    forward = forwards(swarm, before)[1]
    assert apart(before.yaws[0], forward) > 0.3, "a frame of its own would be another"
    after = run_until(swarm, 45)
    present = slice(kind == "vanish", None)
    assert apart(forwards(swarm, after)[present], forward) < 0.06
    assert np.linalg.norm(after.positions - before.positions, axis=1).max() < 0.2
    assert set(states(after)[present]) == {State.DEGRADED if kind == "vanish" else State.ACTIVE}


@slow
def test_without_the_first_robot_the_next_gives_the_frame_and_keeps_it_when_the_first_comes():
    swarm = swarm_of(SQUARE | faulty.fault("restart", "r1", 0, duration=35))
    faced = swarm.environment.world.yaws[1]
    moment = run_until(swarm, 65)
    assert apart(forwards(swarm, moment), faced) < 0.1 and error(swarm) < 0.08


@slow
def test_headings_that_drift_while_the_swarm_is_disarmed_store_up_no_turn():
    swarm = swarm_of()
    swarm.environment.world.hardware.yaw_drifts[:] = 0.003
    before = run_until(swarm, 15).positions
    for armed, until in ((False, 85), (True, 92)):
        for robot in swarm.robots:
            robot.agent.arm(armed)
        after = run_until(swarm, until).positions
    assert np.linalg.norm(after - before, axis=1).max() < 0.06  # the drift alone would give 0.2 m


@slow
@pytest.mark.parametrize(("robot", "seconds"), [("r1", 0.5), ("r3", 4), ("r1", 10)])
def test_a_robot_that_is_carried_off_comes_back_and_drags_nobody(robot, seconds):
    swarm = swarm_of(SQUARE)
    away = swarm._scenario.nominal[swarm._scenario.numbers[robot]]
    velocity = rotated(2 / seconds * away / np.linalg.norm(away), swarm.environment.world.forward)
    carried = {
        "duration": seconds,
        "velocity": list(map(float, velocity)),
        "turn_rate": math.pi / 2 / seconds,
    }
    swarm = swarm_of(SQUARE | faulty.fault("carried", robot, 30, **carried))
    before, moves = run_until(swarm, 29.5).positions, []
    after = run_until(swarm, 60 + seconds, lambda moment: moves.append(moment.positions - before))
    farthest = np.sort(np.linalg.norm(moves, axis=2).max(axis=0))
    assert farthest[-1] > 1.9 and farthest[-2] < 0.25
    assert swarm.environment.measures[3] < 3, "the carry is not left in what the filters have learned"
    assert error(swarm) < 0.08 and set(states(after)) == {State.ACTIVE}


@slow
@pytest.mark.parametrize(("law", "cameras"), [("displacement", NARROW), ("affine", {})])
def test_a_robot_that_is_moved_while_all_are_disarmed_drags_nobody(law, cameras):
    swarm = swarm_of(SQUARE | cameras | {"control.law": law, "simulation.duration": 65})
    before, world = run_until(swarm, 35).positions.copy(), swarm.environment.world
    for robot in swarm.robots:
        robot.agent.arm(False)
    run_until(swarm, 36)
    away = before[1] - before.mean(axis=0)
    world.positions[1] += rotated(2 * away / np.linalg.norm(away), 0.9)
    world.yaws[1] += 1.5
    run_until(swarm, 42)
    for robot in swarm.robots:
        robot.agent.arm(True)
    after = run_until(swarm, 65)
    assert np.linalg.norm(after.positions - before, axis=1).max() < 0.25
    assert error(swarm) < 0.08 and set(states(after)) == {State.ACTIVE}


@slow
def test_two_pairs_that_were_turned_apart_come_to_one_frame():
    swarm = swarm_of(SQUARE)
    run_until(swarm, 30)
    for robot in swarm.robots[2:]:
        frame = robot.agent._agreement.frame
        frame.claim = frame.claim._replace(yaw=wrap(frame.claim.yaw + 2))
    moment = run_until(swarm, 70)
    assert apart(forwards(swarm, moment), forwards(swarm, moment)[0]) < 0.06 and error(swarm) < 0.08


@pytest.mark.parametrize(
    "tamper",
    [faulty.base_that_drives(lambda linear: [-x for x in linear]), faulty.reported_yaw(lambda yaw: -yaw)],
    ids=["backwards", "NED"],
)
def test_a_robot_that_does_not_go_where_it_drives_is_stopped_and_named(tamper):
    moves = {
        "manoeuvre": [
            {"at": 5, "velocity": [0.1, 0], "turn_rate": 0.1},
            {"at": 40, "velocity": [0, 0], "turn_rate": 0},
        ]
    }
    outcome = faulty.run(faulty.LAB, OWN | moves | {"simulation.duration": 40}, tamper=tamper)
    assert {robot for _, robot in outcome.alarms} == {"r3"}
    assert outcome.agents["r3"].state == State.FAULT and outcome.moved()[2] < 2


@pytest.mark.parametrize("seed", [1, 2])
def test_a_heading_that_turns_the_wrong_way_is_named_between_the_stops_that_it_causes(seed):
    changes = {"manoeuvre": [{"at": 5, "velocity": [0.1, 0], "turn_rate": 0.1}], "simulation.seed": seed}
    outcome = faulty.run(faulty.LAB, OWN | changes, tamper=faulty.reported_yaw(lambda yaw: -yaw))
    assert outcome.named == {"TURNING r3"}


@pytest.mark.parametrize("fault", [{"kind": "frozen_driver", "at": 2}, {"kind": "range_scale", "size": 1.6}])
def test_a_bad_sensor_is_still_named(fault):
    outcome = faulty.run(
        faulty.LAB, OWN | faulty.fault(**fault) | {"manoeuvre": [{"at": 3, "turn_rate": 0.1}]}
    )
    assert {name.split()[1] for name in outcome.named} == {"r3"} and outcome.moved().max() < 1


@slow
@pytest.mark.parametrize("drive", ["differential", "holonomic"])
@pytest.mark.parametrize("timeout", [None, 15])
def test_narrow_cameras_keep_every_link_good_and_younger_than_a_stated_timeout(drive, timeout):
    stated = {"safety.confirmation_timeout": timeout} if timeout else {}
    swarm, ages = swarm_of(SQUARE | NARROW | {"control.drive": drive} | stated), []
    run_until(swarm, 45)

    def note(moment):
        for robot in swarm.robots:
            sight = robot.agent.world.sight
            ages.append(moment.time - min(*sight.last_confirmed, max(sight.last_sighted)))
        assert set(states(moment)) == {State.ACTIVE}

    run_until(swarm, 65, note)
    assert error(swarm) < 0.1 and (not timeout or max(ages) < 12)


@pytest.mark.parametrize("why", ["disarmed", "stopped", "silent", "compass"])
def test_a_robot_does_not_look_around_unless_it_may(why):
    changes = {"silent": {"simulation.silent_when_empty": True}, "compass": {"heading": {"source": "imu"}}}
    swarm = swarm_of(NARROW | {"sensor.max_range": 0.46, "heading": {"shared": False}} | changes.get(why, {}))
    for robot in swarm.robots:
        robot.agent.arm(why != "disarmed")
        if why == "stopped":
            robot.agent.stops.obey(True, 0.0)
    yaws = swarm.environment.world.yaws
    np.testing.assert_array_equal(run_until(swarm, 3).yaws, yaws)


def test_a_robot_that_finds_nobody_rests_between_sweeps_and_stays_on_its_spot():
    swarm, rates = swarm_of(NARROW | {"sensor.max_range": 0.46}), []
    start = swarm.environment.world.positions
    end = run_until(swarm, 28, lambda moment: rates.append(moment.steps[0].command.turn_rate))
    np.testing.assert_array_equal(end.positions, start)
    assert min(rates) < 0 < max(rates) and 0.3 < np.mean(np.array(rates) == 0) < 0.7


@pytest.mark.parametrize("shared", [False, True])
def test_a_tag_off_the_centre_costs_no_accuracy_once_it_is_stated(shared):
    ideal = {"heading": {"shared": shared}, "simulation.duration": 20, "estimator.kind": "nrkf"}
    tags = {"sensor.tag": [-0.2, 0], "robots": {"r2": {"tag": [0.1, 0.2]}}}
    centred, stated = (faulty.run(faulty.LAB, ideal | more).summary for more in ({}, tags))
    unstated = faulty.run(faulty.LAB, ideal, truth=tags).summary
    assert stated["estimation_error"] < 1.3 * centred["estimation_error"] < unstated["estimation_error"] / 2


def test_robots_that_differ_in_what_they_take_their_heading_for_do_not_join():
    changes = ({}, {"heading.shared": False}, {"heading.source": "imu"})
    assert len({load_scenario("turtlebots", each).fingerprint for each in changes}) == 3


@pytest.mark.parametrize(
    "kind",
    [
        "jrkf",
        type("Mine", (LatestSighting,), {}),
        *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("mle", "rkf")),
    ],
)
def test_an_estimator_that_knows_nothing_of_yaws_forms_with_no_compass(kind):
    scenario = scenario_of(
        **faulty.sections_of(faulty.LAB, OWN | {"simulation.duration": 20, "sensor.tag": [-0.1, 0]})
    )
    (result,) = run_study(scenario, [kind], workers=1).values()
    assert result.summary()["formation_error"] < 0.08 and result.summary()["nees"] < 3
    assert not result.warnings


@slow
def test_the_bundled_scenario_forms_and_drives_its_bend():
    result = Swarm(load_scenario("no_compass")).run()
    assert result.mean("formation_error")[result.times > 45].max() < 0.15
    assert (
        np.linalg.norm(result.paths[-1].mean(axis=0) - result.paths[len(result.paths) // 2].mean(axis=0))
        > 2.5
    )
    assert not result.warnings


@pytest.mark.parametrize("seed", [0, pytest.param(4, marks=slow)])
def test_robots_whose_odometry_is_far_off_in_turns_keep_their_shape_on_the_move(seed):
    changes = SQUARE | {"simulation.turn_error": 0.17, "simulation.duration": 45, "simulation.seed": seed}
    changes |= {"estimator": None, "manoeuvre": [{"at": 15, "velocity": [0.1, 0]}]}
    outcome = faulty.run(faulty.LAB, OWN | changes)
    assert outcome.summary["formation_error"] < 0.05 and not outcome.alarms and not outcome.warnings


@pytest.mark.parametrize("cause", [{"link.delay": 1}, pytest.param({"disturbance.sigma": 0.1}, marks=slow)])
def test_estimates_that_fade_quickly_do_not_keep_narrow_cameras_from_driving(cause):
    changes = cause | {"simulation.seed": 4, "simulation.duration": 35}
    settings = parse_settings(starter_text("turtlebot4", "apriltag", 4), "init", changes)
    assert Swarm(resolve(settings, "init")).run().summary()["formation_error"] < 0.2
