"""Watches a live system, and leaves it as it is.

It publishes no command, listens only best-effort, and lets go of a sensor once its data is seen in time.
It never subscribes to `cmd_vel`, where it would pass for a base, or to `estimates`, which would start them.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.io import message_types, topics
from relfc_ros.agent.io.wire import read_notices, read_part, seconds
from relfc_ros.agent.safety.checks.failures import failed_checks
from relfc_ros.launcher.discovery import discovery_limits, why_alone
from relfc_ros.msg import ControlInput
from relfc_ros.nodes.support.message_classes import message_class
from relfc_ros.nodes.support.running import STREAM, spin_until
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.doctor.records import (
    REPORTS,
    Clash,
    Endpoint,
    Observation,
    Reports,
    TopicView,
    Wiring,
)
from relfc_ros.operator.operator_node import LATEST, operator_node, robots_on_network
from relfc_ros.operator.sim_clock import SimClock
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.bridge.families import TF_TYPE

_LOOK = 0.5  # s between looks at the graph


def observe(
    scenario: Scenario, timeout: float, use_sim_time: bool, is_healthy: Callable[[Observation], bool]
) -> Observation:
    """Watch until all is well, or else for the whole timeout, so that slow discovery raises no alarm."""
    with operator_node("doctor") as node:
        clock = SimClock(node, use_sim_time)
        observer, is_late = Observer(node, scenario, clock), clock.deadline(timeout)
        for name in scenario.names:
            topic = topics.of_robot(name, topics.CONTROL_INPUT)
            node.create_subscription(ControlInput, topic, partial(observer.hear, name), LATEST)
        while True:
            spin_until(node, lambda: False, _LOOK)
            observation = observer.look()
            agents = [
                observation.agents.get(name, Reports())
                for name in scenario.names
                if name in observation.states or name not in observation.left
            ]
            is_complete = all(len(each) == REPORTS for each in [*agents, *observation.bridges.values()])
            if is_late() or (is_complete and is_healthy(observation)):
                return observation


class Observer:
    """Gathers an observation while its node spins. Give `hear` the robots' control inputs."""

    def __init__(self, node: SwarmNode, scenario: Scenario, clock: SimClock) -> None:
        self._clock = clock
        self._node, self._seen, self._names = node, Observation(), scenario.numbers
        node.robots = scenario.names
        self._topics = set(message_types.OPERATOR_TOPICS)
        self._probes: dict[str, Any] = {}
        self._stamps: dict[str, float] = {}  # by sensor topic, the newest
        self._renewed: set[str] = set()  # the sensor topics with a new stamp since their agent's last step
        self._timely: set[str] = set()  # those that need no more watching
        self._wirings = {name: Wiring(scenario, name) for name in scenario.names}
        for wiring in self._wirings.values():
            self._topics.update(wiring.topics)
        self.start_afresh()
        everyone = QoSProfile(depth=10 + 4 * len(scenario.names), reliability=STREAM.reliability)
        node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._read_reports, everyone)
        self._tag_sensors = [
            each for wiring in self._wirings.values() for each in wiring.sensors if each.tags
        ]
        if self._tag_sensors:
            kind = message_class(TF_TYPE)
            self._probes[topics.TF] = node.create_subscription(kind, topics.TF, self._look_for_tags, STREAM)

    def hear(self, name: str, message: ControlInput) -> None:
        self._note_ages(self._wirings[name], seconds(message.stamp))
        self._seen.fingerprints[name], self._seen.states[name] = message.fingerprint, message.state
        self._seen.failed_checks[name] = failed_checks(read_notices(message))
        self._seen.calls[name] = read_part(message, "calls")

    def start_afresh(self) -> None:
        """Forget who has been heard, and listen to the sensors of each robot that does not drive.

        One that drives on a single sensor has fresh sensing, and its radio is spared.
        """
        seen = self._seen
        for name, wiring in self._wirings.items():
            if name not in seen.states:
                seen.agents.pop(name, None)
                seen.calls.pop(name, None)
                for sensor in wiring.sensors:
                    seen.bridges.pop(sensor.reporter, None)
            if seen.states.pop(name, None) not in (State.DEGRADED, State.ACTIVE) or len(wiring.sensors) > 1:
                for topic, kind in wiring.senses.items():
                    seen.heard.discard(topic)
                    seen.ages.pop(topic, None)
                    self._timely.discard(topic)
                    self._probe(message_class(kind), topic)

    def drop_probes(self) -> None:
        """Let go of the sensors whose data has been seen in time, and of /tf once all bridges read tags."""
        bridges = (self._seen.bridges.get(each.reporter, Reports()) for each in self._tag_sensors)
        if all(any(reports.numbers("readings")) for reports in bridges):
            self._timely.add(topics.TF)
        for topic in self._timely & self._probes.keys():
            self._node.destroy_subscription(self._probes.pop(topic))

    def latest_report(self, name: str) -> dict[str, str]:
        """An agent's last values on /diagnostics, with its words as "message". Empty if there are none."""
        return next(reversed(self._seen.agents.get(name, [])), {})

    def look(self) -> Observation:
        self.drop_probes()
        self._seen.graph = {topic: self._view(topic) for topic in self._topics}
        self._seen.on_network = robots_on_network(self._node)
        self._seen.clock = self._clock.look()
        self._seen.discovery_limits = discovery_limits() if self._seen.on_network else why_alone()
        return self._seen

    def _probe(self, kind: type, topic: str) -> None:
        if topic not in self._probes:
            self._probes[topic] = self._node.create_subscription(
                kind, topic, partial(self._sense, topic), LATEST
            )

    def _sense(self, topic: str, message: Any) -> None:
        self._seen.heard.add(topic)
        stamp = seconds(message.header.stamp)
        if stamp != self._stamps.get(topic):
            self._stamps[topic] = stamp
            self._renewed.add(topic)

    def _note_ages(self, wiring: Wiring, now: float) -> None:
        """`now` is the time of the robot's step, so the doctor's own clock plays no part."""
        for topic in self._renewed & wiring.senses.keys():
            self._renewed.remove(topic)
            age = now - (self._stamps[topic] or now)  # a zero stamp means the time of arrival
            self._seen.ages[topic] = min(age, self._seen.ages.get(topic, math.inf))
            if age <= wiring.oldest_usable:
                self._timely.add(topic)

    def _look_for_tags(self, message: Any) -> None:
        for sensor in self._tag_sensors:
            for tag in sensor.tags.known_tags(message) if sensor.tags else ():
                self._seen.stray_tags[sensor.reporter] = tag.header.frame_id

    def _read_reports(self, message: DiagnosticArray) -> None:
        shelves = {"formation_agent": self._seen.agents, "sensor_bridge": self._seen.bridges}
        for status in message.status:
            kind, _, name = status.name.partition(": ")
            if kind in shelves and name.partition("/")[0] in self._names:
                reports = shelves[kind].setdefault(name, Reports())
                reports.append({item.key: item.value for item in status.values} | {"message": status.message})
                del reports[:-REPORTS]

    def _view(self, topic: str) -> TopicView:
        node = self._node
        publishers = node.get_publishers_info_by_topic(topic)
        subscribers = [
            end for end in node.get_subscriptions_info_by_topic(topic) if end.node_name != node.get_name()
        ]
        clashes = []
        for publisher in publishers:
            for subscriber in subscribers:
                verdict, reason = qos_check_compatible(publisher.qos_profile, subscriber.qos_profile)
                if verdict == QoSCompatibility.ERROR:
                    reason = reason.replace("ERROR: ", " ").strip(" ;")
                    clashes.append(Clash(_endpoint(publisher), _endpoint(subscriber), reason))
        return TopicView(list(map(_endpoint, publishers)), list(map(_endpoint, subscribers)), clashes)


def _endpoint(info: Any) -> Endpoint:
    return Endpoint(f"{info.node_namespace.rstrip('/')}/{info.node_name}", info.topic_type)
