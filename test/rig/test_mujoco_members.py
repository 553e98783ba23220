"""Robots in MuJoCo that leave, join and follow. The shapes are judged with no regard to any roster."""

import cmath
import json
import math

import numpy as np
import pytest
import yaml
from crowd import polygon_error

from rig import SQUARE
from rig.anywhere import failed_checks
from rig.by_laser import COLLAR, MOUNT, box, swarm_of
from rig.hardware import Hardware
from rig.in_process import InProcess

pytestmark = pytest.mark.slow

NAMES = ["r1", "r2", "r3", "r4", "r5", "r6"]
STARTS = dict(zip(NAMES, [(0.9, 0.2), (-0.6, -0.8), (0.3, 1.0), (0.4, -0.7), (-0.9, 0.5), (-2.2, -0.3)]))
LASER = {"sensor": {"kind": "laser", "diameter": COLLAR}, "laser": {"mount": {"position": [MOUNT, 0]}}}


def pentagon_with_a_spare(folder, by_laser):
    """The scenario's path, and typical hardware that faces any way."""
    settings = yaml.safe_load(SQUARE.read_text())
    settings |= {"formation": {"shape": "circle", "count": 5, "spares": ["r6"]}, "heading": {"shared": False}}
    del settings["disturbance"]
    hardware = Hardware.typical(NAMES, 1, yaws="anywhere")
    if by_laser:
        settings |= LASER | {
            "control": settings["control"] | {"safe_distance": 0.35, "obstacle_distance": 0.22}
        }
        hardware = hardware.override(
            sensors=(), has_laser=True, collar=COLLAR, laser_mount=(MOUNT, 0, 0), laser_driver="lds01"
        )
    (path := folder / "pentagon.yaml").write_text(yaml.safe_dump(settings))
    return path, hardware


def drive_to(swarm, name, goal):
    """One period of teleop, which turns before it drives."""
    x, y, yaw = swarm.world.pose(name)
    way = (goal - complex(x, y)) * cmath.rect(1, -yaw)
    angle = cmath.phase(way) * (abs(way) > 0.1)
    swarm.world.bases[name].command(
        0.2 * (abs(way) > 0.1 and abs(angle) < 0.3), np.clip(2 * angle, -1.5, 1.5)
    )


def until_polygon(swarm, members, since, each=None):
    """How long after `since` these robots had made their polygon, to stay in it for 2 s."""
    formed, rows = swarm.world.time, [NAMES.index(name) for name in members]
    while swarm.world.time < formed + 2:
        swarm.run(0.1, each)
        if polygon_error(swarm.positions()[rows]) >= 0.06:
            formed = swarm.world.time
        assert formed - since < 30, polygon_error(swarm.positions()[rows])
    return formed - since


@pytest.mark.ros
@pytest.mark.parametrize(
    ("by_laser", "is_issuer"),
    [(False, False), (False, True), (True, True)],
    ids=["cameras", "issuer", "lasers"],
)
def test_one_leaves_and_is_driven_away_and_a_spare_joins_over_dds(ros, start, tmp_path, by_laser, is_issuer):
    from rig.dds import OverDds

    path, hardware = pentagon_with_a_spare(tmp_path, by_laser)
    swarm = OverDds(ros, start, path, hardware, STARTS, box(4, 3.5))
    swarm.arm()
    until_polygon(swarm, NAMES[:5], swarm.world.time)
    assert swarm.world.bases["r6"].wheel_travel < 0.01
    issuer = swarm.heard["r2"].roster.issuer
    leaver = issuer if is_issuer else "r3"
    assert (leaver == issuer) == is_issuer
    members, since = [name for name in NAMES[:5] if name != leaver], swarm.world.time
    here, centre = complex(*swarm.world.pose(leaver)[:2]), complex(*swarm.positions()[:5].mean(axis=0))
    goal = centre + 2.6 * (here - centre) / abs(here - centre)
    assert swarm.relfc("leave", path, leaver, "--timeout", 100)[0] == 0
    swarm.run(1)
    commands = swarm.commands[leaver]
    swarm.run(10, lambda: drive_to(swarm, leaver, goal))
    square = until_polygon(swarm, members, since, lambda: drive_to(swarm, leaver, goal))
    assert swarm.commands[leaver] == commands and abs(complex(*swarm.world.pose(leaver)[:2]) - goal) < 0.3

    since = swarm.world.time
    status, stdout, _ = swarm.relfc("join", path, "r6", "--timeout", 100)
    assert status == 0 and "r6 is armed" in stdout
    pentagon = until_polygon(swarm, [*members, "r6"], since)
    print(f"A square by {square:.1f} s, and a pentagon after {pentagon:.1f} s")
    assert not swarm.contacts + swarm.world.obstacle_contacts
    assert not [each.text for message in swarm.heard.values() for each in message.notices if each.text]
    if not is_issuer:
        report = json.loads(swarm.relfc("doctor", path, "--json", "--timeout", 60)[1])
        assert report["healthy"], report
        assert [each["robots"] for each in report["findings"] if each["code"] == "left"] == [[leaver]]


def followed_round_a_bend(swarm, name, turn_rate=0.3):
    """The formation error at each step, while `name` is driven at 0.12 m/s round 90 degrees, and stops."""
    errors = []
    for agent in swarm.agents.values():
        agent.obey("follow", name)
    for seconds, speed, rate in (
        (10, 0.12, 0),
        (math.pi / 2 / abs(turn_rate), 0.12, turn_rate),
        (10, 0.12, 0),
        (15, 0, 0),
    ):

        def drive(speed=speed, rate=rate):
            swarm.world.bases[name].command(speed, rate)
            errors.append(polygon_error(swarm.positions()))
            assert not failed_checks(swarm)

        swarm.run(seconds, drive)
    return np.array(errors)


def square_to_follow(by_laser, seed):
    starts = [(0.7, 0), (0, 0.7), (-0.7, 0), (0, -0.7)]
    if by_laser:
        swarm = swarm_of(starts, box(5, 5), seed, {"formation.places": "chosen"})
    else:
        changes = {"formation": {"shape": "circle", "count": 4}, "heading": None, "disturbance": None}
        hardware = Hardware.typical(NAMES[:4], seed, yaws="anywhere")
        swarm = InProcess(SQUARE, hardware, dict(zip(NAMES, starts)), changes=changes)
    swarm.run(18)
    return swarm


@pytest.mark.parametrize("by_laser", [False, True], ids=["cameras", "lasers"])
def test_three_follow_one_that_is_driven_round_a_bend(by_laser):
    swarm = square_to_follow(by_laser, 0)
    before, start = (swarm.positions() - swarm.positions()[0]) @ (1, 1j), swarm.positions()[0]
    errors = followed_round_a_bend(swarm, "r1")
    assert errors.max() < 0.15 and errors[-1] < 0.06 and not swarm.contacts
    assert np.linalg.norm(swarm.positions()[0] - start) > 2
    assert (swarm.positions() - swarm.positions()[0]) @ (1, 1j) == pytest.approx(1j * before, abs=0.35)
