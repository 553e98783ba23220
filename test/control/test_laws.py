"""The formation laws, on exact estimates."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import scenario_of

from relfc_ros.api import load_scenario
from relfc_ros.control.demands import Demands
from relfc_ros.control.steering import Steering
from relfc_ros.control.targets import Targets, orientation_of


@pytest.mark.parametrize(
    "control", [{"law": "displacement"}, {"law": "affine"}, {"law": "affine", "heading": 0}]
)
def test_in_formation_a_robot_moves_as_its_place_in_a_rigid_body_does(control):
    scenario, step = scenario_of(control=control | {"max_speed": 1}), 1e-6
    spatial = np.pad(scenario.nominal, ((0, 0), (0, 1)))
    turned = Rotation.from_euler("z", 0.3 * step).apply(spatial)[:, :2]
    expected = (turned - scenario.nominal) / step + [0.1, -0.2]
    for robot, name in enumerate(scenario.names):
        plan = scenario.plan(name)
        steering = Steering(plan.shape_set, plan.settings, 2)
        steering.drive((0.1, -0.2), 0.3, 0.0)
        reference = steering.advance(0.0)
        law = Demands(plan.settings, (name, *plan.neighbours), plan.dimension, plan.gains)
        positions = scenario.nominal[scenario.neighbours[robot]] - scenario.nominal[robot]
        demand = law.by_law(
            0.0, positions, None, [True] * len(positions), Targets(plan.place, reference.shares), reference
        )
        np.testing.assert_allclose(demand.velocity, expected[robot], atol=1e-5)


@pytest.mark.parametrize("name", ["zhao7", "cube8"])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_a_fit_gives_back_how_the_shape_was_turned_and_mirrored(name, is_mirrored):
    plan = (scenario := load_scenario(name)).plan(scenario.names[0])
    size, targets = plan.dimension, Targets(plan.place, np.eye(len(scenario.shapes))[0])
    turn = Rotation.from_rotvec([0.4 * (size - 2), -1.1 * (size - 2), 2.5]).as_matrix()[:size, :size]
    turn[:, 0] *= -1 if is_mirrored else 1
    fit = targets.fit(targets.offsets @ turn.T, np.ones(len(plan.neighbours), dtype=bool), 0.0)
    assert fit.is_mirrored == is_mirrored and fit.misfit < 1e-9
    np.testing.assert_allclose(orientation_of(fit, size), turn, atol=1e-9)
