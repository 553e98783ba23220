"""Swarms that learn their hardware and the wind."""

import numpy as np
import pytest
from faulty import LAB, fault, run

from relfc_ros.agent import status
from relfc_ros.scenario.resolve import load_scenario

slow = pytest.mark.slow
LEARN = {"estimator.learn": ["base", "sensor"], "estimator.kind": "nrkf"}
WINDY = {"control.law": "displacement", "disturbance.wind": {}, "simulation.duration": 30}


def learned_by(agent, name):
    return {each.robots: each for each in agent.perception.localiser.filter.learned() if each.name == name}


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_long_sensor_and_slow_bases_are_learned(is_shared):
    changes = (
        LEARN | fault("range_scale", size=1.1) | {"heading.shared": is_shared, "disturbance.sigma": 0.005}
    )
    changes |= {"simulation.speed_scale": 0.85, "simulation.start_sigma": 0.7, "simulation.duration": 20}
    agent = run(LAB, changes | {"estimator.velocity": "command"}).agents["r3"]
    scales, speeds = learned_by(agent, "range scale error"), learned_by(agent, "speed error")
    offsets = learned_by(agent, "range offset")
    ours, theirs = (1.5 * (1 + scales[robot,].value) + offsets[robot,].value for robot in (0, 1))
    assert ours / theirs == pytest.approx(1.1, abs=0.015)  # at the formation's distance
    assert all(abs(each.value + 0.15) < 3 * each.sigma for each in speeds.values())
    assert any(each.is_observed for each in speeds.values())
    assert status.figures(agent, 0.0)["learned: range scale error"] == scales[0,].amount


def test_what_robots_at_rest_cannot_show_stays_at_its_prior():
    agent = run(LAB, LEARN | {"control.law": "none", "simulation.duration": 10}).agents["r1"]
    for each in learned_by(agent, "speed error").values():
        assert (each.value, each.sigma) == pytest.approx((0, each.prior_sigma))
    # All three sensors could be long together, so sightings take away only two thirds of the variance.
    for each in learned_by(agent, "range scale error").values():
        assert each.sigma > each.prior_sigma / np.sqrt(3)


@slow
def test_the_hexagon_holds_in_wind():
    changes = WINDY | {"estimator.kind": "nrkf"}
    plain, learning = (
        run("demo", changes | {"estimator.learn": learn}, calm=False) for learn in ([], ["wind"])
    )
    assert learning.summary["formation_error"] < min(0.025, plain.summary["formation_error"] / 2)
    assert 0.7 < learning.summary["nees"] < 1.4 and not learning.alarms


def test_drones_hold_in_gusts_and_are_told_that_the_shared_wind_carries_them():
    outcome = run("gusts", {"simulation.duration": 15}, calm=False)
    assert outcome.summary["formation_error"] < 0.03 and not outcome.alarms
    assert any("carries the swarm" in text for text in outcome.warnings.values())
    leanings = np.array(
        [agent.step(agent.world.now + 0.05).broadcast.wind_command for agent in outcome.agents.values()]
    )
    assert np.linalg.norm(leanings.mean(axis=0)) < 0.1 * np.linalg.norm(leanings, axis=1).mean()


def test_learning_costs_little_on_flawless_hardware():
    changes = {"simulation.duration": 20, "estimator.kind": "nrkf"}
    plain, learning = (run(LAB, each, calm=False).summary for each in (changes, changes | LEARN))
    assert learning["estimation_error"] < 1.1 * plain["estimation_error"]


def test_an_estimator_that_cannot_learn_says_so():
    scenario = load_scenario("gusts", {"estimator.kind": "rkf"})
    assert any("rkf learns nothing" in warning for warning in scenario.notices)
