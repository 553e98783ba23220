"""One short run in real Gazebo. `python -m bench gazebo` has the long ones."""

import os
import subprocess

import pytest

from gazebo import trial

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.wall_clock]


def test_burgers_form_up_from_rendered_tags(tmp_path):
    if "RELFC_GAZEBO" not in os.environ:
        pytest.skip("needs RELFC_GAZEBO, as docs/gazebo.md says")
    if subprocess.run([*trial.OWN_NETWORK, "true"], check=False).returncode:
        pytest.skip("needs the right to make a network namespace")
    trial.write_lab(tmp_path, "apriltag", seed=0, count=3)
    figures = trial.run(tmp_path, ["arm", "form"])
    assert (figures["arm"], figures["faults"]) == (0, [])
    assert figures["formed"] < 0.05 and 1 < figures["formed_after"] < 60
    assert figures["robot_gap"] > 0.05 and figures["room_gap"] > 0.05
