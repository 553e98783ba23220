"""The barrier between robots, and going round what it blocks."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from support import scenario_of

from relfc_ros.control.avoidance import Avoidance
from relfc_ros.control.limits.base import Barrier, Surroundings, joined
from relfc_ros.control.limits.robots import RobotLimit
from relfc_ros.control.limits.speed import shortened
from relfc_ros.estimation.base import Estimate
from relfc_ros.simulation.swarm import Swarm

SETTINGS = scenario_of(control={"safe_distance": 0.5, "max_speed": 1}).settings


def robot_at(x, sigma=0.0):
    return Surroundings(Estimate(np.array([[x, 0.0]]), sigma**2 * np.eye(2)[None]))


@pytest.mark.parametrize(("sigma", "clearance"), [(0, 0.2), (0.02, 0.1), (5, -0.3)])
def test_a_robot_closes_half_the_clearance_that_its_uncertainty_leaves(sigma, clearance):
    normals, bounds = RobotLimit(SETTINGS).rows(robot_at(0.7, sigma))
    np.testing.assert_allclose([*normals[0], *bounds], [1, 0, clearance / 0.15 / 2])


@pytest.mark.parametrize(("sigma", "clearance"), [(0.02, 0.1), (0.04, 0.08), (0.1, -0.05)])
def test_in_a_tight_shape_the_margin_leaves_room_but_keeps_half_its_sigmas(sigma, clearance):
    bounds = RobotLimit(SETTINGS).rows(robot_at(0.7, sigma)._replace(spacing=0.7)).bounds
    assert bounds == pytest.approx([clearance / 0.15 / 2])


@pytest.mark.parametrize(
    ("velocity", "age", "extra"), [(0.3, 0.05, 0.3), (-0.3, 0.05, 0), (5, 0.05, 1), (0.3, 0.95, 0.1)]
)
def test_a_steered_robot_follows_one_that_drives_away_as_fast_as_it_could_still_stop(velocity, age, extra):
    ahead = robot_at(0.7)._replace(velocities=np.array([[velocity, 0.4]]), ages=age, is_steered=True)
    assert RobotLimit(SETTINGS).rows(ahead).bounds == pytest.approx([0.2 / 0.15 / 2 + extra])


def test_every_limit_adds_its_rows_to_one_problem():
    assert joined(RobotLimit(SETTINGS).rows(robot_at(9)), None) is None
    ceiling = Barrier(np.array([[0.0, 1]]), np.array([0.1]))
    barrier = joined(RobotLimit(SETTINGS).rows(robot_at(0.5)), ceiling)
    np.testing.assert_allclose(barrier.nearest(np.ones(2)), [0, 0.1], atol=1e-5)


def test_a_blocked_robot_goes_round_to_its_right():
    barrier = RobotLimit(SETTINGS).rows(robot_at(0.5))
    velocity = Avoidance(SETTINGS.control, "a").steer(np.array([0.3, 0]), barrier, barrier)
    np.testing.assert_allclose(velocity, [0, -0.6], atol=1e-5)


@given(st.integers(0, 2**32), st.sampled_from([2, 3]))
@settings(max_examples=30)
def test_the_barrier_gives_the_nearest_safe_velocity(seed, dimension):
    random = np.random.default_rng(seed)
    normals, bounds, wanted = (
        random.normal(size=(5, dimension)),
        random.uniform(0, 1, 5),
        random.normal(size=dimension),
    )
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    constraint = {"type": "ineq", "fun": lambda u: bounds - normals @ u}
    expected = minimize(lambda u: ((u - wanted) ** 2).sum(), 0 * wanted, constraints=constraint, tol=1e-12).x
    np.testing.assert_allclose(Barrier(normals, bounds).nearest(wanted), expected, atol=1e-3)


@pytest.mark.parametrize(
    "control",
    [{}, {"max_speed": None}, {"max_acceleration": 0.5}, {"lag": 0.25}, {"drive": "differential"}],
    ids=str,
)
def test_robots_pass_head_on_though_they_are_not_linked(control):
    agents, start = {"a": [-2, 0], "b": [0, 3], "c": [2, 0]}, {"a": [2, 0], "b": [0, 3], "c": [-2, 0]}
    scenario = scenario_of(
        {"agents": agents, "start": start, "edges": [["a", "b"], ["b", "c"]]},
        control={"law": "displacement", "safe_distance": 0.5, "max_speed": 1, "rate": 10} | control,
        simulation={"start_sigma": 0, "duration": 25},
    )
    seen = []
    result = Swarm(scenario).run(seen.append)
    assert result.min_distance > 0.5
    assert result.summary()["formation_error"] < 0.1
    if "lag" not in control:  # neighbours are told what the robot really does, after every limit
        told = np.array([[step.broadcast.velocity for step in moment.steps] for moment in seen[:-1]])
        moved = np.diff([moment.positions for moment in seen], axis=0)
        np.testing.assert_allclose(0.1 * told, moved, atol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("law", ["affine", "displacement"])
def test_a_tight_grid_gets_out_of_its_deadlocks(law):
    control = {"law": law, "safe_distance": 0.4, "max_speed": 1}
    scenario = scenario_of(
        {"shape": "grid", "count": 9, "places": "fixed"}, control=control, simulation={"duration": 50}
    )
    for run in (0, 4, 8):
        swarm = Swarm(scenario, run)
        while not swarm.environment.measures[2] < 0.1:
            assert swarm.environment.elapsed < 50
            swarm.step()
        assert swarm.environment.scorekeeper.min_distance > 0.4


def test_a_robot_goes_round_two_that_it_cannot_pass_between():
    control = scenario_of(control={"safe_distance": 0.4}).settings
    limit, avoidance = RobotLimit(control), Avoidance(control.control, "a")
    others, goal = np.array([[0, 0.35], [0, -0.35], [0.3, -1.0]]), np.array([1.0, 0])
    path = [np.array([-1.0, 0])]
    while math.dist(path[-1], goal) > 0.05:
        barrier = limit.rows(Surroundings(Estimate(others - path[-1], np.zeros((3, 2, 2)))))
        wanted = shortened(5 * (goal - path[-1]), 0.25)
        path.append(path[-1] + control.control.period * avoidance.steer(wanted, barrier, barrier))
        assert len(path) < 20 / control.control.period
    assert cdist(path, others).min() > 0.4
