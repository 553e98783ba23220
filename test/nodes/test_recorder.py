"""One robot's recorder, with the test as its robot and its clock."""

import sys

import pytest
from lone_robot import lone_scenario

from relfc_ros.logs.bags.reader import Bag
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.settings.loader import parse_settings

pytestmark = pytest.mark.ros

NODE = [sys.executable, "-m", "relfc_ros.nodes.swarm_recorder", "--ros-args"]


def test_on_simulated_time_it_files_by_that_clock_and_asks_for_no_resend(ros, start, tmp_path):
    from rclpy.qos import ReliabilityPolicy
    from rosgraph_msgs.msg import Clock

    from relfc_ros.msg import ControlInput
    from relfc_ros.nodes.support.running import stamp

    values = {
        "scenario": lone_scenario(tmp_path),
        "bag": tmp_path / "bag",
        "robot": "a",
        "use_sim_time": True,
    }
    recorder = start(*(word for name in values for word in ("-p", f"{name}:={values[name]}")), prefix=NODE)
    clock = ros.publisher(Clock, "/clock", 1)
    ros.node.create_timer(0.05, lambda: clock.publish(Clock(clock=stamp(500))))
    neighbour = ros.publisher(ControlInput, "/b/control_input", 1)
    (end,) = ros.wait_for(lambda: ros.node.get_subscriptions_info_by_topic("/b/control_input"), "its QoS")
    assert end.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    sent = []
    ros.node.create_timer(0.05, lambda: sent.append(neighbour.publish(ControlInput())))
    ros.wait_for(lambda: len(sent) >= 20, "enough messages that best-effort delivers some")
    recorder.process.terminate()
    assert recorder.finish() == 0
    with Bag(tmp_path / "bag") as bag:
        assert bag.topics["/swarm/scenario"].count == 1 and bag.topics["/b/control_input"].count
        assert bag.start == bag.end == 500 * 10**9


def test_with_no_bag_it_publishes_the_scenario_for_another_recorder(ros, start, tmp_path):
    from std_msgs.msg import String

    from relfc_ros.nodes.support.running import LATCHED

    scenario = lone_scenario(tmp_path)
    start("-p", f"scenario:={scenario}", prefix=NODE)
    heard = ros.collect(String, "/swarm/scenario", LATCHED)
    ros.wait_for(lambda: heard, "the scenario")
    assert parse_settings(heard[0].data, "the topic") == load_scenario(scenario).settings
