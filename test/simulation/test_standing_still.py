"""Nobody steers, and the hardware has errors: the swarm forms and stands, or stops and names the cause."""

import math

import numpy as np
import pytest
from faulty import DRONES, LAB, base_that_drives, fault, put_at, reported_yaw, run, tags_behind
from support import ROOT

#: With a compass, nothing follows an error of the heading.
COMPASS = {"heading.source": "imu", "estimator.kind": "jrkf"}
SQUARE = COMPASS | {
    "formation": {
        "agents": {"r1": [0, 0], "r2": [1.5, 0], "r3": [1.5, 1.5], "r4": [0, 1.5]},
        "start": {"r1": [0.2, 0.3], "r2": [1.3, -0.3], "r3": [1.8, 1.6], "r4": [0, 1.2]},
        "edges": "all",
    },
    "control.drive": "holonomic",  # which does not park, so that only agreement can hold it still
    "simulation.faults": [
        {"robot": "r3", "kind": "heading_error", "at": 0, "size": math.radians(5)},
        {"robot": "r1", "kind": "range_scale", "at": 0, "size": 1.1},
    ],
}
RANGES = {"sensor": {"kind": "range", "range_sigma": 0.1}, "estimator.kind": "nrkf"}
BAD_RADIO = {"sensor.loss": 0.5, "link.loss": 0.5, "link.delay": 0.3}
PAST_THE_WINDOW = {"link.delay": 0.6, "estimator.window": 0.5, "safety.on_silence": "continue"}
BRIEF = {"simulation.duration": 25}
slow = pytest.mark.slow


def check_that_it_forms_and_stands(outcome, error=0.06):
    assert outcome.summary["formation_error"] < error
    assert outcome.summary["drift"] < 0.05
    assert not outcome.alarms and "wandered" not in outcome.warnings


def check_that_it_stops(outcome, named, within=0.5, since=0.0):
    assert outcome.named == named
    assert outcome.moved(since).max() < within
    assert outcome.last_command < 20


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, id="jrkf"),
        pytest.param({"control.law": "affine"}, id="affine"),
        *(
            pytest.param({"estimator.kind": kind}, id=kind, marks=slow)
            for kind in ("mle", "rkf", "nrkf", "crkf")
        ),
        pytest.param({"control.law": "affine", "control.heading": 0}, id="affine with a heading", marks=slow),
        pytest.param({"sensor": {"kind": "position"}}, id="positions", marks=slow),
        pytest.param(RANGES, id="ranges", marks=slow),
        pytest.param(RANGES | {"estimator.kind": "crkf"}, id="ranges, crkf", marks=slow),
        pytest.param(BAD_RADIO | {"simulation.duration": 180}, id="loss and delay", marks=slow),
    ],
)
def test_agreement_cures_a_wrong_heading_and_a_wrong_scale(changes):
    check_that_it_forms_and_stands(run(LAB, SQUARE | changes))


def test_heading_errors_do_not_bend_an_affine_formation():
    errors = {"simulation.heading_error": 0.1, "heading.sigma": 0.1, "estimator.kind": "jrkf"}
    errors["control.safe_distance"] = 0  # or they would still be forming
    outcome = run("zhao7", errors | {"simulation.duration": 20})
    assert outcome.summary["formation_error"] < 0.05 and not outcome.alarms


@slow
def test_with_a_delay_past_the_window_robots_still_agree_on_the_mirror_image():
    outcome = run("demo", PAST_THE_WINDOW | {"simulation.seed": 1, "simulation.duration": 12})
    assert outcome.summary["formation_error"] < 0.05 and outcome.summary["drift"] < 1


def test_outliers_between_robots_that_stand_close_do_not_add_up_to_a_wrong_scale():
    pair = {"r1": [0, 0], "r2": [0.4, 0]}
    changes = {"formation": {"agents": pair, "start": pair}, "control": {"law": "displacement", "rate": 20}}
    changes |= {"sensor.outliers": 0.05, "simulation.start_sigma": 0, "simulation.duration": 20}
    assert not run("demo", changes).alarms


def test_a_delay_past_the_window_is_not_taken_for_a_wrong_heading():
    assert not run("demo", PAST_THE_WINDOW | {"simulation.duration": 3}).alarms


def test_without_agreement_the_swarm_drifts_as_predicted_and_the_run_says_so():
    angle, gain = math.radians(5), 0.3
    changes = {"control.drive": "holonomic", "control.gain": gain, "control.agreement": False}
    outcome = run(LAB, COMPASS | changes | {"safety.checks": False} | fault("heading_error", size=angle))
    # The command is gain · angle · |Σ (pⱼ - p₃)|, which the three robots share.
    assert outcome.summary["drift"] == pytest.approx(60 * gain * angle * 2.6 / 3, rel=0.1)
    assert "The swarm wandered" in outcome.warnings["wandered"]


def test_motion_that_nobody_commanded_stops_the_swarm_whatever_its_cause():
    changes = {"control.drive": "holonomic", "control.agreement": False}
    outcome = run(LAB, COMPASS | changes | fault("heading_error", size=math.radians(5)))
    assert [name.split()[0] for name in outcome.named] == ["WANDERING"]
    assert outcome.summary["drift"] == pytest.approx(0, abs=1e-6)
    assert np.linalg.norm(outcome.paths[-1].mean(axis=0) - outcome.paths[0].mean(axis=0)) < 0.5


@pytest.mark.parametrize(
    ("base", "changes"),
    [
        pytest.param(LAB, fault("heading_error", size=math.radians(5)), id="5 degrees"),
        pytest.param(LAB, fault("range_scale", size=1.1), id="10%", marks=slow),
        pytest.param(
            LAB, fault("range_scale", size=1.1) | {"control.law": "affine"}, id="10%, affine", marks=slow
        ),
        pytest.param(
            "turtlebots", {"manoeuvre": None, "simulation.heading_error": 0.05}, id="turtlebots", marks=slow
        ),
        pytest.param("uwb", {"simulation.duration": 40}, id="uwb", marks=slow),
    ],
)
def test_small_errors_leave_a_formed_swarm_at_rest(base, changes):
    check_that_it_forms_and_stands(run(base, changes))


OF_LOGS = {"tiers", "mrclam", "mrclam_compass"}


@slow
@pytest.mark.parametrize("name", sorted({path.stem for path in ROOT.glob("config/examples/*")} - OF_LOGS))
def test_each_hardware_example_rehearses_with_typical_errors_and_stands(name):
    outcome = run(f"examples/{name}", {"simulation.duration": 120, "control.rate": 10})
    assert outcome.agents.popitem()[1].plan.settings.simulation.hardware == "typical"
    check_that_it_forms_and_stands(outcome, error=0.2)


@pytest.mark.parametrize("seed", [0, 2])
def test_robots_with_tags_behind_their_centres_do_not_circle_for_ever(seed):
    truth = {"sensor.mount": {"position": [0.15, 0, 0.2]}}
    outcome = run(LAB, {"simulation.duration": 70}, truth, tags_behind(0.1), seed)
    check_that_it_forms_and_stands(outcome)
    assert len(outcome.commands) < 0.25 * 3 * 700  # of the robots' steps


def test_drones_with_pitched_sensors_keep_their_height():
    check_that_it_forms_and_stands(run(DRONES, BRIEF, {"sensor.mount": {"rpy": [0, math.radians(3), 0]}}))


def test_formed_differential_robots_command_nothing_and_park_again_after_being_steered():
    assert run(LAB, BRIEF).last_command < 12
    outcome = run(LAB, {"manoeuvre": [{"at": 15, "velocity": [0.1, 0]}, {"at": 25, "velocity": [0, 0]}]})
    assert outcome.moved(since=0.24) == pytest.approx([1, 1, 1], abs=0.1)
    assert outcome.last_command < 35 and not outcome.alarms


def test_cameras_that_see_nobody_stand_and_say_so():
    changes = {"sensor.field_of_view": 0.01, "estimator.initial_sigma": 0.1, "control.drive": "holonomic"}
    outcome = run(LAB, COMPASS | changes | BRIEF)
    assert outcome.last_command < 15.5  # safety.confirmation_timeout
    assert {agent.state.name for agent in outcome.agents.values()} == {"UNCERTAIN"}
    assert outcome.warnings["sees nobody"].startswith("r1, r2, r3:")


def test_a_heading_that_is_far_off_is_named_with_its_size():
    outcome = run(LAB, BRIEF | fault("heading_error", size=math.radians(30)))
    check_that_it_stops(outcome, {"HEADING r3"})
    for agent in outcome.agents.values():
        [check] = agent.failed_checks
        assert math.degrees(check.size) == pytest.approx(30, abs=4)
        assert check.text.startswith(
            f"r3's heading is {math.degrees(check.size):.0f}° from the others'. Line"
        )


def test_ranges_that_are_far_off_are_named_with_their_size():
    outcome = run(LAB, BRIEF | fault("range_scale", size=1.6))
    check_that_it_stops(outcome, {"RANGE_SCALE r3"})
    assert outcome.agents["r1"].failed_checks[0].size == pytest.approx(1.6, abs=0.15)


def test_a_compass_that_jumps_in_mid_run_stops_everyone():
    outcome = run(LAB, COMPASS | BRIEF | fault("odometry_reset", at=12.5))
    check_that_it_stops(outcome, {"HEADING r3"}, 0.1, since=0.5)


def test_after_a_reset_of_its_odometry_a_robot_finds_the_others_again():
    outcome = run(LAB, BRIEF | fault("odometry_reset", at=12.5))
    assert outcome.summary["formation_error"] < 0.06 and not outcome.alarms
    assert outcome.moved(since=0.48).max() < 0.15
    assert {agent.state.name for agent in outcome.agents.values()} == {"ACTIVE"}


@pytest.mark.parametrize(
    "kind", [None, "jrkf", *(pytest.param(kind, marks=slow) for kind in ("mle", "crkf"))]
)
def test_robots_that_were_put_down_facing_one_way_follow_their_drift(kind):
    """Here it is twenty times the typical one, so their headings part by over 30°."""
    changes = {"simulation.yaw_drift": 0.02, "heading.drift": 0.03, "simulation.duration": 30}
    outcome = run(LAB, changes | {"estimator.kind": kind, "simulation.seed": 2})
    assert np.ptp([0, *outcome.agents["r1"].world.frame.yaws]) > math.radians(30)
    assert outcome.summary["formation_error"] < 0.06 and not outcome.alarms


def test_a_frozen_driver_stops_everyone():
    check_that_it_stops(run(LAB, BRIEF | fault("frozen_driver", at=0.5)), {"FROZEN_SENSOR r3"})


@pytest.mark.parametrize("change", [lambda yaw: math.pi / 2 - yaw, lambda _: 0.0], ids=["NED", "identity"])
def test_an_imu_that_does_not_give_the_yaw_is_named(change):
    changes = BRIEF | {"heading.source": "imu", "simulation.placement_error": 0.03}
    check_that_it_stops(run(LAB, changes, tamper=reported_yaw(change)), {"HEADING r3"})


def test_a_stalled_robot_is_named_and_the_others_go_on_without_it():
    manoeuvre = [{"at": 10, "velocity": [0.1, 0]}, {"at": 30, "velocity": [0, 0]}]
    outcome = run(LAB, fault("stall", at=12) | {"manoeuvre": manoeuvre, "simulation.duration": 45})
    assert outcome.named == {"BASE r3"} and outcome.last_command < 40
    assert [agent.state.name for agent in outcome.agents.values()] == ["DEGRADED", "DEGRADED", "FAULT"]
    assert outcome.moved(since=0.5)[:2].min() > 0.5


def test_a_base_that_is_much_more_sluggish_than_stated_is_not_taken_for_stalled():
    manoeuvre = [{"at": 10, "velocity": [0.15, 0]}, {"at": 20, "velocity": [-0.15, 0.1]}]
    changes = {"simulation.lag": 0.8, "simulation.speed_scale": 0.7, "simulation.duration": 30}
    assert not run(LAB, changes | {"manoeuvre": manoeuvre}).alarms


def test_a_stuck_heading_is_named_where_no_sighting_can_show_it():
    changes = COMPASS | BRIEF | {"sensor": {"kind": "position"}}  # in the common frame
    outcome = run(LAB, changes, tamper=reported_yaw(lambda _: 0.0))
    assert outcome.named == {"TURNING r3"} and "heading is stuck" in outcome.warnings["TURNING r3"]


def test_a_base_that_takes_world_frame_commands_stops():
    tamper = base_that_drives(lambda linear: [-speed for speed in linear], yaw=math.pi)
    outcome = run(LAB, BRIEF | {"control.drive": "holonomic"}, tamper=tamper)
    assert outcome.named == {"BASE r3"} and outcome.moved().max() < 1
    assert outcome.moved(since=0.5).max() < 0.05


def test_a_base_that_refuses_to_back_up_is_named():
    tamper = base_that_drives(lambda linear: [max(linear[0], 0), 0], yaw=math.pi / 2)
    check_that_it_stops(run(LAB, BRIEF | {"formation.start.r3": [0.75, 2]}, tamper=tamper), {"BASE r3"}, 1)


@pytest.mark.parametrize("heading", [{}, COMPASS], ids=["odometry", "compass"])
@pytest.mark.parametrize("speed", [0.1, 0.5])
def test_a_robot_that_is_carried_off_is_not_followed(heading, speed):
    carried = fault("carried", at=10, duration=1.5 / speed, velocity=[0, speed])
    outcome = run(LAB, heading | BRIEF | carried)
    assert outcome.moved(since=0.4)[2] > 1.4
    assert outcome.moved(since=0.4)[:2].max() < 0.25


@slow
def test_a_sinking_drone_is_named_and_not_followed():
    outcome = run(DRONES, {"simulation.start_sigma": 0} | fault("pushed", at=5, velocity=[0, 0, -0.03]))
    assert outcome.named == {"BASE r3"}
    assert abs(outcome.paths[:, [0, 1, 3], 2]).max() < 0.1


def test_uwb_robots_that_are_not_at_their_start_do_not_move():
    outcome = run(LAB, RANGES | {"simulation.duration": 8}, tamper=put_at([0.3, 0.3], [1.3, -0.3], [1.5, 3]))
    assert {name.split()[0] for name in outcome.named} == {"START"}
    assert outcome.last_command == 0


def test_uwb_robots_whose_start_is_mirrored_stop_once_motion_shows_it():
    outcome = run(LAB, RANGES | BRIEF, tamper=put_at([0.3, -0.3], [1.3, 0.3], [0.6, -1.6]))
    assert {name.split()[0] for name in outcome.named} == {"RANGES"}
    assert outcome.last_command < 15 and outcome.moved().max() < 1.5


@slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *(
            pytest.param(name, {"simulation.hardware": "typical"}, id=f"{name}, typical")
            for name in ("demo", "cube8", "zhao7", "turtlebots", "uwb")
        ),
        pytest.param("turtlebots", BAD_RADIO, id="turtlebots, bad radio"),
        # The delay lowers its gains, so its robots take longer than the file's 30 s to get past each other.
        pytest.param("zhao7", BAD_RADIO | {"simulation.duration": 90}, id="zhao7, bad radio"),
    ],
)
def test_a_healthy_swarm_raises_no_alarm(name, changes):
    """`python -m bench alarms` does many runs of every scenario with a bad radio."""
    outcome = run(name, changes, calm=False)
    assert not outcome.alarms and "wandered" not in outcome.warnings
