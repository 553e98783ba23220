"""Robots that cannot back up, among posts and at a wall."""

import math

import numpy as np
import pytest

pytest.importorskip("mujoco")

from rig.anywhere import errors_over, failed_checks
from rig.furnished import ROW, SPEED, put_in_room, through_posts, wall

pytestmark = pytest.mark.slow

UPSIDE_DOWN = {"laser.mount": {"position": [0.04, 0], "rpy": [math.pi, 0, math.pi / 2]}}
NARROW_CAMERAS = {"heading": {"shared": False}, "sensor.field_of_view": 1.1}


@pytest.mark.parametrize(
    ("seed", "changes", "robots"),
    [
        (0, {}, {}),
        (
            15,
            UPSIDE_DOWN,
            {"laser_mount": (0.04, 0, math.pi / 2), "is_laser_inverted": True, "laser_driver": "lds01"},
        ),
        (2, {"control.reverse": True}, {"reverses": True, "laser_view": 1.5}),
        (12, NARROW_CAMERAS, {"field_of_view": 1.1, "has_sign_of_life": True}),
    ],
    ids=["plain", "upside down", "blind sides", "no compass"],
)
def test_the_swarm_passes_a_row_of_posts_and_closes_again(seed, changes, robots):
    _, figures = through_posts(seed, changes, **robots)
    assert figures["is_through"] and figures["error"] < 0.1
    assert figures["clearance"] > 0.18 and not figures["contacts"] and not figures["failed"]


@pytest.mark.parametrize("angle", [0, 0.6])
def test_the_swarm_stops_at_a_wall_and_is_steered_away(angle):
    swarm = put_in_room(1, wall(angle))
    swarm.until_formed()
    assert errors_over(swarm, 45, [SPEED, 0]).max() < 0.3
    stopped = swarm.positions()
    errors_over(swarm, 10, [SPEED, 0])
    assert abs(swarm.positions() - stopped).max() < 0.02
    gaps = -((stopped - [ROW, 0]) @ [math.cos(angle), math.sin(angle)])
    assert 0.18 < gaps.min() < 0.3
    holds = [agent.decision.hold for agent in swarm.agents.values()]
    assert all(hold.size == 0 and gaps[swarm.names.index(hold.robot)] < 0.3 for hold in holds)
    assert errors_over(swarm, 12, [-SPEED, 0])[-1] < 0.1
    assert np.all(swarm.positions()[:, 0] < stopped[:, 0] - 1)
    assert not (swarm.contacts or swarm.world.obstacle_contacts or failed_checks(swarm))


def test_a_robot_whose_laser_falls_silent_stops_before_the_wall():
    swarm = put_in_room(1, wall())
    swarm.until_formed()
    while swarm.positions()[1, 0] < ROW - 0.4:
        errors_over(swarm, 0.2, [SPEED, 0])
    swarm.lasers["r2"].is_on = False
    errors_over(swarm, 5, [SPEED, 0])
    assert swarm.agents["r2"].state.name == "BLIND" and swarm.positions()[1, 0] < ROW - 0.25
