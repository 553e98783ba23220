"""A swarm under a namespace. test_launch.py has the launch files that push one."""

import subprocess
import sys

import pytest
from live import state_of
from lone_robot import lone_scenario
from support import relfc, scenario_of

from relfc_ros.agent.broadcast import State
from relfc_ros.errors import InputError
from relfc_ros.launcher.namespaces import VARIABLE, placed, swarm_namespace


@pytest.mark.parametrize(
    ("variable", "pushed", "expected"),
    [
        ("", None, ""),
        ("fleet/", None, "/fleet"),
        ("r1", None, "/r1"),
        ("other", "/lab/fleet", "/lab/fleet"),
        ("", "/r1", ""),
        ("", "/fleet/r1", "/fleet"),
    ],
)
def test_the_namespace_is_the_pushed_one_or_the_environments(monkeypatch, variable, pushed, expected):
    monkeypatch.setenv(VARIABLE, variable)
    assert swarm_namespace(pushed, "r1") == expected


def test_a_namespace_that_ros_would_refuse_is_named(monkeypatch):
    monkeypatch.setenv(VARIABLE, "my-fleet")
    with pytest.raises(InputError, match="RELFC_NAMESPACE: 'my-fleet' is not a ROS namespace"):
        swarm_namespace()


@pytest.mark.parametrize("robots", [["r1"], None])
def test_the_swarms_topics_move_and_those_of_ros_stay(robots):
    for topic in ("/r1/cmd_vel", "/formation/stop", "/swarm/truth", "/replay/r1/estimates", "/diagnostics"):
        assert placed(topic, "/fleet", robots) == f"/fleet{topic}"
    for topic in ("/tf", "/clock", "/parameter_events", "relative"):
        assert placed(topic, "/fleet", robots) == topic


def test_a_topic_that_the_scenario_names_in_full_stays():
    assert placed("/vrpn_mocap/r1/pose", "/fleet", ["r1"]) == "/vrpn_mocap/r1/pose"


@pytest.mark.ros
def test_a_node_in_a_namespace_that_is_not_its_swarms_is_refused():
    node = [sys.executable, "-m", "relfc_ros.nodes.watchdog", "--ros-args", "-r", "__ns:=/fleet/r1"]
    finished = subprocess.run(node, capture_output=True, text=True, check=False)
    assert finished.returncode == 2 and "set RELFC_NAMESPACE=/fleet" in finished.stderr


@pytest.mark.ros
@pytest.mark.wall_clock
def test_a_robot_under_a_namespace_is_found_and_stopped(ros, start, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, "fleet")
    up, state = start("up", lone_scenario(tmp_path), "--robot", "a"), state_of(ros, "fleet/a")
    ros.wait_for(lambda: state() == State.DISARMED and "is being watched" in up.stderr, "both nodes")
    outside = {name for name, _ in ros.node.get_topic_names_and_types() if not name.startswith("/fleet/")}
    assert outside <= {"/rosout", "/parameter_events"}
    assert relfc("stop").returncode == 0
    ros.wait_for(lambda: state() == State.STOPPED, "the stop")
    assert relfc("stop", "--clear").returncode == 0
    ros.wait_for(lambda: state() == State.DISARMED, "the clear")
    monkeypatch.delenv(VARIABLE)
    stop = relfc("stop")
    assert stop.returncode == 0 and "Stopped: fleet/a" in stop.stdout and f"{VARIABLE}=/fleet" in stop.stderr
    ros.wait_for(lambda: state() == State.STOPPED, "the stop that names no namespace")


@pytest.mark.ros
def test_an_agent_under_a_namespace_is_seen_to_follow_the_clock(ros, monkeypatch):
    from rclpy.parameter import Parameter

    from relfc_ros.nodes.formation_agent import FormationAgent
    from relfc_ros.nodes.support.swarm_node import SwarmNode
    from relfc_ros.operator.sim_clock import SimClock

    monkeypatch.setenv(VARIABLE, "fleet")
    values = {"plan": scenario_of().plan("a").to_json(), "use_sim_time": True}
    parameters = [Parameter(key, value=value) for key, value in values.items()]
    ros.add(FormationAgent(namespace="fleet/a", parameter_overrides=parameters))
    ros.add(operator := SwarmNode("operator"))
    clock = SimClock(operator, True)
    ros.wait_for(lambda: clock.look().followers, "the agent")
    assert clock.look().followers == {"a"}
