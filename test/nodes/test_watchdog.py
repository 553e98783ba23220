"""The watchdog, before a base that has no timeout: it keeps to the last command that it got."""

import os
import signal
import time

import pytest
from live import agent_id, is_running
from lone_robot import Bench, lone_scenario

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.io.wire import seconds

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


def assert_stands_since(bench, moment):
    """An agent that was frozen in the middle of a step still sends that step's command, and then a zero."""
    bench.ros.wait_for(lambda: bench.commands and not bench.is_moving(), "a zero")
    assert not any(each.twist.linear.x for each in bench.commands if seconds(each.header.stamp) > moment)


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
    hung = time.time()
    ros.wait_for(lambda: time.time() > hung + 2.5, "a long hang")
    os.kill(agent, signal.SIGCONT)
    ros.wait_for(lambda: bench.state() == State.DISARMED, "the agent to wake")
    assert_stands_since(bench, hung)
    assert "The agent has fallen silent" in up.stderr


def test_after_a_short_hang_the_robot_waits_for_any_stop_and_then_drives_on(ros, robot):
    _, bench, agent = robot
    bench.time_to_stop(agent, signal.SIGSTOP)
    stood = time.time()
    ros.wait_for(lambda: time.time() > stood + 0.3, "a hang that outlasts a command")
    woke = time.time()
    os.kill(agent, signal.SIGCONT)

    def moves():
        stamps = [seconds(command.header.stamp) for command in bench.commands if command.twist.linear.x]
        return [stamp for stamp in stamps if stamp > stood]

    assert ros.wait_for(moves, "it to drive on")[0] > woke + 0.5


def test_it_obeys_a_stop_by_itself_and_passes_it_on(ros, robot):
    from std_msgs.msg import Bool

    from relfc_ros.msg import Stops

    _, bench, agent = robot
    stop, records = ros.publisher(Bool, "/formation/stop", 2), ros.collect(Stops, "/formation/stops")
    bench.time_to_stop(agent, signal.SIGSTOP)
    # The hang stays too short to disarm the agent, which must then stand until it learns of the stop.
    ros.wait_for(lambda: time.time() > seconds(bench.commands[-1].header.stamp) + 0.3, "the zeros to end")
    bench.commands.clear()
    stopped = time.time()
    stop.publish(Bool(data=True))
    ros.wait_for(lambda: bench.commands and records, "zeros, and the record")
    assert [(entry.robot, entry.issued, entry.cleared) for entry in records[-1].stops] == [("a", 1, 0)]
    os.kill(agent, signal.SIGCONT)
    ros.wait_for(lambda: bench.state() == State.STOPPED, "the agent to learn of it")
    assert_stands_since(bench, stopped)


def test_an_agent_that_is_to_be_watched_stands_until_it_is_and_says_why(ros, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.parameter import Parameter

    from relfc_ros.nodes.formation_agent import FormationAgent
    from relfc_ros.nodes.support.watchdog_link import watch_announcer
    from relfc_ros.nodes.watchdog import Watchdog

    def add(kind, **values):
        values["scenario"] = str(lone_scenario(tmp_path, sensor_timeout=60))
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        ros.add(kind(namespace="a", parameter_overrides=overrides))

    watch_announcer(ros.node, "a")(1234)  # as a watchdog did that heard an earlier agent
    add(FormationAgent, armed=True, wait_for_watchdog=True)
    bench, reports = Bench(ros), ros.collect(DiagnosticArray, "/diagnostics")
    ros.wait_for(lambda: bench.state() == State.DISARMED and reports, "a step, and a report")
    assert reports[-1].status[0].message.startswith("disarmed; its watchdog has not heard it yet")
    assert not any(command.twist.linear.x for command in bench.commands)
    add(Watchdog)
    ros.wait_for(bench.is_moving, "it to move")
