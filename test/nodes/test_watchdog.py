"""The watchdog, before a base that has no timeout: it keeps to the last command that it got."""

import os
import signal
import time

import pytest
from live import agent_id, is_running
from lone_robot import Bench, lone_scenario

from relfc_ros.agent.broadcast import State

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]


@pytest.fixture
def robot(ros, start, tmp_path):
    up = start("up", lone_scenario(tmp_path, sensor_timeout=60), "--robot", "a")
    bench = Bench(ros)
    bench.drive_with_watchdog(up)
    agent = agent_id(up, "a")
    yield up, bench, agent
    if is_running(agent):
        os.kill(agent, signal.SIGCONT)


@pytest.mark.parametrize("victim", ["agent", "watchdog", "relfc up"])
def test_the_base_stops_within_half_a_second_of_a_kill(ros, robot, victim):
    up, bench, agent = robot
    ids = {"agent": agent, "watchdog": agent_id(up, "a", "watchdog"), "relfc up": up.process.pid}
    assert bench.time_to_stop(ids[victim], signal.SIGKILL) < 0.5
    ros.wait_for(lambda: not any(map(is_running, ids.values())), "all to end")
    assert not bench.is_moving()


def test_the_base_stops_within_half_a_second_of_a_hang_and_a_long_one_disarms(ros, robot):
    up, bench, agent = robot
    assert bench.time_to_stop(agent, signal.SIGSTOP) < 0.5
    bench.commands.clear()
    hung = time.monotonic()
    ros.wait_for(lambda: time.monotonic() > hung + 2.5, "a long hang")
    os.kill(agent, signal.SIGCONT)
    ros.wait_for(lambda: bench.state() == State.DISARMED, "the agent to wake")
    assert not any(command.twist.linear.x for command in bench.commands)
    assert "The agent has fallen silent" in up.stderr


def test_it_obeys_a_stop_by_itself_and_passes_it_on(ros, robot):
    from std_msgs.msg import Bool

    from relfc_ros.msg import Stops

    _, bench, agent = robot
    stop, records = ros.publisher(Bool, "/formation/stop", 2), ros.collect(Stops, "/formation/stops")
    bench.time_to_stop(agent, signal.SIGSTOP)
    ros.wait_for(
        lambda: ros.node.get_clock().now().to_msg().sec > bench.commands[-1].header.stamp.sec + 1, "calm"
    )
    bench.commands.clear()
    stop.publish(Bool(data=True))
    ros.wait_for(lambda: bench.commands and records, "zeros, and the record")
    assert [(entry.robot, entry.issued, entry.cleared) for entry in records[-1].stops] == [("a", 1, 0)]
    os.kill(agent, signal.SIGCONT)
    ros.wait_for(lambda: bench.state() == State.STOPPED, "the agent to learn of it")
    assert not any(command.twist.linear.x for command in bench.commands)
