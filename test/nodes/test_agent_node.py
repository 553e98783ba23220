"""One formation_agent process as a physical robot runs it, with the test as its sensor and base."""

import math
import os
import signal
import sys

import pytest
from live import agent_id, state_of
from lone_robot import PAIR, PERIOD, Bench, lone_scenario
from support import scenario_file, wait_for

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.io.wire import seconds

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]

TIMEOUT = 0.5
NODE = [sys.executable, "-m", "relfc_ros.nodes.formation_agent", "--ros-args", "-r", "__ns:=/a"]


@pytest.fixture
def robot(ros, start, tmp_path, request):
    scenario = lone_scenario(tmp_path, sensor_timeout=getattr(request, "param", TIMEOUT))
    up = start("up", scenario, "--robot", "a")
    bench = Bench(ros)
    bench.arm()
    return up, bench


def test_it_stops_when_measurements_end_and_goes_on_when_they_return(ros, robot):
    _, bench = robot
    bench.timer.cancel()
    ros.wait_for(lambda: bench.state() == State.BLIND and not bench.is_moving(), "the stop")
    last_move = max(seconds(command.header.stamp) for command in bench.commands if command.twist.linear.x)
    # So the step after that one, a period later, commanded zero.
    assert last_move - seconds(bench.reading.header.stamp) <= TIMEOUT + PERIOD
    bench.timer.reset()
    ros.wait_for(bench.is_moving, "the recovery")


@pytest.mark.parametrize("robot", [60], indirect=True)  # so that nothing else can stop it
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_its_last_message_is_a_zero_command(ros, robot, how):
    up, bench = robot
    os.kill(agent_id(up, "a"), how)
    ros.wait_for(lambda: bench.state() == State.SHUTDOWN and not bench.is_moving(), "the last command")
    assert up.finish() == 1 and "formation_agent died: it ended with status 0" in up.stderr
    ros.wait_for(lambda: not ros.node.count_publishers("/a/cmd_vel"), "its end")
    assert not bench.is_moving()


def test_without_a_max_speed_it_gets_a_safe_one(ros, start, tmp_path):
    start("up", lone_scenario(tmp_path, {"law": "displacement"}), "--robot", "a")
    bench = Bench(ros)
    bench.arm()
    ros.wait_for(lambda: sum(command.twist.linear.x > 0 for command in bench.commands) > 5, "more commands")
    assert max(command.twist.linear.x for command in bench.commands) == pytest.approx(0.25)


@pytest.mark.parametrize("topic", ["/formation/arm", "/formation/stop"])
def test_once_it_is_not_armed_it_leaves_the_base_to_teleop(ros, robot, topic):
    from geometry_msgs.msg import TwistStamped
    from std_msgs.msg import Bool

    from relfc_ros.msg import ControlInput

    _, bench = robot
    steps = ros.collect(ControlInput, "/a/control_input")
    ros.publisher(Bool, topic, 1).publish(Bool(data=topic == "/formation/stop"))
    ros.wait_for(lambda: sum(step.state < State.BLIND for step in steps) > 30, "the zeros to end")
    assert not bench.is_moving()
    teleop, command = ros.publisher(TwistStamped, "/a/cmd_vel", 1), TwistStamped()
    command.twist.linear.x = -0.1
    ros.node.create_timer(PERIOD, lambda: teleop.publish(command))
    bench.commands.clear()
    steps.clear()
    ros.wait_for(lambda: len(steps) > 40 and bench.commands, "forty control steps")
    assert {each.twist.linear.x for each in bench.commands} == {-0.1}


@pytest.mark.slow
def test_bad_messages_and_a_flood_are_counted_and_do_not_starve_the_timer(ros, robot):
    from diagnostic_msgs.msg import DiagnosticArray

    from relfc_ros.msg import RelativeMeasurements

    up, bench = robot
    reports = ros.collect(DiagnosticArray, "/diagnostics")
    bad = RelativeMeasurements(neighbours=["b"], kinds=[0], values=[math.nan, 0.0, 0.0])
    first = len(bench.commands)

    def flood():
        for _ in range(200):
            bench.sensor.publish(bad)
        return len(bench.commands) > first + 60

    ros.wait_for(flood, "sixty control steps under the flood")

    def values():
        return {item.key: item.value for item in reports[-1].status[0].values} if reports else {}

    ros.wait_for(lambda: "dropped: NaN or huge value" in values(), "the count")
    assert {
        "state",
        "b sighting age",
        "rejected sightings",
        "innovation consistency",
        "loop overruns",
    } <= set(values())
    assert all(math.isfinite(command.twist.linear.x) for command in bench.commands)
    wait_for(lambda: "NaN or huge value" in up.stderr, "the warning")
    assert up.stderr.count("NaN or huge value") < 10
    ros.wait_for(bench.is_moving, "the recovery")


def test_it_follows_sim_time_through_a_loop_and_describes_its_parameters(ros, start, tmp_path):
    from rcl_interfaces.srv import DescribeParameters
    from rosgraph_msgs.msg import Clock

    from relfc_ros.nodes.support.running import stamp

    scenario = lone_scenario(tmp_path)
    start("-p", f"scenario:={scenario}", "-p", "use_sim_time:=true", prefix=NODE)
    bench, clock, now = Bench(ros), ros.publisher(Clock, "/clock", 1), [500.0]

    def tick():
        now[0] = round(now[0] + 0.01, 2)
        clock.publish(Clock(clock=stamp(now[0])))

    ros.node.create_timer(0.01, tick)
    bench.stamp = lambda: stamp(now[0])
    bench.arm()
    assert 500 < seconds(bench.commands[-1].header.stamp) < now[0] + 1e-6
    now[0] = 100.0
    ros.wait_for(
        lambda: seconds(bench.commands[-1].header.stamp) < 400 and bench.is_moving(), "the next loop"
    )

    client = ros.node.create_client(DescribeParameters, "/a/formation_agent/describe_parameters")
    ros.wait_for(client.service_is_ready, "the parameter service")
    answer = client.call_async(DescribeParameters.Request(names=["plan", "scenario", "armed", "lockstep"]))
    ros.wait_for(answer.done, "the descriptions")
    assert [bool(descriptor.description) for descriptor in answer.result().descriptors] == [True] * 4


def test_a_bad_parameter_gets_one_message(start):
    node = start("-p", "scenario:=nowhere.yaml", prefix=NODE)
    assert node.finish() == 2
    assert "nowhere.yaml: no such file" in node.stderr
    assert "Traceback" not in node.stderr


def test_an_agent_that_only_estimates_leaves_the_base_alone(ros, start, tmp_path):
    start("up", scenario_file(tmp_path, PAIR, control={"law": "none"}), "--robot", "a")
    state = state_of(ros, "a")
    ros.wait_for(lambda: state() is not None and ros.node.count_publishers("/a/estimates"), "the agent")
    assert not ros.node.count_publishers("/a/cmd_vel")
