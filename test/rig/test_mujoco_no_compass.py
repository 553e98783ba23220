"""Real agents on the rig's robots, put down anywhere and facing any way."""

import json
import math

import numpy as np
import pytest
import yaml

from rig.anywhere import put_down_with

pytest.importorskip("mujoco", reason='MuJoCo is not installed: pip install ".[dev]"')

from rig import NAMES, SQUARE
from rig.anywhere import (
    NARROW,
    carry_off,
    degrees_between,
    errors_over,
    failed_checks,
    orientation,
    put_down,
    put_down_with_uwb,
)
from rig.hardware import Hardware

slow = pytest.mark.slow


@slow
def test_they_form_and_drive_a_bend():
    """In `python -m bench physics` they also stand for ten minutes."""
    swarm = put_down(seed=1)
    faced = swarm.world.pose("r1")[2]
    assert errors_over(swarm, 40)[-1] < 0.06
    angle = orientation(swarm)
    assert degrees_between(angle, faced) < 5
    centre = swarm.centre()
    assert errors_over(swarm, 20, [0.1, 0], turn_rate=0.05).max() < 0.1
    chord = swarm.centre() - centre
    assert degrees_between(np.arctan2(chord[1], chord[0]), angle + 0.5) < 6
    assert swarm.contacts == 0 and not failed_checks(swarm)


@slow
def test_narrow_cameras_form_with_no_start():
    swarm = put_down(2, NARROW, tag=(-0.1, 0.0))
    assert errors_over(swarm, 90)[-100:].max() < 0.12
    assert swarm.contacts == 0 and not failed_checks(swarm)


@slow
@pytest.mark.parametrize(("name", "seconds", "view"), [("r1", 0, None), ("r2", 6, NARROW)])
def test_a_robot_that_is_carried_and_turned_comes_back(name, seconds, view):
    swarm = put_down(2, view)
    swarm.run(50)
    formed = swarm.positions()
    carry_off(swarm, name, seconds)
    assert errors_over(swarm, 45 - seconds)[-50:].max() < 0.1
    assert np.linalg.norm(swarm.positions() - formed, axis=1).max() < 0.3
    assert swarm.contacts == 0 and not failed_checks(swarm)


@slow
@pytest.mark.ros
def test_they_form_over_dds(ros, start, tmp_path):
    from rig.dds import OverDds

    path = tmp_path / "square.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load(SQUARE.read_text()) | {"heading": {"shared": False}}))
    swarm = OverDds(ros, start, path, Hardware.typical(NAMES, seed=0, yaws="anywhere"))
    swarm.run(2)
    swarm.arm()
    swarm.until_formed(0.08, within=40)
    _, stdout, _ = swarm.relfc("doctor", path, "--json", "--timeout", 60)
    assert json.loads(stdout)["healthy"], stdout
    assert swarm.contacts == 0


@slow
def test_ranges_alone_place_them_and_hold_them():
    swarm = put_down_with_uwb(seed=0)
    swarm.run(60)
    centre = swarm.centre()
    assert errors_over(swarm, 90).mean() < 0.15
    assert np.linalg.norm(swarm.centre() - centre) < 0.3
    assert swarm.contacts == 0 and not failed_checks(swarm)


@pytest.mark.slow
def test_robots_with_radios_too_keep_their_shape_when_every_camera_is_covered():
    swarm = put_down_with(("camera", "uwb"), 0)
    swarm.until_formed(0.1)
    errors_over(swarm, 10, [0.1, 0])
    swarm.cover_cameras()
    start = swarm.centre()
    assert (
        errors_over(swarm, 25, [0.1, 0]).max() < 0.15
        and math.dist(start, swarm.centre()) > 2
        and not swarm.contacts
    )
