"""Recording from a launch file, on an installation that has rosbag2 and not our recorder's libraries."""

import re

import pytest
from support import scenario_of

from relfc_ros.launcher import rosbag2
from relfc_ros.launcher.node_specs import on_sim_time, robot_nodes


@pytest.mark.parametrize(
    ("installed", "namespace", "expected"),
    [
        ({"ros2bag"}, "", True),
        ({"ros2bag"}, "/fleet", False),
        ({"ros2bag", "mcap", "rosbags"}, "", False),
        (set(), "", False),
    ],
)
def test_it_stands_in_only_where_it_must_and_can(monkeypatch, installed, namespace, expected):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name in installed or None)
    assert rosbag2.stands_in(namespace) == expected


@pytest.mark.parametrize("is_simulated", [False, True])
def test_it_records_the_robots_topics_by_the_robots_clock(is_simulated):
    scenario = scenario_of()
    nodes = robot_nodes(scenario, "a", record="/bags/run 1")
    nodes, command = rosbag2.hand_over(on_sim_time(nodes) if is_simulated else nodes, scenario)
    pattern = command[command.index("--regex") + 1]
    assert command[:5] == ["ros2", "bag", "record", "--output", "/bags/run 1"]
    assert all(
        re.match(pattern, topic) for topic in ("/a/measurements", "/b/control_input", "/swarm/scenario")
    )
    assert not re.match(pattern, "/a/measurements/raw") and ("--use-sim-time" in command) == is_simulated
    assert [node.parameters["bag"] for node in nodes if node.executable == "swarm_recorder"] == [""]
