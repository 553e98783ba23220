"""Robots that are put down anywhere in a 4 m square, facing any way, with no compass."""

import cmath
import math

import numpy as np
from scipy.spatial.distance import pdist

from rig import NAMES, SQUARE
from rig.hardware import Hardware
from rig.in_process import InProcess

NARROW = math.radians(62)


def put_down(seed, field_of_view=None, tag=None, changes=None, **robots):
    """Armed robots on typical hardware. `robots` are further fields of `Robot`."""
    hardware = Hardware.typical(NAMES, seed, yaws="anywhere").override(**robots)
    settings = {"heading": {"shared": False}}
    if field_of_view:
        hardware = hardware.override(field_of_view=field_of_view, has_sign_of_life=True)
        settings["sensor.field_of_view"] = field_of_view
    if tag:
        hardware, settings["sensor.tag"] = hardware.override(tag=tag), list(tag)
    return InProcess(SQUARE, hardware, _apart(hardware, NAMES, 0.6), changes=settings | (changes or {}))


def put_down_with_uwb(seed, names=NAMES):
    """The same with ranges alone, at least 1.3 m apart. They form a square, or three of its corners."""
    hardware = Hardware.typical(names, seed, yaws="anywhere").override(sensors=("uwb",))
    corners = dict(zip(names, ([0, 0], [1.5, 0], [1.5, 1.5], [0, 1.5])))
    settings = {
        "formation": {"agents": corners, "edges": "all"},
        "sensor": {"kind": "range", "range_sigma": 0.1},
        "heading": {"shared": False},
        "estimator": {"learn": ["base", "sensor"]},
        "disturbance": {"sigma": 0.01},
    }
    return InProcess(SQUARE, hardware, _apart(hardware, names, 1.3), changes=settings)


def put_down_with(sensors, seed):
    """Four robots, at least 1.3 m apart, that each carry these of a 62° "camera" and "uwb"."""
    hardware = Hardware.typical(NAMES, seed, yaws="anywhere")
    hardware = hardware.override(sensors=sensors, field_of_view=NARROW, has_sign_of_life=True)
    camera = {"kind": "range_bearing", "frame": "body", "range_sigma": 0.05, "bearing_sigma": 0.02}
    camera |= {"field_of_view": NARROW, "mount": {"position": [0.05, 0, 0.2]}}
    known = {"camera": camera, "uwb": {"kind": "range", "range_sigma": 0.1}}
    settings = {"sensor": None, "sensors": {name: known[name] for name in sensors}}
    settings |= {"heading": None, "disturbance": None}
    return InProcess(SQUARE, hardware, _apart(hardware, NAMES, 1.3), changes=settings)


def _apart(hardware, names, distance):
    random = hardware.random("places")
    while pdist(places := random.uniform(-2, 2, (len(names), 2))).min() < distance:
        pass
    return dict(zip(names, places))


def orientation(swarm):
    """The angle by which the shape must be turned to fit the robots best, in rad."""
    actual, wanted = ((each - each.mean(axis=0)) @ (1, 1j) for each in (swarm.positions(), swarm.places))
    return cmath.phase(actual @ wanted.conj())


def degrees_between(first, second):
    return abs(math.degrees(math.remainder(first - second, math.tau)))


def errors_over(swarm, seconds, velocity=None, turn_rate=0.0):
    """The formation error at each control step, while the swarm is steered if a `velocity` is given."""
    errors = []

    def each():
        errors.append(swarm.formation_error())
        for agent in swarm.agents.values() if velocity else ():
            agent.steering.drive(velocity, turn_rate, swarm.now)

    swarm.run(seconds, each)
    return np.array(errors)


def carry_off(swarm, name, seconds, turn=math.pi / 2, distance=2.0):
    """Carry a robot straight away from the others, turning it meanwhile. Its wheels may spin in the air."""
    x, y, yaw = swarm.world.pose(name)
    away = np.array([x, y]) - swarm.centre()
    steps = max(round(seconds * 10), 1)
    for share in np.arange(1, steps + 1) / steps:
        swarm.world.carry(name, (x, y) + share * distance * away / np.linalg.norm(away), yaw + share * turn)
        swarm.run(0.1)


def failed_checks(swarm):
    return {
        (check.cause.name, check.robot) for agent in swarm.agents.values() for check in agent.failed_checks
    }
