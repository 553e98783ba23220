"""The files of `relfc init`, as they are written, on Burgers in MuJoCo."""

import numpy as np
from crowd import polygon_error

from relfc_ros.scenario.starter.text import starter_text
from rig.by_laser import COLLAR, FURNISHED, MOUNT
from rig.hardware import Hardware
from rig.in_process import InProcess

_LASER = {"has_laser": True, "collar": COLLAR, "laser_mount": (MOUNT, 0, 0), "laser_driver": "lds01"}
_CAMERA = {"mount": (0.07, 0), "field_of_view": 1.08, "has_sign_of_life": True}


def burgers(folder, sensor, seed, has_laser=True, armed=True, count=4, law=None, **robots):
    """They stand within 1.3 m of a furnished room's middle. `robots` are fields of `Robot`."""
    path, names = folder / "lab.yaml", [f"r{number + 1}" for number in range(count)]
    path.write_text(starter_text("turtlebot3", sensor, count))
    own = {"steps_a_unit": 100} | (_LASER if has_laser else {})
    own |= {"sensors": ()} if sensor == "laser" else _CAMERA
    hardware = Hardware.typical(names, seed, yaws="anywhere").override(**own | robots)
    random, starts = np.random.default_rng([seed, 32]), []
    while len(starts) < count:
        place = random.uniform(-1.3, 1.3, 2)
        starts += [place] * all(np.linalg.norm(place - each) > 0.7 for each in starts)
    changes = ({} if has_laser else {"control.obstacle_distance": 0}) | ({"control.law": law} if law else {})
    return InProcess(path, hardware, dict(zip(names, starts)), FURNISHED * has_laser, armed, changes)


def failures(swarm):
    """Each failed check that any robot knows of, by its cause and its robot."""
    checks = (check for agent in swarm.agents.values() for check in agent.failed_checks)
    return {(check.cause.name.lower(), check.robot): check for check in checks}


def until_failed(swarm, within):
    while not failures(swarm) and swarm.world.time < within:
        swarm.run(0.5)
    return failures(swarm)


def error(swarm):
    return polygon_error(swarm.positions(), 1.5)
