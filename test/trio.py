"""Three real agents in the simplest world, for tests that tamper with one robot's inputs."""

import numpy as np
from support import scenario_of

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.sensing.sightings import Measurement

PERIOD = 0.05
TRIANGLE = {
    "agents": {"a": [0, 0], "b": [2, 0], "c": [0, 2]},
    "edges": "all",
    "shapes": {"row": {"shape": "line"}},
}


class Trio:
    """Three agents in a world without noise. Their clocks and messages can be tampered with."""

    def __init__(self, armed=True, custom=None, control=None, **sections):
        control = {"law": "displacement", "max_speed": 0.1} | (control or {})
        self.scenario = scenario_of(TRIANGLE, control=control, **sections)
        if custom:
            self.scenario = self.scenario.with_estimator(custom)
        self.agents = {name: Agent(self.scenario.plan(name), 1, armed) for name in "abc"}
        self.positions = {"a": np.array([-3.0, -3]), "b": np.array([4.0, 0]), "c": np.array([0.0, 4])}
        self.time, self.offsets = 1000.0, dict.fromkeys("abc", 0.0)
        self.blind, self.mute, self.steps = set(), set(), {}
        self.apart = set()  # these hear only each other
        self.a = self.agents["a"]

    def measurement(self, name):
        others = [other for other in "abc" if other != name]
        values = np.array([[*(self.positions[other] - self.positions[name]), 0] for other in others])
        return Measurement(self.time + self.offsets[name], others, [0, 0], values)

    def run(self, seconds, each=lambda: None):
        for _ in range(round(seconds / PERIOD)):
            self.time += PERIOD
            for name, step in self.steps.items():
                self.positions[name] = self.positions[name] + PERIOD * np.array(step.command.velocity)
            each()
            for name, agent in self.agents.items():
                if name not in self.blind:
                    agent.receive_measurement(self.measurement(name), self.time + self.offsets[name])
            self.steps = {
                name: agent.step(self.time + self.offsets[name]) for name, agent in self.agents.items()
            }
            for name, agent in self.agents.items():
                for sender in self._heard_by(name):
                    now = self.time + self.offsets[name]
                    agent.receive_broadcast(sender, self.steps[sender].broadcast, now)
                    agent.stops.merge(self.agents[sender].stops.stops)
        return self.a.state, any(self.steps["a"].command.linear)

    def states(self):
        return {agent.state for agent in self.agents.values()}

    def arm(self):
        for agent in self.agents.values():
            agent.arm(True)

    def stop(self, stopped, names="abc"):
        """These robots hear a Bool on /formation/stop."""
        for name in names:
            self.agents[name].stops.obey(stopped, self.time)

    def restart(self, name, armed=False):
        self.agents[name] = Agent(self.scenario.plan(name), round(self.time / PERIOD), armed)
        self.a = self.agents["a"]

    def _heard_by(self, name):
        side = self.apart if name in self.apart else set("abc") - self.apart
        return sorted(side - self.mute - {name})

    def error(self):
        truth = self.measurement("a").values[:, :2]
        return np.abs(self.steps["a"].estimate.positions - truth).max()


MOVING = (State.ACTIVE, True)
