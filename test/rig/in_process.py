"""Real agents in the test's own process, with no ROS. The same seed gives the same run."""

from collections import deque

import numpy as np

from relfc_ros.agent.agent import Agent
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import Measurement
from rig.feeds import Beat
from rig.laser import Laser
from rig.swarm import EPOCH, Swarm


class InProcess(Swarm):
    """`agents` has each robot's agent, and `steps` what it last sent out.

    Each steps on its own phase. Its broadcast arrives one time step later, which is 5 ms, or after a
    `delay` in s. Each receiver misses the share `loss`.
    """

    def __init__(self, path, hardware=None, starts=None, obstacles="", armed=True, changes=None):
        super().__init__(path, hardware, starts, obstacles, changes)
        self.agents = {
            name: Agent(self.scenario.plan(name), boot_id, armed)
            for boot_id, name in enumerate(self.names, 1)
        }
        self.steps = {}
        random = self.world.hardware.random("phases")
        self._beats = {name: Beat(1 / self._period, random) for name in self.names}
        self._on_air, self._radio = deque(), self.world.hardware.random("radio")
        self.loss = self.delay = 0.0
        robots = self.world.hardware.robots
        self.lasers = {name: Laser(self.world, name) for name in self.names if robots[name].has_laser}

    def _step(self):
        super()._step()
        for name, laser in self.lasers.items():
            if sweep := laser.sweep():
                self.agents[name].receive_scan(Scan(EPOCH + sweep.time, *sweep[1:]), self.now)
        while self._on_air and self._on_air[0][1].stamp + self.delay <= self.now:
            sender, broadcast = self._on_air.popleft()
            for agent in self.agents.values():
                if sender in agent.plan.neighbours and self._radio.random() >= self.loss:
                    agent.receive_broadcast(sender, broadcast, self.now)
        for name, agent in self.agents.items():
            if self._beats[name].is_due(self.world.time):
                self.steps[name] = step = agent.step(self.now)
                if not step.is_released:
                    self.world.bases[name].command(step.command.linear[0], step.command.turn_rate)
                self._on_air.append((name, step.broadcast))

    def _send_odometry(self, name, odometry):
        attitude = Attitude(EPOCH + odometry.time, (0.0, 0.0, odometry.yaw), (odometry.speed, 0.0, 0.0))
        self.agents[name].receive_attitude(attitude, self.now)

    def _send_reading(self, name, reading):
        values = np.array([(*polar, 0.0) for polar in reading.seen.values()])
        measurement = Measurement(
            EPOCH + reading.time,
            list(reading.seen),
            [reading.kind] * len(values),
            values,
            sensor=reading.sensor,
        )
        self.agents[name].receive_measurement(measurement, self.now)
