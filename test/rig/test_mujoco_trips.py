"""Burgers in MuJoCo that have only their lasers, sent to a goal."""

import numpy as np
import pytest
import yaml
from crowd import polygon_error

from rig import SQUARE
from rig.by_laser import COLLAR, MOUNT, walls
from rig.hardware import Hardware
from rig.trips import flat, one_robots_time, through_the_door

pytestmark = pytest.mark.slow


def test_four_go_through_a_door_and_a_bent_corridor_nearly_as_fast_as_one():
    _, figures = through_the_door(4, 0)
    assert figures["has_arrived"] and figures["miss"] < 0.3 and figures["shape"] < 0.08, figures
    assert figures["seconds"] < 1.5 * one_robots_time(flat(0, 4))
    assert not figures["contacts"] and not figures["wrong_names"]


@pytest.mark.ros
def test_relfc_go_takes_physical_robots_through_a_door_with_nothing_else_running(ros, start, tmp_path):
    from rig.dds import OverDds

    starts = {"r1": (0.6, 0), "r2": (-0.4, 0.6), "r3": (-0.4, -0.5)}
    settings = yaml.safe_load(SQUARE.read_text())
    settings |= {
        "formation": {"shape": "circle", "count": 3},
        "sensor": {"kind": "laser", "diameter": COLLAR},
        "laser": {"mount": {"position": [MOUNT, 0]}},
        "control": settings["control"] | {"safe_distance": 0.35, "obstacle_distance": 0.22},
        "heading": {"shared": False},
    }
    (path := tmp_path / "trio.yaml").write_text(yaml.safe_dump(settings))
    lasers = {"has_laser": True, "collar": COLLAR, "laser_mount": (MOUNT, 0, 0), "laser_driver": "lds01"}
    hardware = Hardware.typical(list(starts), 1).override(sensors=(), yaw=0.0, **lasers)
    room = walls((1.8, 0.75), (1.8, 2), (-2, 2), (-2, -2), (1.8, -2), (1.8, -0.15))
    swarm = OverDds(ros, start, path, hardware, starts, room)
    swarm.arm()
    swarm.run(15)
    goal = swarm.centre() + np.array([3.5, -0.3])
    status, stdout, stderr = swarm.relfc("go", path, 3.5, -0.3)
    assert (status, stdout) == (0, "Arrived.\n") and "in single file" in stderr and "m to go" in stderr
    assert swarm.centre() == pytest.approx(goal, abs=0.2) and polygon_error(swarm.positions()) < 0.08
    assert not swarm.contacts + swarm.world.obstacle_contacts
