"""The scene and its measures, fed by real agents in the simulator and judged by the simulator's truth."""

import math

import numpy as np
import pytest
from flats import swarm_in
from mixed import lab
from scipy.spatial.distance import pdist
from support import MIXED_IN_A_ROOM, SQUARE, scenario_of

from relfc_ros.agent.broadcast import State
from relfc_ros.metrics.errors import formation_error
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.frames import padded
from relfc_ros.simulation.swarm import Swarm
from relfc_ros.view import words
from relfc_ros.view.history import History
from relfc_ros.view.scene import Scene

FORMED = SQUARE | {"start": SQUARE["agents"]}
CALM = {"disturbance": {"sigma": 0.001}, "simulation": {"start_sigma": 0}}
CONTROL = {"law": "displacement", "rate": 10, "max_speed": 1.0}


class Watched:
    def __init__(self, scenario, has_truth, is_replay=False):
        self.scenario, self._has_truth, self._is_replay = scenario, has_truth, is_replay
        self.swarm, self.scene, self.history = Swarm(scenario), Scene(scenario, is_replay), History()
        self.silent = set()

    def run(self, duration):
        scenario, scene = self.scenario, self.scene
        for _ in range(round(duration * scenario.settings.control.rate)):
            self.moment = moment = self.swarm.step()
            now = moment.time
            if self._has_truth:
                scene.note_truth(now, now, scenario.names, padded(moment.positions), moment.yaws)
            for robot, (step, scan) in enumerate(zip(moment.steps, moment.scans)):
                if robot not in self.silent:
                    neighbours = [scenario.names[other] for other in scenario.neighbours[robot]]
                    scene.note_estimates(now, now, robot, neighbours, *step[2:5])
                    if not self._is_replay:
                        scene.broadcasts.note(now, robot, step.broadcast)
                    if scan:
                        scene.note_scan(now, robot, scan)
            snapshot = scene.snapshot(now)
            self.history.note(scene.time.elapsed, snapshot)
        return snapshot


@pytest.mark.parametrize("has_truth", [True, False])
def test_a_steered_swarm_is_seen_to_move_and_that_is_no_drift(has_truth):
    manoeuvre = [{"at": 0, "velocity": [0.3, 0], "turn_rate": 0.1, "scale": 1.5}]
    watched = Watched(scenario_of(FORMED, control=CONTROL, manoeuvre=manoeuvre, **CALM), has_truth)
    snapshot, truth = watched.run(12), watched.moment.positions
    assert np.linalg.norm(truth.mean(axis=0) - 1) > 3
    assert snapshot.positions[:, :2] == pytest.approx(truth, abs=0.1)
    assert snapshot.places[:, :2] == pytest.approx(truth, abs=0.1)
    assert snapshot.forward == pytest.approx(1.2, abs=0.05) and snapshot.commanded.scale == 1.5
    time, error, drift = watched.history.samples[-1]
    assert time > 11 and error < 0.05 and drift < 0.3


@pytest.mark.parametrize("has_truth", [True, False])
def test_the_picture_and_its_measures_follow_the_roster(has_truth):
    away = {"robot": "r1", "kind": "pushed", "at": 9, "velocity": [0.2, 0]}
    start = {"r1": [1.5, 0], "r2": [0, -1], "r3": [-1, 0], "r4": [0, 1]}
    simulation = {"start_sigma": 0, "faults": [away]}
    sections = CALM | {"control": CONTROL, "manoeuvre": [{"at": 5, "leave": "r1"}], "simulation": simulation}
    watched = Watched(scenario_of({"shape": "circle", "count": 4, "start": start}, **sections), has_truth)
    snapshot = watched.run(20)
    drawing = watched.scene.draw(snapshot)
    assert (
        pdist(drawing.dots["commanded shape"]) == pytest.approx([1] * 3) and snapshot.formation_error < 0.03
    )
    assert drawing.dots["out of formation"] == pytest.approx(snapshot.positions[:1])
    assert len(drawing.lines["links"]) == len(drawing.dots["robots"]) == 3
    assert not has_truth or watched.history.samples[-1][2] < 0.5  # with r1 it would be 1.6 m/min


@pytest.mark.parametrize("has_truth", [True, False])
def test_a_swarm_that_drives_away_in_good_shape_shows_it_even_without_truth(has_truth):
    simulation = {"start_sigma": 0, "heading_error": 0.15}
    sections = {"control": CONTROL | {"agreement": False}, "safety": {"checks": False}}
    watched = Watched(
        scenario_of(
            FORMED,
            sensor={"frame": "body"},
            heading={"source": "imu"},
            **sections,
            **CALM | {"simulation": simulation},
        ),
        has_truth,
    )
    watched.run(0.1)
    start = watched.moment.positions.mean(axis=0)
    watched.run(15)
    drift = np.linalg.norm(watched.moment.positions.mean(axis=0) - start) * 60 / 15
    assert drift > 1 and watched.history.samples[-1][2] == pytest.approx(drift, rel=0.2)


@pytest.mark.slow
def test_with_no_compass_and_no_truth_the_picture_travels_along_forward():
    overrides = {"sensor.field_of_view": 6.2832, "simulation.hardware": "ideal"}
    scenario = load_scenario("no_compass", overrides | {"manoeuvre": [{"at": 25, "velocity": [0.1, 0]}]})
    watched = Watched(scenario, has_truth=False)
    before, after = watched.run(25), watched.run(10)
    moved = (after.positions - before.positions).mean(axis=0) @ (1, 1j, 0)
    assert moved == pytest.approx(np.exp(1j * after.forward), abs=0.15)
    assert after.places == pytest.approx(after.positions, abs=0.15)


def test_the_error_is_the_simulators_and_a_replay_finds_the_size_itself():
    scenario = scenario_of(FORMED, control=CONTROL, manoeuvre=[{"at": 0, "scale": 1.3}])
    live, replay = Watched(scenario, True), Watched(scenario, True, is_replay=True)
    error = live.run(8).formation_error
    assert error == pytest.approx(formation_error(live.moment.positions, 1.3 * scenario.nominal), abs=1e-3)
    assert pdist(replay.run(8).places) == pytest.approx(1.3 * pdist(scenario.nominal), rel=0.03)
    assert math.isnan(replay.history.samples[-1][2])


def test_a_silent_robot_leaves_the_measures_and_a_silent_swarm_is_drawn_stale():
    watched = Watched(scenario_of(FORMED, control=CONTROL, **CALM), has_truth=False)
    watched.run(1)
    watched.silent = {3}
    before = watched.run(3)
    assert before.is_placed.all() and before.is_working.tolist() == [True, True, True, False]
    assert watched.scene.draw(before).dots["stale"] == pytest.approx(before.positions[3:])
    watched.silent = {0, 1, 2, 3}
    drawing = watched.scene.draw(watched.run(3))
    assert not drawing.names and not len(drawing.dots["robots"]) and list(drawing.stale_names) == list("abcd")
    assert drawing.dots["stale"] == pytest.approx(before.positions, abs=1e-6)


@pytest.mark.parametrize("has_truth", [True, False])
def test_lasers_draw_the_wall_and_the_simulated_room_is_not_passed_off_as_a_real_one(has_truth):
    watched = Watched(scenario_of(**MIXED_IN_A_ROOM), has_truth)
    drawing = watched.scene.draw(watched.run(1))
    x, y, _ = drawing.dots["laser"].T
    assert (y < -1).sum() > 10 and x[y < -1] == pytest.approx(2, abs=0.15)
    strokes = np.array(drawing.lines["obstacles"])
    assert strokes[0].tolist() == [[2, -3, 0], [2, 3, 0]] if has_truth else not len(strokes)


def test_a_control_input_that_makes_no_sense_draws_nothing_wrong():
    watched = Watched(scenario_of(FORMED, control=CONTROL, **CALM), has_truth=False)
    before, scene = watched.run(1), watched.scene
    for robot, step in enumerate(watched.moment.steps):
        changes = [{"shares": []}, {"heading": math.nan}, {"scale": 1e300}, {"shape": "?"}][robot]
        orders = step.broadcast.orders._replace(**changes)
        broken = step.broadcast._replace(orders=orders, travelled=[math.nan, 1e99], heading=math.inf)
        scene.broadcasts.note(watched.moment.time, robot, broken)
    after = scene.snapshot(watched.moment.time)
    assert after.commanded is None and after.positions == pytest.approx(before.positions, abs=1e-3)
    with pytest.raises(ValueError, match="another scenario"):
        scene.broadcasts.note(0, 0, broken._replace(fingerprint=1))


def test_every_state_has_words_and_a_robots_warning_is_not_shown_as_good():
    assert all(words.describe("a", state, "", False).reason for state in State)
    line = words.describe("a", State.ACTIVE, "it is blocked", False)
    assert line.level == "warning" and "it is blocked" in line.reason


def test_a_robots_line_says_which_sensors_it_carries():
    line, robots = (
        words.describe("a", State.ACTIVE, "", False),
        scenario_of(**lab("camera uwb", "camera uwb", "")).robots,
    )
    assert words.with_sensors(line, robots[0]).reason == "It keeps the formation. It carries camera and uwb."
    assert "It has no sensor" in words.with_sensors(line, robots[2]).reason


@pytest.mark.parametrize("has_truth", [True, False])
def test_each_laser_shows_which_blob_is_whom(has_truth):
    scenario = load_scenario("lasers")
    watched = Watched(scenario, has_truth)
    snapshot = watched.run(7)
    named = [blob for blob in snapshot.blobs if blob.name]
    assert len(named) >= 10 and len(snapshot.blobs) > len(named)
    for blob in named:
        assert math.dist(blob.place, snapshot.positions[scenario.numbers[blob.name]]) < 0.25
    drawing = watched.scene.draw(snapshot)
    assert [name for name, _ in drawing.blob_names] == [blob.name for blob in named]
    assert len(drawing.lines["named blobs"]) == len(named)


@pytest.mark.parametrize("has_truth", [True, False])
def test_a_goal_is_drawn_where_it_is_and_single_file_is_no_drift(has_truth):
    room = {"walls": [[[1.6, 0.45], [1.6, 9]], [[1.6, -0.45], [1.6, -9]]], "hardware": "ideal"}
    sections = {
        "sensor": {},
        "control": CONTROL | {"max_speed": 0.4, "heading": 0.7},
        "estimator": {"kind": "jrkf"},
    }
    watched = Watched(swarm_in(room, 4 - 3j, count=3, at=5, **sections)._scenario, has_truth)
    goal = watched.run(5).positions.mean(axis=0)[:2] + np.array([5, 0])  # 4 - 3j, turned by the heading
    snapshot, trip = watched.run(7), watched.swarm.environment.trips.given[0]
    assert snapshot.commanded.is_in_file and np.isnan(snapshot.places).all()
    assert math.isnan(watched.history.samples[-1][2])
    now, place = watched.moment.time, trip.status.goal
    watched.scene.trip.note_status(now, 0, "on its way", [place.real, place.imag], 3.0)
    assert watched.scene.draw(watched.run(0.1)).dots["goal"][0, :2] == pytest.approx(goal, abs=0.5)
    assert watched.scene.trip.status(now + 6).text == "its planner has fallen silent"
