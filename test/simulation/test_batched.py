"""The batched path is held equal to the agents."""

import numpy as np
import pytest
from support import scenario_of

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.settings.robot import ESTIMATORS
from relfc_ros.simulation import batched
from relfc_ros.simulation.batched import can_batch, run_batch
from relfc_ros.simulation.swarm import Swarm

PLAIN = {
    "simulation.model": "paper",
    "estimator.gate": "off",
    "estimator.initial_sigma": 0.5,
    "simulation.seed": 3,
}
NOISE = {"sensor.correlation": -0.3, "sensor.samples": 4, "disturbance.correlation_length": 1.5}
RING = {"shape": "circle", "count": 6, "spacing": 1.0}


def assert_equal_to_agents(scenario, kinds=ESTIMATORS, runs=(1, 4), tolerance=1e-9):
    for kind, result in zip(kinds, run_batch(scenario, kinds, runs, lambda _: None)):
        variant = scenario.with_estimator(kind)
        assert can_batch(variant)
        expected, *later = (Swarm(variant, run).run() for run in runs)
        for other in later:
            expected = expected.joined(other)
        assert (result.count, result.events) == (expected.count, expected.events)
        for field in ("times", "sums", "squares", "paths", "min_distance"):
            actual, wanted = getattr(result, field), getattr(expected, field)
            np.testing.assert_allclose(actual, wanted, tolerance, tolerance / 100, err_msg=f"{kind} {field}")
        np.testing.assert_allclose(result.figures, expected.figures, 100 * tolerance, tolerance, err_msg=kind)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("paper", {"simulation.duration": 0.015}),
        ("zhao7", {"control.rate": 30, "control.max_speed": 0.7}),
        ("zhao7", {"control.heading": 0.8, "control.max_speed": 1000, "disturbance.sigma": 0}),
        ("cube8", NOISE),
        ("cube8", {"control.heading": -2, "control.rate": 0.5, "simulation.duration": 20}),
    ],
)
def test_every_estimator_equals_the_agents_under_the_affine_law(name, changes, monkeypatch):
    monkeypatch.setattr(batched, "_BLOCK_STEPS", 4)
    assert_equal_to_agents(load_scenario(name, PLAIN | {"simulation.duration": 0.5} | changes))


@pytest.mark.parametrize(
    ("formation", "control"),
    [
        (RING, {"law": "displacement"}),
        (RING | {"dimension": 3}, {"law": "displacement", "heading": 1.0, "max_speed": 0.5}),
        ({"agents": {"a": [0, 0], "b": [1, 0]}, "start": {"a": [5, 1], "b": [2, 2]}}, {}),
        ({"agents": ["a", "b", "c"], "dimension": 2}, {"law": "none"}),
    ],
)
def test_every_estimator_equals_the_agents_under_the_other_laws(formation, control):
    sections = {
        "estimator": {"gate": False, "initial_sigma": 1},
        "simulation": {"model": "paper", "duration": 0.6},
    }
    assert_equal_to_agents(scenario_of(formation, control=control, **sections))


def test_a_first_sighting_initialises_as_in_the_agents():
    scenario = load_scenario(
        "zhao7", {"simulation.model": "paper", "estimator.gate": "off", "simulation.duration": 0.5}
    )
    assert_equal_to_agents(scenario, ESTIMATORS[:-1])
    # The agents' CRKF pads R against the rounding of a prior of 1e6 m².
    assert_equal_to_agents(scenario, ["crkf"], tolerance=1e-3)


def test_the_agents_are_still_matched_once_the_covariance_recursion_rests(monkeypatch):
    monkeypatch.setattr(batched, "_BLOCK_STEPS", 5)
    changes = {"disturbance.sigma": 0.3, "simulation.duration": 3}
    assert_equal_to_agents(load_scenario("zhao7", PLAIN | changes), ["jrkf", "nrkf", "crkf"], runs=[0])


def test_a_long_run_is_sampled_at_the_same_steps_and_its_closest_moment_is_found():
    sections = {"estimator": {"gate": False}, "simulation": {"model": "paper", "duration": 50.15}}
    formation = {"agents": {"a": [0, 0], "b": [0.3, 0]}, "start": {"a": [0, 0], "b": [9, 0]}}
    assert_equal_to_agents(scenario_of(formation, **sections), ["jrkf"], runs=[0])


@pytest.mark.parametrize(
    "change",
    [
        {"estimator.gate": 0.99},
        {"estimator.velocity": "odometry"},
        {"sensor.loss": 0.1},
        {"sensor.outliers": 0.1},
        {"sensor.max_range": 3},
        {"sensor.frame": "body"},
        {"sensor.kind": "range_bearing", "sensor.range_sigma": 0.1},
        {"sensor.sigma": 3},
        {"heading.sigma": 0.1},
        {"link.delay": 0.01},
        {"control.safe_distance": 0.3},
        {"control.lag": 0.1},
        {"control.max_acceleration": 1},
        {"control.drive": "differential"},
        {"simulation.speed_scale": 0.9},
        {"simulation.faults": [{"robot": "r1", "kind": "freeze", "at": 1}]},
        {"manoeuvre": [{"at": 0, "scale": 2}]},
        {"robots": {"r1": {"heading_offset": 1}}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_anything_else_is_left_to_the_agents(change):
    assert not can_batch(load_scenario("paper", change))
