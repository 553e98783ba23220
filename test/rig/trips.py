"""Burgers with their lasers alone, sent through a door of 0.9 m and a bent corridor of 1.6 m."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from crowd import polygon_error

from relfc_ros.navigation.goals import Goal
from relfc_ros.navigation.planner import Planner
from rig.by_laser import posts, swarm_of, walls
from rig.hardware import Hardware
from rig.model import TIME_STEP, TOP_SPEED
from rig.world import World


class Flat(NamedTuple):
    obstacles: str
    starts: list
    goal: complex
    corners: list  # of a short way there that keeps a robot's distance from the walls


def flat(seed, count):
    """The door and the corridor lie differently each time, and two posts stand in the rooms."""
    random = np.random.default_rng([seed, count, 31])
    door = random.uniform(-1.2, 1.2)
    hall = door + random.uniform(-0.25, 0.25)
    first = walls((3, door + 0.45), (3, 3), (-3, 3), (-3, -3), (3, -3), (3, door - 0.45))
    rest = walls(
        (3, hall - 0.8),
        (7.6, hall - 0.8),
        (7.6, 4),
        (10, 4),
        (10, 9.5),
        (3.5, 9.5),
        (3.5, 4),
        (6, 4),
        (6, hall + 0.8),
        (3, hall + 0.8),
    )
    things = posts(
        [
            (random.uniform(1.6, 2.4), math.copysign(2.3, -door)),
            (random.uniform(4, 4.6), random.uniform(5, 8)),
        ]
    )
    ring = np.exp(1j * (math.tau * np.arange(count) / count + random.uniform(0, 1))) * count / 6
    starts = random.permutation(ring) + random.normal(0, 0.1, count) + 1j * random.normal(0, 0.1, count)
    goal = cmath.rect(10, random.uniform(0.76, 0.86))
    corners = [complex(2.7, door), complex(3.3, door), complex(6.35, hall + 0.45), complex(6.4, 4), goal]
    return Flat(first + rest + things, [(each.real, each.imag) for each in starts], goal, corners)


def one_robots_time(room):
    """A lone Burger that knows the way and its true pose, and drives at full speed wherever it can."""
    hardware = Hardware.typical(["r1"], 0).override(yaw=0.0)
    world = World({"r1": np.mean(room.starts, axis=0)}, hardware, room.obstacles)
    for corner in room.corners:
        while abs(way := corner - complex(*world.pose("r1")[:2])) > 0.15:
            angle = cmath.phase(way * cmath.rect(1, -world.pose("r1")[2]))
            world.bases["r1"].command(TOP_SPEED * max(math.cos(angle), 0), np.clip(2 * angle, -2, 2))
            for _ in range(round(0.1 / TIME_STEP)):
                world.step()
    assert not world.obstacle_contacts
    return world.time


class Guided:
    """A planner beside the agents of an `InProcess`. Call it once a period."""

    def __init__(self, swarm, goal):
        self._swarm, self.planner = swarm, Planner(swarm.scenario, 0)
        self.trip = self.planner.go(Goal(goal), swarm.now)

    def __call__(self):
        swarm = self._swarm
        for name, step in swarm.steps.items():
            if step.report:
                self.planner.hear(name, step.report, swarm.now)
        if order := self.planner.step(swarm.now):
            for agent in swarm.agents.values():
                agent.receive_trip_order(order, swarm.now)


def through_the_door(count, seed, has_walker=False):
    """Form up, and go. r1 is put down facing x, so that is forward. Returns the swarm, and figures."""
    room = flat(seed, count)
    swarm = swarm_of(room.starts, room.obstacles, seed, {"formation.places": "chosen"}, [0.0])
    swarm.run(20)
    swarm.has_walker, began = has_walker, swarm.world.time
    guided = Guided(swarm, room.goal - complex(*swarm.centre()))
    while not guided.trip.status.outcome and swarm.world.time < began + 300:
        swarm.run(0.5, guided)
    return swarm, {
        "has_arrived": guided.trip.status.text == "arrived",
        "text": guided.trip.status.text,
        "seconds": swarm.world.time - began,
        "miss": abs(complex(*swarm.centre()) - room.goal),
        "shape": polygon_error(swarm.positions()),
        "contacts": swarm.contacts + swarm.world.obstacle_contacts,
        "wrong_names": len(swarm.wrong),
    }
