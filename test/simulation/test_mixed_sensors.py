"""Whole swarms with several sensors, different ones on different robots, or none."""

import numpy as np
import pytest
from faulty import fault, run
from mixed import BURGER, NARROW, UWB, lab
from support import scenario_of

from relfc_ros.agent.broadcast import State
from relfc_ros.simulation.swarm import Swarm

slow = pytest.mark.slow


def assert_formed(outcome, within=0.1):
    assert outcome.summary["formation_error"] < within and outcome.summary["min_distance"] > 0.35
    assert {agent.state for agent in outcome.agents.values()} == {State.ACTIVE} and not outcome.alarms


@pytest.mark.parametrize(
    "kits",
    [
        ("camera", "", ""),
        pytest.param(("eye uwb", "uwb", "uwb"), marks=slow),
        pytest.param(("camera", "eye", "eye"), marks=slow),
        pytest.param(("", "uwb", "camera", "uwb"), marks=slow),
    ],
    ids=str,
)
def test_they_form_from_anywhere_and_know_how_well(kits):
    """Errors last, so one run's NEES has few degrees of freedom, and only the mean of several tells."""
    outcomes = [run(lab(*kits, duration=120 if "uwb" in kits else 64, seed=seed)) for seed in range(3)]
    for outcome in outcomes:
        assert_formed(outcome)
        assert not outcome.warnings
    assert np.mean([outcome.summary["nees"] for outcome in outcomes]) < 3


def test_robots_that_sense_nothing_learn_the_scale_error_of_the_one_that_sees_them():
    """Its readings are precise, and long by 5% of several metres."""
    changes = fault("range_scale", robot="r1", at=0, size=1.05) | {
        "formation.spacing": 5,
        "control": {"rate": 10, "max_speed": 1.0, "law": "displacement"},
        "sensors.camera": {"kind": "position", "frame": "body", "sigma": 0.01},
    }
    outcome = run(lab("camera", "", "", hardware="ideal", start_sigma=3, duration=25), changes)
    assert outcome.summary["nees"] < 3


def test_bearings_in_three_dimensions_do_not_shrink_the_swarm():
    places = {"r1": [0, 0, 0], "r2": [2, 0, 0], "r3": [0, 2, 1]}
    changes = {"formation": {"agents": places}, "control": {"rate": 10, "max_speed": 0.4}}
    assert_formed(run(lab("camera", "eye", "eye", hardware="ideal", duration=25), changes), 0.06)


@slow
@pytest.mark.parametrize("others", ["uwb", ""])
def test_two_narrow_cameras_place_six_robots(others):
    assert_formed(run(lab("camera", others, others, "camera", others, others, camera=NARROW, duration=75)))


@slow
@pytest.mark.parametrize(("estimator", "heading"), [("crkf", {}), ("jrkf", {}), ("jrkf", {"source": "imu"})])
def test_other_filters_place_a_robot_that_senses_nothing(estimator, heading):
    sections = lab("camera", "camera", "") | {"estimator": {"kind": estimator}, "heading": heading}
    assert_formed(run(sections), 0.12)


@slow
def test_a_camera_that_looks_at_the_ceiling_is_as_good_as_none():
    ceiling = {"sensors": {"camera": {"mount": {"rpy": [0, -1.57, 0]}}}}
    outcome = run(lab("camera", "camera", "camera", camera=NARROW, duration=50), {"robots.r2": ceiling})
    assert_formed(outcome)
    assert outcome.warnings["sees nobody"].startswith("r2: ")


def test_a_sighting_spares_robots_with_radios_the_search():
    swarm, early = Swarm(scenario_of(**lab("camera uwb", "uwb", "uwb", duration=12))), []
    swarm.run(lambda at: early.append((at.positions, [step.broadcast.state for step in at.steps])))
    for robot in (1, 2):
        placed = next(step for step, (_, states) in enumerate(early) if states[robot] > State.UNCERTAIN)
        unplaced = np.array([places[robot] for places, _ in early[:placed]])
        assert len(unplaced) < 100 and np.linalg.norm(unplaced - unplaced[0], axis=1).max() < 0.25


@slow
def test_robots_whose_cameras_never_see_anybody_search_by_their_ranges():
    covered = [
        {"robot": name, "kind": "covered", "sensor": "camera", "at": 0} for name in ("r1", "r2", "r3", "r4")
    ]
    outcome = run(lab(*["camera uwb"] * 4, camera=NARROW, start_sigma=1.3, duration=100, faults=covered))
    assert_formed(outcome, 0.2)
    assert "camera saw nobody in a whole turn" in outcome.warnings["sensor r1"]


def test_a_robot_that_senses_nothing_stands_while_a_neighbour_is_unseen():
    sections = lab("camera", "", "", start_sigma=0, duration=12)
    start = {"r1": [0, 0], "r2": [1.5, 0], "r3": [9, 0]}
    outcome = run(
        sections, {"formation.start": start, "heading.shared": False, "sensors.camera.max_range": 4}
    )
    assert outcome.moved()[1] < 0.2 and outcome.agents["r2"].state == State.UNCERTAIN
    assert "placed r3" in outcome.warnings["unplaced r2"]


@pytest.mark.parametrize(
    ("kind", "sensor", "said"),
    [
        ("dead_sensor", "camera", "without its sensor camera, which is silent"),
        pytest.param("dead_sensor", "uwb", "without its sensor uwb, which is silent", marks=slow),
        ("frozen_driver", "camera", "without its sensor camera, which is frozen"),
    ],
)
def test_a_robot_goes_on_with_its_other_sensor_and_names_the_one_that_fails(kind, sensor, said):
    steered = {"manoeuvre": [{"at": 14, "velocity": [0.1, 0], "turn_rate": 0.1}]}
    outcome = run(lab(*["camera uwb"] * 3, duration=28), steered | fault(kind, "r2", 15, sensor=sensor))
    assert_formed(outcome, 0.12)
    assert outcome.moved(0.7)[1] > 0.3 and list(outcome.warnings) == ["sensor r2"]
    assert said in outcome.warnings["sensor r2"]


def test_a_robot_whose_sensors_all_fail_stands():
    outcome = run(lab(*["camera uwb"] * 3, duration=5), fault("dead_sensor", "r2", 2))
    assert outcome.agents["r2"].state == State.BLIND and outcome.moved(0.8)[1] < 0.01


POST = {
    "formation": {"agents": {"r1": [0, 0], "r2": [0, 1.5]}, "start": {"r1": [0, 0], "r2": [0, 1.5]}},
    "control": {"rate": 10, "max_speed": 0.22, "safe_distance": 0.3, "obstacle_distance": 0.2},
    "sensor": {"kind": "range_bearing", "frame": "body"},
    "manoeuvre": [{"at": 1, "velocity": [0.1, 0]}],
    "simulation": {"duration": 40, "hardware": "typical", "start_sigma": 0.02},
}


def test_two_robots_that_a_wall_hides_from_each_other_drive_on_by_odometry():
    outcome = run(POST, {"simulation.walls": [[[0.6, 0.75], [3, 0.75]]]})
    assert_formed(outcome, 0.05)
    assert outcome.moved().min() > 3.6


def test_they_stand_once_their_doubt_no_longer_allows_that():
    outcome = run(POST, {"simulation.walls": [[[0.3, 0.75], [9, 0.75]]], "disturbance.sigma": 0.04})
    assert 18 < outcome.last_command < 35 and {agent.state for agent in outcome.agents.values()} == {
        State.UNCERTAIN
    }


def test_a_sensor_that_falls_silent_in_the_open_stops_its_robot_at_once():
    outcome = run(POST, {"simulation.duration": 6} | fault("dead_sensor", "r2", 4))
    assert outcome.agents["r2"].state == State.BLIND


@slow
def test_a_column_with_narrow_cameras_keeps_pace():
    row = {f"r{number}": [-0.7 * number, 0.0] for number in range(1, 6)}
    sections = {
        "formation": {"agents": row, "start": row, "edges": "all"},
        "control": BURGER,
        "sensor": NARROW,
        "manoeuvre": [{"at": 10, "velocity": [0.15, 0]}],
        "simulation": {"hardware": "typical", "start_sigma": 0.02, "duration": 60},
    }
    outcome = run(sections, calm=False)
    assert_formed(outcome)
    assert outcome.moved().min() > 0.85 * 50 * 0.15


RADIOS = {
    "formation": {"shape": "circle", "count": 4, "spacing": 2.0},
    "control": BURGER | {"drive": "holonomic", "tolerance": 0.04},
    "heading": {"shared": False},
    "sensor": UWB,
    "simulation": {"hardware": "typical", "start_sigma": 1.3, "duration": 80, "seed": 1},
}


@slow
@pytest.mark.parametrize("longer", [0.3, 0.6, 2.0])
def test_a_person_between_two_radios_neither_bends_the_shape_nor_is_learned(longer):
    def person(environment):
        sense = environment.sense

        def with_person():
            measurements = sense()
            for own, other in ((0, "r2"), (1, "r1")) if 55 <= environment.elapsed < 70 else ():
                measurements[own].values[measurements[own].neighbours.index(other), 0] += longer
            return measurements

        environment.sense = with_person

    outcome, undisturbed = run(RADIOS, tamper=person), run(RADIOS)
    biases = [
        next(
            each.value
            for each in one.agents["r1"].perception.localiser.filter.learned()
            if each.robots == (0, 1)
        )
        for one in (outcome, undisturbed)
    ]
    assert outcome.moved(0.65).max() < 0.08 and biases[0] == pytest.approx(biases[1], abs=0.05)


@slow
def test_radios_at_rest_stay_active_while_they_shuttle():
    swarm, steps = Swarm(scenario_of(**RADIOS | {"simulation": RADIOS["simulation"] | {"duration": 260}})), []
    swarm.run(lambda at: steps.extend(step.broadcast for step in at.steps if swarm.environment.elapsed > 60))
    assert {each.state for each in steps} == {State.ACTIVE}
    assert any(notice.cause.name == "SHUTTLING" for each in steps for notice in each.notices)
