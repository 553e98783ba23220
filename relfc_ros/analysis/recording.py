"""A simulation in one process, recorded as if it had run as nodes."""

from collections.abc import Callable, Iterator
from pathlib import Path

from relfc_ros.agent import topics
from relfc_ros.analysis.bags.writer import BagWriter
from relfc_ros.analysis.logs import encoding, layout
from relfc_ros.metrics.result import Result
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import dump_settings
from relfc_ros.simulation.swarm import Moment, Swarm
from relfc_ros.simulation.timetable import EPOCH


def record_simulation(
    scenario: Scenario, path: Path | str, on_step: Callable[[], object] = lambda: None
) -> Result:
    """Run the scenario once, into the new bag folder `path`."""
    swarm = Swarm(scenario)
    robot_topics = [layout.robot_topics(scenario, name) for name in scenario.names]
    with BagWriter(path) as bag:
        bag.add_topic(topics.SCENARIO, layout.TEXT, latched=True)
        bag.add_topic(topics.TRUTH, layout.TRUTH)
        for own in robot_topics:
            for kind, topic in own.items():
                bag.add_topic(topic, kind)
        text = encoding.encode(layout.TEXT, {"data": dump_settings(scenario.settings)})
        bag.write(topics.SCENARIO, round(EPOCH * 1e9), text)

        def write(moment: Moment) -> None:
            on_step()
            time = round(moment.time * 1e9)
            truth = encoding.encode_truth(moment.time, scenario.names, moment.positions, moment.yaws)
            bag.write(topics.TRUTH, time, truth)
            for robot, own in enumerate(robot_topics):
                for kind, data in _messages(scenario, moment, robot):
                    bag.write(own[kind], time, data)

        return swarm.run(write)


def _messages(scenario: Scenario, moment: Moment, robot: int) -> Iterator[tuple[str, bytes]]:
    """The type and data of all that one robot reads and publishes in a step."""
    settings, name = scenario.settings, scenario.names[robot]
    for attitude in moment.attitudes[robot]:
        kind = layout.IMU if attitude.velocity is None else layout.ODOMETRY
        yield kind, encoding.encode_attitude(attitude, name)
    frame = f"{name}/sensor" if settings.sensor.frame == "body" else topics.COMMON_FRAME
    yield layout.MEASUREMENTS, encoding.encode_measurement(moment.measurements[robot], frame)
    command, broadcast, estimate = moment.steps[robot]
    kind = layout.TWIST if settings.control.cmd_vel == "twist" else layout.TWIST_STAMPED
    yield kind, encoding.encode_command(kind, moment.time, name, command)
    yield layout.CONTROL_INPUT, encoding.encode_broadcast(broadcast)
    neighbours = [scenario.names[other] for other in scenario.neighbours[robot]]
    yield layout.ESTIMATES, encoding.encode_estimates(moment.time, neighbours, estimate)
