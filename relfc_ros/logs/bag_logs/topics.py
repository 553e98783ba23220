"""Decides which of a bag's topics are read, and which reader turns each into events."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs import readers
from relfc_ros.logs.bag_logs.frozen_yaw import Start, YawMender
from relfc_ros.logs.bag_logs.naming import plan_for_naming
from relfc_ros.logs.bag_logs.poses import pose_readers
from relfc_ros.logs.bag_logs.scenario import unusable
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.events import Event, Log
from relfc_ros.logs.recorded_topics import robot_topics
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.bridge.base import Bridge
from relfc_ros.sensing.bridge.families import build_bridges
from relfc_ros.settings.robot_settings import RobotSettings
from relfc_ros.simulation.sensors import reading_covariance

_FROZEN_YAW = (
    "The yaw of {} stands still while its turn rate shows a turn. The turn rate was integrated instead."
)
_NO_YAW = (
    "There is no orientation in {}. The turn rate was integrated instead, from the last yaw or from 0, "
    "to which robots.NAME.heading_offset is added."
)


def _sensed_on(name: str, settings: RobotSettings) -> list[str]:
    scans = [] if settings.laser_sensor is None else [topics.of_robot(name, settings.topics.scan)]
    return [*topics.sensor_topics(name, settings).values(), *scans]


class BagTopics:
    """The readers for each usable topic of a log's bags, in `readers`.

    Make a new one for each reading of the log, since bridges and the TF tree keep state.
    Only `with_scans` does it read what a laser that is a sensor needs.
    """

    def __init__(
        self, log: Log, bags: Sequence[Bag], recorded: Scenario | None, with_scans: bool = True
    ) -> None:
        self.readers: dict[str, list[readers.Reader]] = defaultdict(list)
        self.bridges: dict[str, Bridge] = {}  # by what a note calls the driver
        self.inputs: dict[str, int] = {}  # topic -> robot
        self.headings: set[str] = set()  # the Odometry and Imu topics whose yaw is used
        self._menders: dict[str, YawMender] = {}
        self._with_scans = with_scans
        self._log, self._recorded, self._scenario = log, recorded, log.scenario
        self._types = {name: topic.type for bag in bags for name, topic in bag.topics.items() if topic.count}
        names = self._scenario.names
        if not sum([self._add_senses(robot, name) for robot, name in enumerate(names)]):
            driver = [topic for bridge in self.bridges.values() for topic in bridge.topics]
            own = zip(names, self._scenario.robots)
            wanted = [topic for each in own for topic in _sensed_on(*each)][:2] + driver[:2]
            raise unusable(log.name, bags, f"topics such as {', '.join(wanted)}")
        if idle := [name for robot, name in enumerate(names) if not self._add_motion(robot, name)]:
            log.note(
                f"{log.name} has no control_input or odometry of {', '.join(idle)}: taken to stand still."
            )
        strangers = [
            topic
            for topic, kind in self._types.items()
            if kind == message_types.MEASUREMENTS and topic not in self.readers
        ]
        if strangers:
            log.note(f"Not read, since no agent of the scenario has them: {', '.join(strangers)}.")
        self._add_truth(bags)

    def mend_yaws(self, frozen: dict[str, set[Start]]) -> None:
        """Have the yaw of these stretches of these topics integrated from their turn rate."""
        self._menders = {topic: YawMender(stretches) for topic, stretches in frozen.items()}
        for topic, stretches in frozen.items():
            for _, yaw in stretches:
                self._log.note((_NO_YAW if yaw is None else _FROZEN_YAW).format(topic))

    def events(self, topic: str, message: Any, received: float) -> list[Event]:
        """Give a message to its topic's readers. Raises Invalid for one that cannot be used."""
        if mender := self._menders.get(topic):
            mender.mend(message, received)
        return [event for read in self.readers[topic] for event in read(message, received)]

    def _has(self, topic: str, kind: str) -> bool:
        if self._types.get(topic, kind) != kind:
            raise InputError(
                f"{self._log.name}: {topic} is a {self._types[topic]}, but {self._scenario.source} needs a "
                f"{kind} there. Correct the scenario."
            )
        return topic in self._types

    def _add_senses(self, robot: int, name: str) -> bool:
        scenario = self._scenario
        own = robot_topics(scenario, name)
        if self._has(own[message_types.ESTIMATES], message_types.ESTIMATES):
            self.readers[own[message_types.ESTIMATES]].append(readers.estimates_reader(robot, scenario))
        settings = scenario.settings.for_robot(name)
        if scenario.settings.reruns_need_headings and settings.heading_source != "none":
            heading = wire.attitude_topics(name, settings)[settings.heading_source]
            if self._has(heading.topic, heading.type):
                self.readers[heading.topic].append(readers.attitude_reader(robot, heading.read))
                self.headings.add(heading.topic)
        bridges, sensors = (
            build_bridges(scenario.settings, name, scenario.source),
            topics.sensor_topics(name, settings),
        )
        found = [self._add_sensor(robot, *each, bridges.get(each[0])) for each in sensors.items()]
        return any([*found, settings.laser_sensor is not None and self._add_laser(robot, name)])

    def _add_laser(self, robot: int, name: str) -> bool:
        settings = plan_for_naming(self._scenario, name).settings
        if not self._has(scans := topics.of_robot(name, settings.topics.scan), message_types.SCAN):
            return False
        sources: dict[str, Callable] = {scans: wire.read_scan}
        for topic, kind, read in wire.attitude_topics(name, settings).values():
            if not self._has(topic, kind):
                raise InputError(
                    f"{self._log.name} has {scans}, but not {topic}. A laser tells robots apart by how they "
                    "move, so record that too, or correct the scenario's `topics`."
                )
            sources[topic] = read
        for topic, reader in sources.items() if self._with_scans else ():
            self.readers[topic].append(readers.raw_reader(robot, reader))
        return True

    def _add_sensor(self, robot: int, sensor: int, own_topic: str, bridge: Bridge | None) -> bool:
        name, sensor_name = self._scenario.names[robot], self._scenario.settings.sensor_names[sensor]
        if self._has(own_topic, message_types.MEASUREMENTS):
            default = self._recorded_noise(name, sensor_name)
            self.readers[own_topic].append(readers.measurement_reader(robot, sensor, default))
            return True
        if not bridge:
            return False
        self.bridges[f"{name}'s {sensor_name or 'driver'}"] = bridge
        present = [topic for topic, kind in bridge.topics.items() if self._has(topic, kind)]
        for topic in present:
            self.readers[topic].append(readers.driver_reader(robot, bridge, topic))
        return bool(present)

    def _recorded_noise(self, name: str, sensor: str) -> Array | None:
        """The noise that a simulator wrote into each message, where it would mask another scenario's."""
        recorded, scenario = self._recorded, self._scenario
        if not (recorded and name in recorded.numbers and sensor in recorded.settings.sensor_names):
            return None
        then, now = (
            each.robots[each.numbers[name]].all_sensors[each.settings.sensor_names.index(sensor)]
            for each in (recorded, scenario)
        )
        return (
            None
            if then == now
            else reading_covariance(recorded, name, recorded.settings.sensor_names.index(sensor))
        )

    def _add_motion(self, robot: int, name: str) -> bool:
        scenario = self._scenario
        if self._has(topic := topics.of_robot(name, topics.CONTROL_INPUT), message_types.CONTROL_INPUT):
            neighbours = {
                known.fingerprint: [known.names[other] for other in known.neighbours[known.numbers[name]]]
                for known in (scenario, self._recorded)
                if known and name in known.numbers
            }
            self.readers[topic].append(readers.input_reader(robot, scenario, neighbours))
            self.inputs[topic] = robot
            return True
        plan = scenario.plan(name)
        if not self._has(
            topic := topics.of_robot(name, plan.settings.topics.odometry), message_types.ODOMETRY
        ):
            return False
        self.readers[topic].append(readers.odometry_reader(robot, scenario.dimension, plan.heading_offset))
        self.headings.add(topic)
        self._log.note("Where a robot has no control_input, its odometry's velocity was used instead.")
        return True

    def _add_truth(self, bags: Sequence[Bag]) -> None:
        scenario = self._scenario
        named = {
            scenario.numbers[name]: own.truth for name, own in scenario.settings.robots.items() if own.truth
        }
        if named:
            for topic, reader in pose_readers(self._log, bags, named):
                self.readers[topic].append(reader)
        elif self._has(topics.TRUTH, message_types.TRUTH):
            self.readers[topics.TRUTH].append(readers.swarm_truth_reader(scenario))
