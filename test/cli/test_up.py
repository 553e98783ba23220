"""`relfc up`: whole swarms of real processes, over real DDS."""

import json
import os
import re
import signal

import numpy as np
import pytest
from live import PatientClock, Truth, agent_id, is_running, state_of
from mixed import lab
from support import MIXED_IN_A_ROOM, SQUARE, relfc_json, scenario_file, wait_for

from relfc_ros.agent.broadcast import State
from relfc_ros.metrics.errors import formation_error
from relfc_ros.scenario.resolve import load_scenario

pytestmark = pytest.mark.ros
slow = pytest.mark.slow

EVERYTHING = {
    "control": {
        "law": "displacement",
        "drive": "differential",
        "cmd_vel": "twist",
        "safe_distance": 0.3,
        "rate": 30,
    },
    "estimator": {"kind": "nrkf", "velocity": "odometry"},
    "sensor": {"kind": "range_bearing", "frame": "body", "loss": 0.2, "outliers": 0.05},
    "heading": {"source": "imu"},
    "link": {"loss": 0.2, "delay": 0.05, "jitter": 0.05, "duplicates": 0.1, "reordering": 0.1},
    "manoeuvre": [{"at": 0.5, "velocity": [0.1, 0], "turn_rate": 0.1, "scale": 1.5}],
    "simulation": {"duration": 4, "faults": [{"robot": "b", "kind": "restart", "at": 1, "duration": 1.2}]},
}


def assert_lockstep_equals_simulate(*arguments, up=()):
    ((kind, figures),) = relfc_json("up", *arguments, "--lockstep", "--no-viz", *up)["estimators"].items()
    offline = relfc_json("simulate", *arguments, *["--estimators", kind] * ("paper" in arguments))[
        "estimators"
    ][kind]
    assert figures == pytest.approx(offline, rel=1e-9, abs=0)
    return figures


def test_lockstep_equals_simulate_with_every_feature_and_fault(tmp_path):
    assert_lockstep_equals_simulate(scenario_file(tmp_path, **EVERYTHING))


def test_lockstep_equals_simulate_with_no_shared_heading(tmp_path):
    sensor = EVERYTHING["sensor"] | {"field_of_view": 3.0, "tag": [-0.05, 0]}
    simulation = EVERYTHING["simulation"] | {"hardware": "typical", "duration": 6}
    sections = EVERYTHING | {"heading": {"shared": False}, "sensor": sensor, "simulation": simulation}
    figures = assert_lockstep_equals_simulate(
        scenario_file(tmp_path, **sections), up=["--agents-per-process", 2]
    )
    assert figures["drift"] > 0  # so they moved


def test_lockstep_equals_simulate_for_a_mixed_fleet_in_a_room(tmp_path):
    path = scenario_file(tmp_path, **MIXED_IN_A_ROOM)
    assert assert_lockstep_equals_simulate(path, up=["--agents-per-process", 3])["drift"] > 5  # at the wall


@pytest.mark.slow
def test_lockstep_equals_simulate_on_a_trip_through_a_door(tmp_path):
    walls, people = [[[1.6, 0.45], [1.6, 9]], [[1.6, -0.45], [1.6, -9]]], [{"path": [[3, -2], [3, 2]]}]
    path = scenario_file(
        tmp_path,
        {"shape": "circle", "count": 3, "spacing": 1.2},
        control={"rate": 10, "max_speed": 0.5},
        laser={},
        link={"loss": 0.2, "jitter": 0.1},
        manoeuvre=[{"at": 3, "goal": [4, 0]}],
        simulation={"duration": 10, "start_sigma": 0.4, "walls": walls, "people": people},
    )
    assert (
        assert_lockstep_equals_simulate(path, up=["--agents-per-process", 3])["formation_error"] > 0.2
    )  # in file


def test_lockstep_equals_simulate_while_robots_choose_leave_join_and_follow(tmp_path):
    moves = [
        {"at": 2, "leave": "r1"},
        {"at": 3, "join": "r4"},
        {"at": 9, "follow": "r2", "velocity": [0.1, 0]},
    ]
    formation = {"shape": "circle", "count": 3, "spares": ["r4"]}
    path = scenario_file(
        tmp_path,
        formation,
        control={"rate": 10},
        manoeuvre=moves,
        link={"loss": 0.2},
        simulation={"duration": 16},
    )
    assert assert_lockstep_equals_simulate(path, up=["--agents-per-process", 4])["formation_error"] < 0.2


def test_lockstep_equals_simulate_by_laser_alone():
    changes = ["--set", "simulation.laser_driver=lds02", "--set", "laser.nan_is_clear=true"]
    figures = assert_lockstep_equals_simulate(
        "lasers", "--duration", 9, *changes, up=["--agents-per-process", 4]
    )
    assert figures["estimation_error"] < 0.1  # so they have named each other


def test_lockstep_equals_simulate_with_several_sensors_and_with_none(tmp_path):
    path = scenario_file(tmp_path, **lab("camera uwb", "eye uwb", "", duration=8))
    assert assert_lockstep_equals_simulate(path, up=["--agents-per-process", 3])["drift"] > 0


def test_lockstep_equals_simulate_when_it_learns_and_starts_from_ranges():
    changes = ["--set", "estimator.learn=[base,sensor,wind]", "--set", "disturbance.wind.sigma=0.003"]
    figures = assert_lockstep_equals_simulate(
        "cold_start", "--duration", 25, *changes, up=["--agents-per-process", 2]
    )
    assert figures["estimation_error"] > 0  # so they were placed


@slow
def test_lockstep_runs_the_papers_millisecond_steps():
    figures = assert_lockstep_equals_simulate(
        "paper", "--duration", 0.3, "--seed", 7, up=["--agents-per-process", 5]
    )
    assert figures["covariance_trace"] == pytest.approx(3.402e-3, rel=1e-2)


@slow
def test_the_cube_forms_in_lockstep():
    figures = assert_lockstep_equals_simulate("cube8", "--duration", 8, up=["--agents-per-process", 4])
    assert figures["formation_error"] < 0.05


@slow
def test_turtlebots_form_up_and_follow_their_path(ros, start):
    up = start("up", "turtlebots", "--lockstep", "--no-viz", "--json")
    scenario = load_scenario("turtlebots")
    truth = Truth(ros, scenario)
    truth.run(29 - truth.now)
    path = truth.run(30)
    assert formation_error(path, scenario.nominal).max() < 0.15
    travelled = path[-1].mean(axis=0) - path[0].mean(axis=0)
    commanded = np.array([1 + 2 * np.sin(0.95), 2 * (1 - np.cos(0.95))])
    assert np.linalg.norm(travelled - 0.9 * commanded) < 0.5
    assert up.finish() == 0
    assert json.loads(up.stdout)["estimators"]["nrkf"]["min_distance"] > 0.25


@slow
def test_the_demo_forms_is_steered_and_outlives_two_of_its_robots(ros, start):
    """One long flight, since starting ten processes is what takes the time."""
    from geometry_msgs.msg import Twist
    from std_msgs.msg import Bool, Float64, String

    up, scenario = (
        start("up", "--duration", "inf", "--no-viz", "--json", "--use-sim-time"),
        load_scenario("demo"),
    )
    clock = PatientClock(ros, scenario)
    truth = Truth(ros, scenario)
    truth.until_formed(0.1, within=20)
    truth.run(2)

    # A follower and then a leader are killed, and taken out of sight.
    remove, restore = (ros.publisher(String, f"/swarm/{verb}", 1) for verb in ("remove", "restore"))
    others = np.ones(10, dtype=bool)
    for name in ("r10", "r4"):
        os.kill(agent_id(up, name), signal.SIGKILL)
        clock.awaited.remove(name)
        remove.publish(String(data=name))
        others[scenario.numbers[name]] = False
        assert formation_error(truth.run(4)[:, others], scenario.nominal[others]).max() < 0.15
        wait_for(
            lambda name=name: f"{name}/formation_agent died: it was killed by SIGKILL" in up.stderr,
            "the report",
        )

    states = {name: state_of(ros, name) for name in ("r10", "r4", "r1")}
    for name in ("r10", "r4"):
        start("up", "--robot", name, "--use-sim-time")
        restore.publish(String(data=name))
        clock.awaited.add(name)
    ros.wait_for(lambda: states["r10"]() == states["r4"]() == State.DISARMED, "them to restart disarmed")
    arm = ros.publisher(Bool, "/formation/arm", 10)
    truth.run(1, lambda: arm.publish(Bool(data=True)))
    ros.wait_for(lambda: {state() for state in states.values()} == {State.ACTIVE}, "them to rejoin")
    truth.until_formed(0.1, within=10)

    drive, twist = ros.publisher(Twist, "/formation/cmd_vel", 10), Twist()
    scale, shape = (
        ros.publisher(Float64, "/formation/scale", 11),
        ros.publisher(String, "/formation/shape", 11),
    )
    twist.linear.x, twist.angular.z = 0.3, 0.1
    path = truth.run(5, lambda: drive.publish(twist))
    assert formation_error(path, scenario.nominal).max() < 0.1
    assert np.linalg.norm(path[-1].mean(axis=0) - path[0].mean(axis=0)) == pytest.approx(1.5, abs=0.25)
    scale.publish(Float64(data=0.5))
    assert formation_error(truth.run(7, lambda: drive.publish(twist))[-1], 0.5 * scenario.nominal) < 0.1
    shape.publish(String(data="kite"))
    assert (
        formation_error(truth.run(5, lambda: drive.publish(twist))[-1], 0.5 * scenario.shapes["kite"]) < 0.1
    )
    truth.run(1)
    resting = truth.run(2).mean(axis=1)
    assert np.linalg.norm(resting[-1] - resting[0]) < 0.15

    up.process.send_signal(signal.SIGINT)
    assert up.finish() == 1  # for the deaths
    assert json.loads(up.stdout)["estimators"]["jrkf"]["min_distance"] > 0.3


def test_on_simulated_time_the_physics_waits_for_the_clock(ros, start, tmp_path):
    path = scenario_file(tmp_path, {"agents": {"a": [0, 0], "b": [1, 0]}})
    up = start("up", path, "--duration", "inf", "--no-viz", "--use-sim-time")
    wait_for(lambda: "waiting for /clock" in up.stderr, "the simulator to say what it lacks")
    PatientClock(ros, load_scenario(path))
    truth = Truth(ros, load_scenario(path))
    truth.run(0.2)
    assert truth.now < 1


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(start, tmp_path, how):
    names = {"agents": {"y": [0, 0], "no": [1, 0]}}  # which YAML would take for booleans
    up = start("up", scenario_file(tmp_path, names), "--duration", "inf")
    wait_for(lambda: "formation error" in up.stderr, "the status line")
    children = up.children()
    assert len(children) == 5
    up.process.send_signal(how)
    wait_for(lambda: not any(map(is_running, children)), "the nodes to end")
    if how == signal.SIGINT:
        assert up.finish() == 0
        assert "jrkf" in up.stdout
        assert "Traceback" not in up.stderr


def test_a_death_in_lockstep_ends_the_run(start, tmp_path):
    up = start("up", scenario_file(tmp_path, SQUARE), "--lockstep", "--no-viz", "--duration", "inf")
    wait_for(lambda: "formation error" in up.stderr, "the status line")
    os.kill(agent_id(up, "c"), signal.SIGKILL)
    assert up.finish() == 1
    assert "c/formation_agent died" in up.stderr


@slow
@pytest.mark.wall_clock
def test_a_second_swarm_in_one_domain_gives_way(start, tmp_path):
    arguments = [
        "up",
        scenario_file(tmp_path, {"shape": "line", "count": 2}),
        "--no-viz",
        "--duration",
        "inf",
    ]
    first = start(*arguments)
    wait_for(lambda: re.search(r"t +([6-9]|\d\d+)\.\d s", first.stderr), "the first to be under way")
    second = start(*arguments)
    assert second.finish() == 1
    assert "another simulated swarm" in second.stderr
    assert first.process.poll() is None


def test_advice_about_the_simulated_world_is_kept_from_physical_robots(start, tmp_path):
    places = {"a": [0, 0], "b": [2, 0], "c": [1, 2]}
    sections = {
        "sensor": {"kind": "range"},
        "estimator": {"initial_sigma": 0.1},
        "simulation": {"start_sigma": 1, "posts": [{"at": [9, 9]}]},
    }
    path = scenario_file(tmp_path, {"agents": places, "start": places}, "my robots.yaml", **sections)
    assert "simulation.start_sigma" in " ".join(load_scenario(path).notices)
    robot, doctor = (
        start("up", path, "--robot", "a", "--duration", 0.1),
        start("doctor", path, "--timeout", 0.1),
    )
    for command in (robot, doctor):
        command.finish()
        assert "Chose the displacement law" in command.stderr
        assert "simulation." not in command.stderr and "posts" not in command.stderr
    assert f"relfc arm '{path}'" in robot.stderr
