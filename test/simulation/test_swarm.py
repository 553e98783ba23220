"""Whole swarms in one process: forming, steering, avoiding, and living through faults."""

import gc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.transform import Rotation
from support import SQUARE, scenario_of

from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.errors import InputError
from relfc_ros.metrics.errors import formation_error
from relfc_ros.scenario.gains import settling_time
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.radio import Radio
from relfc_ros.simulation.random_streams import draw_starts
from relfc_ros.simulation.swarm import Swarm
from relfc_ros.simulation.world import World

slow = pytest.mark.slow
BAD_RADIO = {"sensor.loss": 0.3, "sensor.outliers": 0.05, "link.loss": 0.3, "link.delay": 0.1}


def simulate(name, run=0, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return Swarm(load_scenario(name, overrides), run).run()


def moments(scenario):
    seen = []
    return Swarm(scenario).run(seen.append), seen


def between(result, start, end=np.inf, measure="formation_error"):
    return result.mean(measure)[(result.times >= start) & (result.times < end)]


def in_place(name):
    """Overrides that start a bundled scenario already formed."""
    return {"formation.start": load_scenario(name).settings.formation.agents, "simulation.start_sigma": 0.02}


def test_formation_error_ignores_rotation_reflection_and_translation_but_not_size():
    shape = np.random.default_rng(0).normal(size=(6, 3))
    moved = Rotation.from_rotvec([1, 2, 3]).apply(shape * [1, 1, -1]) + 5
    assert formation_error(moved, shape) == pytest.approx(0, abs=1e-12)
    radius = np.sqrt(((shape - shape.mean(axis=0)) ** 2).sum(axis=1).mean())
    assert formation_error(1.1 * moved, shape) == pytest.approx(0.1 * radius)


def test_the_disturbance_is_correlated_by_nominal_distance():
    scenario = scenario_of(disturbance={"sigma": 0.5, "correlation_length": 2})
    world, path = World(scenario, 0, 0.0), []
    for step in range(1, 4001):
        world.move(0.25 * step)
        world.disturb()
        path.append(world.positions[:, 0])
    near, far = np.exp(-4 / 8), np.exp(-8 / 8)
    np.testing.assert_allclose(
        np.cov(np.diff(path, axis=0).T)[0] / (0.25 * 0.5**2), [1, near, far, near], atol=0.06
    )


def test_a_base_stops_half_a_second_after_its_last_command():
    world = World(scenario_of(), 0, 0.0)
    start = world.positions[0]
    world.obey(0, (1.0, 0.0), 0.0)
    for time in np.arange(1, 20) * 0.07:
        world.move(time)
    np.testing.assert_allclose(world.positions[0] - start, [0.5, 0], atol=1e-12)


def test_a_base_lags_and_falls_short_as_told():
    world = World(scenario_of(simulation={"lag": 0.25, "speed_scale": 0.9}), 0, 0.0)
    start = world.positions[0]
    world.obey(0, (1.0, 0.0), 0.0)
    world.move(0.1)
    world.move(0.4)
    assert (world.positions[0] - start)[0] == pytest.approx(0.9 * (0.4 - 0.25 * (1 - np.exp(-0.4 / 0.25))))


def test_starts_are_apart_even_when_all_are_put_down_at_one_spot():
    starts = draw_starts(load_scenario("demo", {"simulation.start_sigma": 0}), 0)
    assert np.sort(np.linalg.norm(starts[:, None] - starts, axis=2), axis=1)[:, 1].min() >= 0.45


def test_the_radio_loses_delays_duplicates_and_reorders_as_told():
    link = {"loss": 0.3, "delay": 0.1, "jitter": 0.02, "duplicates": 0.2, "reordering": 0.1}
    radio = Radio(scenario_of(link=link).settings, "a", 0)
    for step in range(4000):
        radio.send("b", Broadcast(0.05 * step, step, *[None] * 4), step, 0.05 * step)
    arrivals = radio.deliver(1000)
    steps = [message.sequence for *_, message in arrivals]
    assert len(set(steps)) / 4000 == pytest.approx(0.7, abs=0.03)
    assert len(steps) / len(set(steps)) == pytest.approx(1.2, abs=0.03)
    assert min(time - message.stamp for time, _, message in arrivals) >= 0.1 - 1e-9
    assert np.mean(np.diff(list(dict.fromkeys(steps))) < 0) > 0.05


def test_the_sensor_sees_only_within_its_range_and_field_of_view():
    scenario = scenario_of(
        SQUARE | {"start": SQUARE["agents"]},
        sensor={"field_of_view": 2.0, "max_range": 2.5},
        simulation={"start_sigma": 0},
    )
    assert [list(m.neighbours) for m in Swarm(scenario).step().measurements] == [["b"], [], [], ["c"]]


@slow
@pytest.mark.parametrize("name", ["demo", "zhao7", "cube8"])
def test_the_bundled_swarms_form_within_their_speed_limit(name):
    result, seen = moments(load_scenario(name, {"estimator.kind": "jrkf"}))
    assert between(result, 20).max() < 0.1
    assert result.summary()["formation_error"] < 0.05
    assert between(result, 5, measure="nees").mean() == pytest.approx(1, abs=0.15)
    assert max(np.linalg.norm(step.command.velocity) for moment in seen for step in moment.steps) <= 1 + 1e-12


@pytest.mark.parametrize("rate", [1, 5, 100])
@pytest.mark.parametrize("law", ["affine", "displacement"])
def test_the_default_gains_are_stable_at_any_rate(law, rate):
    quiet = {"disturbance": {"sigma": 0.001}, "sensor": {"sigma": 0.005}}
    scenario = scenario_of(
        control={"law": law, "rate": rate}, simulation={"model": "paper", "duration": 300 / rate}, **quiet
    )
    assert Swarm(scenario).run().summary()["formation_error"] < 0.05


@slow
@settings(max_examples=6)
@given(st.integers(4, 30), st.sampled_from([2, 3]), st.integers(0, 2**32))
def test_a_random_shape_is_certified_and_converges(count, dimension, seed):
    points = np.random.default_rng(seed).uniform(-3, 3, (count, dimension))
    formation = {"agents": {f"r{index}": point for index, point in enumerate(points.tolist())}}
    quiet = {
        "disturbance": {"sigma": 0.0},
        "sensor": {"sigma": 0.001},
        "simulation": {"model": "paper", "duration": 500},
    }
    scenario = scenario_of(formation, control={"law": "affine"}, **quiet)
    swarm, patience = Swarm(scenario), 10 + 3 * settling_time(scenario.design, scenario.gains)
    while not swarm.environment.measures[2] < 0.05:
        assert swarm.environment.elapsed < patience
        swarm.step()


def test_a_line_takes_the_displacement_law_and_forms():
    scenario = scenario_of({"shape": "line", "count": 2}, simulation={"duration": 10})
    assert "displacement" in scenario.notices[0]
    assert Swarm(scenario).run().summary()["formation_error"] < 0.05
    with pytest.raises(InputError, match="displacement"):
        scenario_of({"shape": "line", "count": 2}, control={"law": "affine"})


@pytest.mark.parametrize("law", ["affine", "displacement"])
@pytest.mark.parametrize("seed", range(3))
def test_a_held_heading_is_neither_rotated_nor_mirrored(law, seed):
    scenario = scenario_of(
        control={"law": law, "heading": 0.7}, simulation={"model": "paper", "duration": 4, "seed": seed}
    )
    end = Swarm(scenario).run().paths[-1]
    found = orthogonal_procrustes(scenario.nominal, end - end.mean(axis=0))[0].T
    np.testing.assert_allclose(found, [[np.cos(0.7), -np.sin(0.7)], [np.sin(0.7), np.cos(0.7)]], atol=0.05)


@slow
@pytest.mark.parametrize("control", [{}, {"control.heading": 0}, {"control.law": "displacement"}])
def test_a_steered_swarm_follows_its_curve_and_changes_size_and_shape_without_lagging(control):
    moves = [
        {"at": 0, "velocity": [0.3, 0], "turn_rate": 0.1},
        {"at": 2, "scale": 0.5},
        {"at": 10, "shape": "kite"},
    ]
    scenario = load_scenario(
        "demo", in_place("demo") | control | {"manoeuvre": moves, "simulation.duration": 20}
    )
    result = Swarm(scenario).run()
    assert between(result, 1).max() < 0.1
    assert formation_error(result.paths[-1], 0.5 * scenario.shapes["kite"]) < 0.1
    travelled = result.paths[-1].mean(axis=0) - result.paths[0].mean(axis=0)
    np.testing.assert_allclose(travelled, [3 * np.sin(2), 3 * (1 - np.cos(2))], atol=0.3)


def test_a_differential_base_keeps_its_limits_and_never_slides():
    limits = {"max_speed": 0.22, "max_turn_rate": 1.0, "max_acceleration": 0.5, "drive": "differential"}
    _, seen = moments(scenario_of(control=limits | {"law": "displacement"}, simulation={"duration": 5}))
    forward, sideways, turn = np.array(
        [[*m.steps[0].command.linear, m.steps[0].command.turn_rate] for m in seen]
    ).T
    assert 0.2 < np.abs(forward).max() <= 0.22
    assert np.abs(np.diff(forward)).max() <= 0.5 * 0.05 + 1e-12
    assert np.abs(turn).max() <= 1.0
    assert not sideways.any()


@pytest.mark.parametrize("kind", ["position", "range_bearing"])
@pytest.mark.parametrize(("shape", "source"), [("grid", "odometry"), ("cube", "imu")])
def test_mounted_body_frame_sensors_give_honest_estimates(kind, shape, source):
    scenario = scenario_of(
        {"shape": shape, "count": 5, "spacing": 2},
        control={"law": "displacement", "max_speed": 1},
        sensor={"kind": kind, "frame": "body", "mount": {"position": [0.2, 0.1, 0], "rpy": [0, 0, 1]}},
        heading={"source": source},
        robots={"r2": {"heading_offset": 2, "mount": {"rpy": [0, 0, -2]}}},
        simulation={"duration": 8},
    )
    result = Swarm(scenario).run()
    assert result.summary()["formation_error"] < 0.06
    assert between(result, 3, measure="nees").mean() < 1.6


@slow
def test_odometry_makes_up_for_a_base_that_lags():
    poor_base = {
        "estimator__kind": "nrkf",
        "simulation__duration": 10,
        "simulation__speed_scale": 0.7,
        "disturbance__sigma": 0.005,
    }
    nees = {
        velocity: simulate("turtlebots", estimator__velocity=velocity, **poor_base).mean("nees").mean()
        for velocity in ("command", "odometry")
    }
    assert nees["odometry"] < 2 < nees["command"]


@slow
def test_ranges_alone_hold_the_hexagon_and_say_when_a_direction_is_open():
    shared, alone = (
        simulate("uwb", estimator__kind=kind, simulation__duration=15) for kind in ("nrkf", "jrkf")
    )
    assert shared.summary()["formation_error"] < min(0.1, alone.summary()["formation_error"])
    assert any("ambiguous" in event for event in alone.events)


@slow
def test_a_bad_radio_and_sensor_at_most_double_the_error():
    """`python -m bench faults` does many runs, with nrkf too."""
    clean, bad = (Swarm(load_scenario("demo", faults)).run() for faults in ({}, BAD_RADIO))
    assert between(bad, 20).mean() <= 2 * between(clean, 20).mean()
    assert bad.min_distance > 0.3
    assert between(bad, 2, measure="nees").mean() < 2


@slow
@pytest.mark.parametrize(("kind", "robot"), [("vanish", "r4"), ("freeze", "r10"), ("restart", "r7")])
def test_a_lost_robot_does_not_drag_the_swarm_and_is_taken_back(kind, robot):
    script = {
        "manoeuvre": [{"at": 0, "velocity": [0.2, 0]}],
        "simulation.faults": [{"robot": robot, "kind": kind, "at": 2, "duration": 5}],
        "simulation.duration": 16,
    }
    scenario = load_scenario("demo", in_place("demo") | script)
    result, seen = moments(scenario)
    others = np.array(scenario.names) != robot
    assert formation_error(result.paths[:, others], scenario.nominal[others]).max() < 0.15
    assert (result.paths[140] - result.paths[60])[others, 0].mean() == pytest.approx(0.2 * 4, abs=0.1)
    assert between(result, 14).max() < 0.1
    assert {step.broadcast.state for step in seen[-1].steps} == {State.ACTIVE}


@slow
def test_everyone_waits_for_a_lost_robot_if_told_to():
    fault = {"robot": "r1", "kind": "freeze", "at": 1, "duration": 3}
    overrides = {"safety.on_lost": "wait", "simulation.faults": [fault], "simulation.duration": 8}
    _, seen = moments(load_scenario("demo", overrides))
    assert not any(any(step.command.velocity) for moment in seen[50:80] for step in moment.steps)
    assert {step.broadcast.state for step in seen[-1].steps} == {State.ACTIVE}


@slow
def test_the_swarm_forms_though_a_leader_never_turns_up():
    result = simulate(
        "demo", simulation__faults=[{"robot": "r4", "kind": "vanish", "at": 0}], simulation__duration=12
    )
    assert result.summary()["formation_error"] < 0.05


@pytest.mark.parametrize("law", ["affine", "displacement"])
def test_a_base_that_accelerates_slowly_settles_without_swinging(law):
    control = {"law": law, "max_speed": 2, "max_acceleration": 0.5, "rate": 10}
    scenario = scenario_of(
        {"shape": "circle", "count": 4, "spacing": 5}, control=control, simulation={"duration": 20}
    )
    assert Swarm(scenario).run().summary()["formation_error"] < 0.1


def test_steering_keeps_within_the_speed_that_avoidance_allows():
    control = {"law": "displacement", "safe_distance": 0.3, "max_speed": 2, "lag": 0.3, "rate": 10}
    script = {
        "manoeuvre": [{"at": 0, "velocity": [1, 0], "turn_rate": 0.4}],
        "simulation": {"duration": 8, "start_sigma": 0},
    }
    scenario = scenario_of(SQUARE | {"start": SQUARE["agents"]}, control=control, **script)
    assert "limits the speed to 0.32 m/s" in scenario.notices[0]
    assert Swarm(scenario).run().summary()["formation_error"] < 0.1


def test_a_run_holds_the_garbage_collector_back_and_leaves_it_as_it_was():
    before, during = gc.get_threshold(), []
    Swarm(scenario_of(simulation={"duration": 0.2})).run(lambda _: during.append(gc.get_threshold()))
    assert min(during) > before == gc.get_threshold()
