"""Drawing a swarm whose robots each report along their own axes."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.frames import padded
from relfc_ros.simulation.swarm import Swarm
from relfc_ros.view.drawing import draw
from relfc_ros.view.scene import Scene

SCENARIO = load_scenario("no_compass", {"sensor.field_of_view": 6.2832, "simulation.hardware": "ideal"})


def snapshot_after(steps, has_truth):
    swarm, scene = Swarm(SCENARIO), Scene(SCENARIO)
    for _ in range(steps):
        moment = swarm.step()
    if has_truth:
        scene.note_truth(0, 1, SCENARIO.names, padded(moment.positions), moment.yaws)
    for robot, step in enumerate(moment.steps):
        scene.note_estimates(0, 1, robot, SCENARIO.plan(SCENARIO.names[robot]).neighbours, *step[2:5])
    return scene.snapshot(0), moment, swarm.environment.world.forward


def test_with_truth_estimates_and_forward_are_drawn_in_the_world():
    snapshot, moment, forward = snapshot_after(30, has_truth=True)
    observers, targets, offsets, _ = snapshot.beliefs
    assert len(offsets) == 12
    np.testing.assert_allclose(offsets, moment.positions[targets] - moment.positions[observers], atol=0.12)
    assert abs(math.remainder(snapshot.forward - forward, math.tau)) < 0.05


def test_without_truth_the_picture_is_the_true_one_turned_as_a_whole():
    snapshot, moment, forward = snapshot_after(30, has_truth=False)
    np.testing.assert_allclose(pdist(snapshot.positions), pdist(moment.positions), atol=0.1)
    drawn, true = ((each[1, :2] - each[0, :2]) @ (1, 1j) for each in (snapshot.positions, moment.positions))
    turns = np.append(snapshot.yaws - moment.yaws, snapshot.forward - forward)
    np.testing.assert_allclose(np.exp(1j * turns), drawn / true, atol=0.1)


def test_forward_is_an_arrow_from_the_middle():
    snapshot, moment, forward = snapshot_after(30, has_truth=True)
    tail, tip = draw(SCENARIO, snapshot, [], 0.2).lines["forward"][0] @ (1, 1j, 0)
    assert tail == pytest.approx(moment.positions.mean(axis=0) @ (1, 1j))
    assert tip - tail == pytest.approx(0.8 * np.exp(1j * forward), abs=0.05)
