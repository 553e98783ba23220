"""Simulated swarms whose robots are not what their scenario says."""

import copy
import math
from typing import NamedTuple

import numpy as np
import yaml
from support import ROOT, scenario_of

from relfc_ros.simulation.environment import Environment
from relfc_ros.simulation.swarm import Swarm

#: The three robots of docs/deployment.md, but with a shared heading, put down about 0.4 m from their places.
LAB = {
    "formation": {
        "agents": {"r1": [0, 0], "r2": [1.5, 0], "r3": [0.75, 1.3]},
        "start": {"r1": [0.3, 0.3], "r2": [1.3, -0.3], "r3": [0.6, 1.6]},
    },
    "control": {
        "law": "displacement",
        "rate": 10,
        "drive": "differential",
        "max_speed": 0.22,
        "max_turn_rate": 2.84,
        "lag": 0.25,
        "safe_distance": 0.3,
    },
    "sensor": {
        "kind": "range_bearing",
        "range_sigma": 0.1,
        "bearing_sigma": 0.05,
        "frame": "body",
        "mount": {"position": [0.05, 0, 0.2]},
    },
    "heading": {"source": "odometry", "sigma": 0.02},
    "disturbance": {"sigma": 0.02},
    "simulation": {"duration": 60, "start_sigma": 0.1},
}
#: Four drones at one height, each facing the centre.
DRONES = {
    "formation": {
        "agents": {"r1": [-1, -1, 0], "r2": [1, -1, 0], "r3": [1, 1, 0], "r4": [-1, 1, 0]},
        "start": {"r1": [-1, -1, 0], "r2": [1, -1, 0], "r3": [1, 1, 0], "r4": [-1, 1, 0]},
        "edges": "all",
    },
    "control": {"law": "displacement", "rate": 10, "max_speed": 0.5},
    "sensor": {"kind": "position", "sigma": 0.05, "frame": "body"},
    "heading": {"source": "odometry"},
    "robots": {f"r{n + 1}": {"heading_offset": (2 * n + 1) * math.pi / 4} for n in range(4)},
    "simulation": {"duration": 60, "start_sigma": 0.2, "placement_error": 0},
}


def sections_of(base, changes):
    """The sections of `base`, a dict or a file in config/, with each dotted key set, or removed by None."""
    is_file = isinstance(base, str)
    sections = (
        yaml.safe_load((ROOT / "config" / f"{base}.yaml").read_text()) if is_file else copy.deepcopy(base)
    )
    for key, value in changes.items():
        *parents, last = key.split(".")
        section = sections
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
        if value is None:
            del section[last]
    return sections


def fault(kind, robot="r3", at=0, **details):
    return {"simulation.faults": [{"robot": robot, "kind": kind, "at": at, **details}]}


class Outcome(NamedTuple):
    summary: dict
    warnings: dict
    paths: np.ndarray
    agents: dict
    alarms: set  # every (cause, robot) that any robot sent at any step
    commands: list  # the times at which a robot commanded anything, in s from the start

    @property
    def last_command(self):
        return max(self.commands, default=0.0)

    @property
    def named(self):
        """The causes that are named at the end, as in "HEADING r3"."""
        return {key for key in self.warnings if key.split()[0].isupper()}

    def moved(self, since=0.0):
        """How far each robot got from where it was at this share of the run, in m."""
        paths = self.paths[round(since * (len(self.paths) - 1)) :]
        return np.linalg.norm(paths - paths[0], axis=2).max(axis=0)


def run(base, changes=None, truth=None, tamper=None, seed=0, calm=True):
    """`truth` holds changes that the world gets and the agents do not, and `tamper` is given the environment.

    A `calm` world has no disturbance, though the filters still allow for one.
    """
    changes = changes or {}
    swarm = Swarm(scenario_of(**sections_of(base, changes)), seed)
    if truth or calm:
        truth = ({"disturbance.sigma": 0} if calm else {}) | (truth or {})
        swarm.environment = Environment(scenario_of(**sections_of(base, changes | truth)), seed)
    if tamper:
        tamper(swarm.environment)
    alarms, commands, start = set(), [], swarm.environment.now

    def watch(moment):
        for command, broadcast, *_ in moment.steps:
            alarms.update((check.cause.name, check.robot) for check in broadcast.failed_checks)
            if any(command.linear) or command.turn_rate:
                commands.append(moment.time - start)

    result = swarm.run(watch)
    agents = {robot.agent.plan.name: robot.agent for robot in swarm.robots}
    return Outcome(result.summary(), result.warnings, result.paths, agents, alarms, commands)


def tags_behind(distance):
    """Each robot is seen this far behind its centre. Its true mount must be as much farther ahead."""

    def tamper(environment):
        world, sense = environment.world, environment._sensors.read

        def read(_, stamp, present):
            tags = copy.copy(world)
            tags.positions = world.positions - distance * np.c_[np.cos(world.yaws), np.sin(world.yaws)]
            return sense(tags, stamp, present)

        environment._sensors.read = read

    return tamper


def reported_yaw(change, robots=(2,)):
    """These robots' IMUs and odometry give `change(yaw)`."""

    def tamper(environment):
        honest = environment.world.attitude

        def attitude(robot):
            reading = honest(robot)
            return reading._replace(rpy=(0.0, 0.0, change(reading.rpy[2]))) if robot in robots else reading

        environment.world.attitude = attitude

    return tamper


def base_that_drives(change, robots=(2,), yaw=None):
    """These robots' bases make `change(linear)` of their command, and start with their noses at `yaw`."""

    def tamper(environment):
        world, honest = environment.world, environment.world.obey
        if yaw is not None:
            world.yaws[list(robots)] = yaw
        world.obey = lambda robot, linear, turn: honest(
            robot, change(linear) if robot in robots else linear, turn
        )

    return tamper


def carried_outward(robot, at, distance):
    """For a second, the robot is carried straight away from the swarm's centre, however the swarm lies."""

    def tamper(environment):
        world, advance = environment.world, environment.advance

        def carry():
            before = environment.elapsed
            advance()
            if at <= before < at + 1:
                way = world.positions[robot] - world.positions.mean(axis=0)
                world.positions[robot] += (
                    way / np.linalg.norm(way) * distance * (environment.elapsed - before)
                )

        environment.advance = carry

    return tamper


def put_at(*positions):
    """The robots truly start at these positions."""

    def tamper(environment):
        environment.world.positions = np.array(positions, dtype=float)

    return tamper
