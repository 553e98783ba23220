"""Swarms that have ranges alone, no shared heading and no start."""

import math

import numpy as np
import pytest
from faulty import base_that_drives, carried_outward, fault, put_at, run
from scipy.spatial.distance import pdist

from relfc_ros.agent import status
from relfc_ros.agent.broadcast import State
from relfc_ros.estimation.initialisers.cold_start.solver import Attempt

slow = pytest.mark.slow
THREE = {"formation.agents": {"r1": [0, 0], "r2": [2, 0], "r3": [1, 1.7]}, "simulation.duration": 45}
SOLID = {"r1": [0, 0, 0], "r2": [2, 0, 0], "r3": [1, 2, 0], "r4": [1, 1, 1.6]}


def check_that_it_formed(outcome, shape):
    assert all(agent.world.sight.estimate.placed.all() for agent in outcome.agents.values())
    misfits = [
        abs(pdist(places) - pdist(list(shape.values()))).max()
        for places in outcome.paths[-len(outcome.paths) // 5 :]
    ]
    assert np.median(misfits) < 0.25
    assert outcome.summary["min_distance"] > 0.4 and not outcome.alarms


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, id="plain"),
        pytest.param(
            {"sensor.tag": [0.15, 0.05, 0.3], "robots": {"r2": {"tag": [-0.15, 0, 0.9]}}}, id="antennas"
        ),
        pytest.param({"sensor.loss": 0.3, "link.loss": 0.3, "link.delay": 0.1}, id="bad radio", marks=slow),
        pytest.param(
            {"formation.agents": SOLID, "control.drive": "holonomic", "heading.shared": False},
            id="3-D",
            marks=slow,
        ),
        pytest.param(fault("restart", at=35) | {"simulation.duration": 80}, id="restart", marks=slow),
    ],
)
def test_they_find_each_other_and_form(changes):
    changes = THREE | changes
    check_that_it_formed(run("cold_start", changes), changes["formation.agents"])


@slow
def test_one_that_is_carried_off_comes_back_once_the_other_two_search_too():
    changes = THREE | {"simulation.duration": 90}
    outcome = run("cold_start", changes, tamper=carried_outward(2, at=35, distance=1.8))
    assert max(pdist(outcome.paths[len(outcome.paths) * 37 // 90])) > 3.3
    check_that_it_formed(outcome, THREE["formation.agents"])


@slow
def test_the_others_search_only_once_for_a_robot_that_cannot_be_placed():
    def tamper(environment):
        carried_outward(2, at=35, distance=1.8)(environment)
        base_that_drives(lambda linear: linear if environment.elapsed < 35 else [0.0, 0.0])(environment)

    outcome = run("cold_start", THREE | {"simulation.duration": 150}, tamper=tamper)
    steps = np.linalg.norm(np.diff(outcome.paths[:, :2], axis=0), axis=2)
    ways = [part.sum(axis=0).max() for part in np.array_split(steps, 3)]
    assert ways[1] > 2 > ways[2]


def test_robots_that_start_close_together_do_not_touch():
    changes = THREE | {"simulation.duration": 15}
    assert (
        run("cold_start", changes, tamper=put_at([0, 0], [0.8, 0], [0.4, 0.7])).summary["min_distance"] > 0.4
    )


@slow
def test_robots_whose_wheels_slip_stay_unplaced_say_so_and_give_up():
    changes = THREE | {"simulation.duration": 130}
    outcome = run("cold_start", changes, tamper=base_that_drives(lambda _: [0.0, 0.0], robots=(0, 1, 2)))
    assert not any(agent.world.sight.estimate.placed.any() for agent in outcome.agents.values())
    assert "where r2, r3 stand, and it has given up" in outcome.warnings["unplaced r1"]
    assert outcome.last_command < 125


def test_a_searching_robot_says_whom_it_has_not_placed():
    agent = run("cold_start", THREE | {"simulation.duration": 3}).agents["r2"]
    assert agent.state == State.UNCERTAIN and status.figures(agent, 0.0)["unplaced"] == "r1, r3"
    assert status.warnings(agent)["unplaced"] == "ranges have not shown it where r1, r3 stand"


def test_no_step_does_more_than_a_small_part_of_a_solve(monkeypatch):
    """The work is counted, not timed."""
    shares, is_done_by = [], Attempt.is_done_by

    def counting(attempt, work):
        before, result = attempt._spent, is_done_by(attempt, work)
        shares.append(attempt._spent - before)
        return result

    monkeypatch.setattr(Attempt, "is_done_by", counting)
    run("cold_start", {"simulation.duration": 12})
    assert 0 < max(shares) < 100_000 < sum(shares) / 10


@slow
def test_at_rest_they_move_a_little_to_keep_their_directions():
    outcome = run("cold_start", THREE | {"simulation.duration": 240})
    assert outcome.last_command > 120 and outcome.moved(since=0.25).max() < 0.8
    assert all(
        math.sqrt(agent.world.sight.estimate.variances.max()) < 0.5 for agent in outcome.agents.values()
    )
    check_that_it_formed(outcome, THREE["formation.agents"])
