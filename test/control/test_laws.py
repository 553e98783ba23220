"""The formation laws, on exact estimates."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import scenario_of

from relfc_ros.control.laws import FormationLaw
from relfc_ros.control.steering import Steering


@pytest.mark.parametrize(
    "control", [{"law": "displacement"}, {"law": "affine"}, {"law": "affine", "heading": 0}]
)
def test_in_formation_a_robot_moves_as_its_place_in_a_rigid_body_does(control):
    scenario, step = scenario_of(control=control), 1e-6
    spatial = np.pad(scenario.nominal, ((0, 0), (0, 1)))
    turned = Rotation.from_euler("z", 0.3 * step).apply(spatial)[:, :2]
    expected = (turned - scenario.nominal) / step + [0.1, -0.2]
    for robot, name in enumerate(scenario.names):
        plan = scenario.plan(name)
        steering = Steering(plan.shape_set, plan.settings, 2)
        steering.drive((0.1, -0.2), 0.3, 0.0)
        steering.advance(0.0)
        law = FormationLaw(control["law"], plan.place, plan.gains, "heading" in control)
        positions = scenario.nominal[scenario.neighbours[robot]] - scenario.nominal[robot]
        np.testing.assert_allclose(law.velocity(positions, steering).velocity, expected[robot], atol=1e-5)
