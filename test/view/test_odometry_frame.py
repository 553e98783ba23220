"""Where a viewer puts formation_odom, through which goals in the picture are read."""

import numpy as np
import pytest
from support import scenario_of

from relfc_ros.agent.broadcast import Broadcast, CentreClaim, State
from relfc_ros.control.reference import Orders
from relfc_ros.view.scene import Scene

PLACES = {"a": [0.6, 0], "b": [-0.3, 0.5], "c": [-0.3, -0.5]}


@pytest.mark.parametrize(
    ("heard", "state", "origin"),
    [("abc", State.ACTIVE, 1), ("a", State.ACTIVE, 1), ("bc", State.DEGRADED, 0.7)],
)
def test_it_does_not_depend_on_whom_the_viewer_has_heard_unless_the_robots_miss_one_too(heard, state, origin):
    scenario = scenario_of({"agents": PLACES}, control={"law": "displacement", "heading": 0})
    scene = Scene(scenario)
    truth = np.array([[x + 3, y, 0] for x, y in PLACES.values()])
    scene.note_truth(1.0, 1.0, list(PLACES), truth.ravel(), np.zeros(3))
    message = Broadcast(
        1.0, 0, 1, scenario.fingerprint, state, [0.0, 0.0], centre=CentreClaim([2.0, 0.0], True)
    )
    message = message._replace(orders=Orders(shape="nominal", shares=[1.0], velocity=[0.0] * 3))
    for name in heard:
        scene.broadcasts.note(1.0, scenario.numbers[name], message)
    assert scene.snapshot(1.0).odometry.origin == pytest.approx(origin)
