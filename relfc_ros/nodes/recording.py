"""What a recording holds, whether swarm_recorder or `ros2 bag record` makes it. It imports no ROS."""

from relfc_ros.agent import topics
from relfc_ros.analysis.logs import layout
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.bridge.families import build_bridge


def recorded_types(scenario: Scenario, robot: str | None = None) -> dict[str, str]:
    """Topic -> type, for a simulated swarm or for one robot."""
    recorded = {topics.SCENARIO: layout.TEXT, **layout.OPERATOR_TOPICS}
    for name in [robot] if robot else scenario.names:
        recorded |= {topic: kind for kind, topic in layout.robot_topics(scenario, name).items()}
    if not robot:
        return recorded | {topics.TRUTH: layout.TRUTH}
    for neighbour in scenario.plan(robot).neighbours:
        recorded[topics.of_robot(neighbour, topics.CONTROL_INPUT)] = layout.CONTROL_INPUT
    if scenario.settings.bridge:
        recorded |= build_bridge(scenario.settings, robot, scenario.source).topics
    return recorded


def recorded_topics(scenario: Scenario, robot: str | None = None) -> list[str]:
    """The names alone, for `ros2 bag record`."""
    return list(recorded_types(scenario, robot))
