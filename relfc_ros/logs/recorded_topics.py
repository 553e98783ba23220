"""Lists the topics that a recording holds, with their types. It needs neither ROS nor the bag libraries."""

from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.bridge.families import build_bridges


def robot_topics(scenario: Scenario, name: str) -> dict[str, str]:
    """Return the full name of each topic of one robot's agent but its sensors', keyed by message type."""
    settings = scenario.settings.for_robot(name)
    own = [
        *((each.type, each.topic) for each in wire.attitude_topics(name, settings).values()),
        *([(message_types.SCAN, settings.topics.scan)] if settings.reads_laser else []),
        (message_types.COMMANDS[settings.control.cmd_vel], settings.topics.cmd_vel),
        (message_types.CONTROL_INPUT, topics.CONTROL_INPUT),
        (message_types.ESTIMATES, topics.ESTIMATES),
    ]
    return {kind: topics.of_robot(name, topic) for kind, topic in own}


def recorded_types(scenario: Scenario, robot: str | None = None) -> dict[str, str]:
    """Map each topic to record to its type, for a simulated swarm or for one physical `robot`."""
    recorded = {topics.SCENARIO: message_types.TEXT, **message_types.OPERATOR_TOPICS}
    for name in [robot] if robot else scenario.names:
        recorded |= {topic: kind for kind, topic in robot_topics(scenario, name).items()}
        sensors = topics.sensor_topics(name, scenario.settings.for_robot(name))
        recorded |= dict.fromkeys(sensors.values(), message_types.MEASUREMENTS)
    if not robot:
        return recorded | {topics.TRUTH: message_types.TRUTH}
    for neighbour in scenario.plan(robot).neighbours:
        recorded[topics.of_robot(neighbour, topics.CONTROL_INPUT)] = message_types.CONTROL_INPUT
    for bridge in build_bridges(scenario.settings, robot, scenario.source).values():
        recorded |= bridge.topics
    return recorded
