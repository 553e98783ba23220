"""Watching a running swarm from a test."""

import time
from pathlib import Path

import numpy as np

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.io.wire import seconds
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.metrics.errors import formation_error


def latest(depth=1):
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] != "Z"


def agent_id(up, name, executable="formation_agent"):
    wanted = {f"__ns:=/{name}", f"relfc_ros.nodes.{executable}"}
    (pid,) = (pid for pid, words in up.children().items() if wanted <= set(words))
    return pid


class Truth:
    """The simulator's positions. Times are in s from its first step."""

    def __init__(self, ros, scenario):
        from relfc_ros.msg import SwarmTruth
        from relfc_ros.nodes.support.running import COMPLETE

        self._ros, self._scenario = ros, scenario
        self._messages = ros.collect(SwarmTruth, "/swarm/truth", COMPLETE)
        ros.wait_for(lambda: self._messages, "the physics to start")

    @property
    def now(self):
        return self._time(self._messages[-1])

    def run(self, duration, each=lambda: None):
        """Let this much simulated time pass, calling `each` at every step. Returns the positions."""
        first, end = len(self._messages), self.now + duration
        while self.now < end:
            each()
            seen = len(self._messages)
            self._ros.wait_for(lambda seen=seen: len(self._messages) > seen, "the next step")
        return self.positions(first)

    def positions(self, first=0):
        flat = np.array([message.positions for message in self._messages[first:]])
        return flat.reshape(len(flat), -1, 3)[..., : self._scenario.dimension]

    def error(self):
        return float(formation_error(self.positions(-1), self._scenario.nominal)[0])

    def until_formed(self, limit, within):
        """Wait, for at most `within` seconds, until the formation error is under `limit`."""
        end = self.now + within
        while self.error() >= limit:
            assert self.now < end, f"the formation error is still {self.error():.3f} m"
            self.run(0.2)

    def closest(self):
        return min(map(closest_distance, self.positions()))

    def _time(self, message):
        return seconds(message.header.stamp) - seconds(self._messages[0].header.stamp)


class PatientClock:
    """Publishes /clock, a period at a time, as soon as the simulator and every robot `awaited` have stepped.

    The nodes run on their timers as in real time, yet a busy machine cannot make them late.
    """

    def __init__(self, ros, scenario):
        from rosgraph_msgs.msg import Clock

        from relfc_ros.msg import ControlInput, SwarmTruth

        self.awaited = set(scenario.names)
        self._ticks, self._period = 2000, scenario.settings.control.period
        self._stamps = dict.fromkeys(scenario.names, 0.0)
        self._publisher = ros.node.create_publisher(Clock, "/clock", 1)
        for name in scenario.names:
            ros.node.create_subscription(
                ControlInput,
                f"/{name}/control_input",
                lambda m, name=name: self._note(name, m.stamp),
                latest(),
            )
        ros.node.create_subscription(
            SwarmTruth, "/swarm/truth", lambda m: self._note("", m.header.stamp), latest()
        )
        self._moved = time.monotonic()
        ros.node.create_timer(0.1, self._nudge)

    def _note(self, name, stamp):
        self._stamps[name] = seconds(stamp)
        steppers = self.awaited | (self._stamps.keys() & {""})
        if all(self._stamps[each] > (self._ticks - 0.5) * self._period for each in steppers):
            self._advance()

    def _nudge(self):
        """For a node that has only just started, and so has missed the tick."""
        if time.monotonic() - self._moved > 3:
            self._advance()

    def _advance(self):
        from relfc_ros.nodes.support.running import stamp

        self._ticks, self._moved = self._ticks + 1, time.monotonic()
        self._publisher.publish(self._publisher.msg_type(clock=stamp(self._ticks * self._period)))


def state_of(ros, name):
    """A function that gives the robot's latest state."""
    from relfc_ros.msg import ControlInput

    messages = ros.collect(ControlInput, f"/{name}/control_input", latest())
    return lambda: State(messages[-1].state) if messages else None
