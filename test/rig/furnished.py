"""Robots with lasers that cannot back up, in a room with posts or a wall."""

import math

import numpy as np
from scipy.spatial.distance import pdist

from rig import NAMES, SQUARE
from rig.anywhere import errors_over, failed_checks
from rig.hardware import Hardware
from rig.in_process import InProcess

ROW = 3.5  # m along x at which the posts or the wall stand
SPEED = 0.12  # m/s


def posts(shift=0.0):
    """A row of posts 0.2 m thick, with their centres 0.9 m apart."""
    places = shift + 0.9 * np.arange(-7, 8)
    return "".join(f'<geom type="cylinder" pos="{ROW} {y} 0.25" size="0.1 0.25"/>' for y in places)


def wall(angle=0.0):
    return (
        f'<geom type="box" pos="{ROW + 0.05} 0 0.25" size="0.05 9 0.25" euler="0 0 {math.degrees(angle)}"/>'
    )


def put_in_room(seed, obstacles, changes=None, **robots):
    """Armed robots on typical hardware, anywhere in a 4 m square. `robots` are further fields of `Robot`."""
    hardware = Hardware.typical(NAMES, seed).override(**{"has_laser": True, "reverses": False} | robots)
    random = hardware.random("places")
    while pdist(places := random.uniform(-2, 2, (len(NAMES), 2))).min() < 0.6:
        pass
    settings = {
        "control.reverse": False,
        "control.obstacle_distance": 0.18,
        "laser.mount.position": [-0.03, 0],
    }
    return InProcess(
        SQUARE, hardware, dict(zip(NAMES, places)), obstacles, changes=settings | (changes or {})
    )


def through_posts(seed, changes=None, **robots):
    """Form up, and be steered at a row of posts until all are 0.7 m past it. Gives the swarm and figures."""
    swarm = put_in_room(seed, posts(np.random.default_rng(seed).uniform(0, 0.9)), changes, **robots)
    swarm.until_formed()
    swarm.run(3)
    began, bent = swarm.world.time, 0.0
    while (last := swarm.positions()[:, 0].min()) < ROW + 0.7 and swarm.world.time - began < 120:
        bent = max(bent, errors_over(swarm, 1, [SPEED, 0]).max())
    seconds = swarm.world.time - began
    return swarm, {
        "is_through": bool(last >= ROW + 0.7),
        "seconds": seconds,
        "bent": bent,
        "error": errors_over(swarm, 10)[-1],
        "contacts": swarm.contacts + swarm.world.obstacle_contacts,
        "clearance": clearance(swarm),
        "failed": failed_checks(swarm),
    }


def clearance(swarm):
    """The nearest that a robot's centre ever came to a post, in m."""
    model = swarm.world.model
    centres = model.geom_pos[(model.geom_bodyid == 0) & (model.geom_group == 0), :2]
    return float(np.linalg.norm(swarm.world.paths[:, :, None, :2] - centres, axis=3).min()) - 0.1
