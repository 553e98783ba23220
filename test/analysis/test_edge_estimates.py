"""Estimates that are carried along between sightings equal those that each filter predicts itself."""

import numpy as np
import pytest

from relfc_ros.analysis.edge_estimates import EdgeEstimates
from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.rerun import Rerun, feed
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.logs.events import Moved, Reset, Sensed
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.sightings import Kind, Measurement


def ragged_events(scenario, steps, is_unbroken=False):
    """Rare sightings, and inputs that come late, get lost, and start their numbers again."""
    random, period = np.random.default_rng(3), scenario.settings.control.period
    for step in range(steps):
        if step == 35 and not is_unbroken:
            yield Reset(step * period)
        for robot, others in enumerate(scenario.neighbours):
            time = (step + (robot + random.random()) / len(scenario.names)) * period
            if random.random() < 0.05:
                other = random.choice(others)
                seen = np.append(scenario.start[other] - scenario.start[robot], 0.0) + random.normal(
                    0, 0.05, 3
                )
                yield Sensed(
                    time, robot, Measurement(time, [scenario.names[other]], [Kind.POSITION], seen[None])
                )
            if random.random() < 0.8:
                yield Moved(time, robot, random.normal(0, 0.2, 2).tolist(), step % 25 + 1 if robot else None)


@pytest.mark.parametrize(
    ("overrides", "kinds", "steps"),
    [
        ({"disturbance.correlation_length": 2.0}, ["mle", "rkf", "jrkf", "nrkf", "crkf"], 45),
        ({"estimator.learn": ["wind"]}, ["rkf", "jrkf"], 10),
    ],
    ids=["plain", "learning"],
)
def test_stacked_estimates_equal_those_of_lone_reruns(overrides, kinds, steps):
    scenario = load_scenario("demo", overrides)
    scenarios = {kind: scenario.with_estimator(kind) for kind in kinds}
    readings = Readings(scenario)
    reruns = {kind: Rerun(own, 0.0, readings=readings) for kind, own in scenarios.items()}
    lone = {kind: Rerun(own, 0.0) for kind, own in scenarios.items()}
    estimates = EdgeEstimates(scenario, readings, reruns)
    for count, event in enumerate(ragged_events(scenario, steps)):
        feed(event, readings, reruns.values())
        for rerun in lone.values():
            rerun.take(event)
        estimates.take(event)
        stacked = estimates.at(event.time)
        for kind in scenarios if count % 20 == 0 else ():
            expected = zip(*(lone[kind].poses(robot, event.time).estimate for robot in range(10)))
            for got, parts in zip(stacked[kind], expected):
                np.testing.assert_allclose(got, np.concatenate(parts), rtol=1e-6, atol=1e-7, err_msg=kind)


def test_shared_inputs_give_what_a_robots_own_histories_give(monkeypatch):
    monkeypatch.setattr("relfc_ros.analysis.shared_inputs._FORGET", 0.1)
    scenario = load_scenario("demo", {"estimator.window": 0.2})
    plan = scenario.plan(scenario.names[3])
    rerun, own = Rerun(scenario, 0.0, [3]), Localiser(plan.settings, plan.team, 0.0)
    for event in ragged_events(scenario, 200, is_unbroken=True):
        batches, name = rerun.take(event), scenario.names[event.robot]
        for batch in batches if event.robot == 3 else ():
            own.add_sightings(event.time, batch)
        if isinstance(event, Moved) and name in own.robots:
            own.add_motion(name, event.time, event.velocity, event.sequence)
        own.advance(event.time)
        for got, expected in zip(rerun.poses(3, event.time).estimate, own.filter.poses().estimate):
            assert np.allclose(got, expected, rtol=1e-6, atol=1e-7)
