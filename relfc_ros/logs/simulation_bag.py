"""Records an in-process simulation to a bag, as if it had run as ROS nodes."""

from collections.abc import Callable, Iterator
from pathlib import Path

from relfc_ros.agent.io import message_types, topics
from relfc_ros.logs import encoding
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.logs.recorded_topics import robot_topics
from relfc_ros.metrics.result import Result
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import dump_settings
from relfc_ros.settings.robot_settings import RobotSettings
from relfc_ros.simulation.step_times import EPOCH
from relfc_ros.simulation.swarm import Moment, Swarm


def record_simulation(
    scenario: Scenario, path: Path | str, on_step: Callable[[], object] = lambda: None
) -> Result:
    """Simulate the scenario once, recording into the new bag folder `path`. `on_step` is called each step."""
    swarm = Swarm(scenario)
    by_robot = [robot_topics(scenario, name) for name in scenario.names]
    settings, sensors = scenario.robots, []
    for robot, sensor in scenario.published:
        name = scenario.names[robot]
        frame = topics.sensor_frame(name, settings[robot], sensor)
        sensors.append((topics.sensor_topics(name, settings[robot])[sensor], frame))
    with BagWriter(path) as bag:
        bag.add_topic(topics.SCENARIO, message_types.TEXT, latched=True)
        bag.add_topic(topics.TRUTH, message_types.TRUTH)
        for own in by_robot:
            for kind, topic in own.items():
                bag.add_topic(topic, kind)
        for topic, _ in sensors:
            bag.add_topic(topic, message_types.MEASUREMENTS)
        text = encoding.encode(message_types.TEXT, {"data": dump_settings(scenario.settings)})
        bag.write(topics.SCENARIO, round(EPOCH * 1e9), text)

        def write(moment: Moment) -> None:
            on_step()
            time = round(moment.time * 1e9)
            truth = encoding.encode_truth(moment.time, scenario.names, moment.positions, moment.yaws)
            bag.write(topics.TRUTH, time, truth)
            for (topic, frame), measurement in zip(sensors, moment.measurements):
                bag.write(topic, time, encoding.encode_measurement(measurement, frame))
            for robot, own in enumerate(by_robot):
                for kind, data in _messages(scenario, settings[robot], moment, robot):
                    bag.write(own[kind], time, data)

        return swarm.run(write)


def _messages(
    scenario: Scenario, settings: RobotSettings, moment: Moment, robot: int
) -> Iterator[tuple[str, bytes]]:
    """Yield the type and serialised data of each of one robot's messages in a step, but its sensors'."""
    name = scenario.names[robot]
    for attitude in moment.attitudes[robot]:
        kind = message_types.IMU if attitude.velocity is None else message_types.ODOMETRY
        yield kind, encoding.encode_attitude(attitude, name)
    if scan := moment.scans[robot]:
        yield message_types.SCAN, encoding.encode_scan(scan, name)
    step = moment.steps[robot]
    kind = message_types.COMMANDS[settings.control.cmd_vel]
    yield kind, encoding.encode_command(kind, moment.time, topics.command_frame(name, settings), step.command)
    yield message_types.CONTROL_INPUT, encoding.encode_broadcast(step.broadcast)
    neighbours = [scenario.names[other] for other in scenario.neighbours[robot]]
    yield (
        message_types.ESTIMATES,
        encoding.encode_estimates(step, neighbours, topics.estimates_frame(name, settings)),
    )
