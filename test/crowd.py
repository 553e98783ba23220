"""Real agents on a floor without noise, whose radio and sensors a test can cut at will."""

import cmath
import math
import random

import numpy as np
from scipy.spatial.distance import pdist
from support import scenario_of

from relfc_ros.agent.agent import Agent
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.sightings import Measurement

PERIOD = 0.1


def polygon_error(positions, side=1.0):
    """The RMS distance of (n, 2) positions from the regular polygon that fits them best, in any order."""
    points = np.asarray(positions) @ (1, 1j)
    points = points - points.mean()
    points, count = points[np.argsort(np.angle(points))], len(points)
    corners = side / (2 * math.sin(math.pi / count)) * np.exp(2j * math.pi * np.arange(count) / count)
    turn = cmath.rect(1, cmath.phase(points @ corners.conj()))
    return float(np.sqrt(np.mean(abs(points - turn * corners) ** 2)))


class Crowd:
    """`hears(receiver, sender)` says what gets through, and `reach` how far robots sense and hear, in m.

    `driven` has the velocity of each robot that something else drives.
    """

    def __init__(self, formation, seed=0, armed=True, control=None, **sections):
        control = {"law": "displacement", "rate": 1 / PERIOD, "max_speed": 0.5} | (control or {})
        self.scenario = scenario_of(formation, control=control, **sections)
        self.names, self.random, self.time = self.scenario.names, random.Random(seed), 1000.0
        self.agents = {name: Agent(self.scenario.plan(name), 1, armed) for name in self.names}
        floor = [np.array([x, y], dtype=float) for x in range(-2, 3) for y in range(-1, 2)]
        self.positions = dict(zip(self.names, self.random.sample(floor, len(self.names))))
        self.hears, self.reach, self.loss, self.delay = lambda receiver, sender: True, math.inf, 0.0, 0.0
        self.steps, self.driven, self.closest, self._on_air = {}, {}, math.inf, []

    def run(self, seconds, each=lambda: None):
        for _ in range(round(seconds / PERIOD)):
            self.time += PERIOD
            self._move()
            self._deliver()
            self.steps = {name: agent.step(self.time) for name, agent in self.agents.items()}
            for sender, step in self.steps.items():
                assert not self.agents[sender].interlock.error, self.agents[sender].interlock.error
                for name in self._near(sender):
                    if self.hears(name, sender) and self.random.random() >= self.loss:
                        arrival = self.time + self.random.uniform(0, self.delay)
                        self._on_air.append(
                            (arrival, name, sender, step.broadcast, self.agents[sender].stops.stops)
                        )
            each()
        return self

    def tell(self, order, robot, listeners=None):
        for name in listeners or self.names:
            self.agents[name].obey(order, robot, self.time)

    def restart(self, name, armed=False):
        self.agents[name] = Agent(self.scenario.plan(name), round(self.time / PERIOD), armed)

    def part(self, *side):
        self.hears = lambda receiver, sender: (receiver in side) == (sender in side)

    def rosters(self):
        return {repr(agent.members.roster) for agent in self.agents.values()}

    def states(self):
        return {name: agent.state.name for name, agent in self.agents.items()}

    def at(self, names=None):
        return np.array([self.positions[name] for name in names or self.names])

    def _move(self):
        for name, agent in self.agents.items():
            velocity = self.driven.get(name, self.steps[name].command.velocity if self.steps else (0, 0))
            self.positions[name] = self.positions[name] + PERIOD * np.array(velocity)
            agent.receive_attitude(Attitude(self.time, (0.0, 0.0, 0.0), (*velocity, 0.0)), self.time)
        self.closest = min(self.closest, pdist(self.at()).min())
        for name, agent in self.agents.items():
            others = self._near(name)
            values = np.array([[*(self.positions[other] - self.positions[name]), 0] for other in others])
            agent.receive_measurement(Measurement(self.time, others, [0] * len(others), values), self.time)

    def _deliver(self):
        waiting, self._on_air = self._on_air, []
        for message in waiting:
            arrival, name, sender, broadcast, stops = message
            if arrival > self.time:
                self._on_air.append(message)
            elif sender in self.agents[name].plan.neighbours:
                self.agents[name].receive_broadcast(sender, broadcast, arrival)
                if self.random.random() < 0.3:  # the stops have a topic of their own
                    self.agents[name].stops.merge(stops)

    def _near(self, name):
        here = self.positions[name]
        return [
            other
            for other, at in self.positions.items()
            if other != name and math.dist(here, at) <= self.reach
        ]
