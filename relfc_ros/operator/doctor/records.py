"""The records of `relfc doctor`: its observation of a live system, and its findings."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.agent.safety.checks.failures import FailedCheck
from relfc_ros.control.membership import Calls, merged_calls
from relfc_ros.operator.clock_view import ClockView
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.bridge.base import Bridge
from relfc_ros.sensing.bridge.families import TagBridge, build_bridges

REPORTS = 3  # from each node: a count that grows twice running is no passing event


class Endpoint(NamedTuple):
    """A publisher or a subscriber of a topic."""

    node: str  # with its namespace
    type: str

    @property
    def is_ours(self) -> bool:
        return self.node.endswith(("/formation_agent", "/sensor_bridge", "/watchdog"))


class Clash(NamedTuple):
    """Two ends whose qualities of service do not match, so that nothing passes."""

    publisher: Endpoint
    subscriber: Endpoint
    reason: str


class TopicView(NamedTuple):
    """Who publishes one topic and who subscribes to it."""

    publishers: list[Endpoint]
    subscribers: list[Endpoint]
    clashes: list[Clash]


class Reports(list[dict[str, str]]):
    """One node's last few /diagnostics, oldest first."""

    def numbers(self, key: str) -> list[float]:
        """The key's value in each; 0 where it is absent, and NaN where it is no number."""
        return [_number(report.get(key, "0")) for report in self]

    def growth(self, key: str) -> float:
        """The least by which a count grew from one report to the next."""
        counts = self.numbers(key)
        return min((later - earlier for earlier, later in pairwise(counts)), default=0.0)

    def drops(self) -> dict[str, float]:
        """For each reason that keeps coming up, how often it does in a report's period."""
        keys = [key for report in self[-1:] for key in report if key.startswith("dropped: ")]
        return {key.removeprefix("dropped: "): self.growth(key) for key in keys if self.growth(key) > 0}


@dataclass
class Observation:
    """All that the doctor has seen of a live system."""

    graph: dict[str, TopicView] = field(default_factory=dict)
    heard: set[str] = field(default_factory=set)  # of the sensor and attitude topics
    #: By sensor topic, the least age in s that its newest stamp had at a step of its agent.
    ages: dict[str, float] = field(default_factory=dict)
    fingerprints: dict[str, int] = field(default_factory=dict)  # by robot, from its control input
    states: dict[str, int] = field(default_factory=dict)  # likewise
    failed_checks: dict[str, list[FailedCheck]] = field(default_factory=dict)  # likewise
    calls: dict[str, Calls] = field(default_factory=dict)  # likewise
    agents: dict[str, Reports] = field(default_factory=dict)
    bridges: dict[str, Reports] = field(default_factory=dict)
    #: By a bridge's name in `bridges`, the parent frame of a known tag on /tf, where it does not look.
    stray_tags: dict[str, str] = field(default_factory=dict)
    on_network: list[str] = field(default_factory=list)  # robots, whether of this scenario or not
    clock: ClockView = field(default_factory=ClockView)
    discovery_limits: list[str] = field(default_factory=list)  # why the doctor may have missed nodes

    @property
    def left(self) -> frozenset[str]:
        """The spares, and the robots that have left."""
        return merged_calls(self.calls.values()).left


@dataclass(frozen=True)
class Finding:
    """One fault or note, with its remedy. `code` names its kind, for programs."""

    code: str
    problem: str
    remedy: str
    is_fault: bool = True  # otherwise a note, which leaves the system healthy
    robots: tuple[str, ...] = ()


class SensorWiring(NamedTuple):
    """One sensor of a robot."""

    label: str  # "sensor", and its name if it has one
    topic: str
    drivers: dict[str, str]  # topic -> type, for its bridge's inputs
    reporter: str  # what its bridge calls itself on /diagnostics
    section: str = "bridge"  # of the scenario, which describes that
    tags: TagBridge | None = None  # that bridge, if it reads tags from another topic than /tf


class Wiring:
    """The full names of one robot's topics, as the scenario has them."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        settings, whole = scenario.settings.for_robot(name), scenario.settings
        self.name, self.settings = name, settings
        self.neighbours = [scenario.names[other] for other in scenario.neighbours[scenario.numbers[name]]]
        self.control_input = topics.of_robot(name, topics.CONTROL_INPUT)
        self.cmd_vel = topics.of_robot(name, settings.topics.cmd_vel)
        self.autopilot_state = topics.autopilot_state(name, settings)
        self.attitudes = wire.attitude_topics(name, settings)
        bridges = build_bridges(whole, name, scenario.source)
        self.sensors = [
            SensorWiring(
                settings.sensor_label(number),
                topic,
                bridges[number].topics if number in bridges else {},
                f"{name}/{settings.sensor_names[number]}".rstrip("/"),
                f"sensors.{settings.sensor_names[number]}.bridge" if settings.sensors else "bridge",
                _tags_apart(bridges.get(number)),
            )
            for number, topic in topics.sensor_topics(name, settings).items()
        ]
        #: The neighbours that it has a sensor for.
        self.sensed = [
            other
            for other in self.neighbours
            if scenario.can_sense(scenario.numbers[name], scenario.numbers[other])
        ]
        places = scenario.homes - scenario.homes[scenario.numbers[name]]
        #: To each neighbour's place at the start, in m.
        self.distances = {other: math.hypot(*places[scenario.numbers[other]]) for other in self.neighbours}
        #: Topic -> type, for the agent's own sensors.
        self.senses = {sensor.topic: message_types.MEASUREMENTS for sensor in self.sensors}
        self.senses |= {source.topic: source.type for source in self.attitudes.values()}
        self.scan = topics.of_robot(name, settings.topics.scan) if settings.reads_laser else ""
        self.senses |= {self.scan: message_types.SCAN} if self.scan else {}
        #: The age in s beyond which a sensor's data is dropped, or no longer counts as fresh.
        self.oldest_usable = min(settings.sensor_window, settings.timeout(settings.safety.sensor_timeout))

    @property
    def topics(self) -> list[str]:
        drivers = [topic for sensor in self.sensors for topic in sensor.drivers]
        return [
            self.control_input,
            self.cmd_vel,
            *self.senses,
            *drivers,
            *filter(None, [self.autopilot_state]),
        ]


def _tags_apart(bridge: Bridge | None) -> TagBridge | None:
    return bridge if isinstance(bridge, TagBridge) and topics.TF not in bridge.topics else None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
