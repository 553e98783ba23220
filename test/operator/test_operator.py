"""relfc arm, stop and steer, against real agents."""

import signal

import pytest
from lab import Lab
from support import relfc

from relfc_ros.agent.broadcast import State

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]


def follow(lab, names):
    """A function that waits until these robots are all in one state."""
    from relfc_ros.msg import ControlInput

    inputs = [lab.ros.collect(ControlInput, f"/{name}/control_input") for name in names]
    return lambda state: lab.ros.wait_for(
        lambda: all(sent and sent[-1].state == state for sent in inputs), state.name
    )


def test_a_stop_holds_until_it_is_cleared_and_only_arming_moves_the_robots_again(ros, start, tmp_path):
    lab = Lab(ros, start, tmp_path)
    for name in "abc":
        lab.robot(name)
    reach = follow(lab, "abc")
    reach(State.DISARMED)
    assert lab.run("arm", lab.path)[:2] == (0, "Armed: a, b, c\n")
    reach(State.ACTIVE)
    assert lab.run("stop", lab.path)[:2] == (0, "Stopped: a, b, c\n")
    status, _, said = lab.run("arm", lab.path)
    assert status == 1 and "a (stopped)" in said and "relfc stop --clear" in said
    reach(State.STOPPED)
    assert lab.run("stop", lab.path, "--clear")[0] == 0
    reach(State.DISARMED)
    assert lab.run("arm", lab.path)[0] == 0
    assert lab.run("arm", lab.path, "--off")[:2] == (0, "Disarmed: a, b, c\n")
    reach(State.DISARMED)


def test_arming_that_waits_for_one_robot_does_not_undo_the_fault_of_another(ros):
    from relfc_ros.operator.arm_stop import Arm
    from relfc_ros.operator.operator_node import RollCall

    order, roll = Arm(), RollCall(None, "ab")
    for state, is_overruled in ((State.FAULT, False), (State.ACTIVE, False), (State.FAULT, True)):
        roll.states["a"] = state
        order.watch(roll)
        assert order.is_overruled == is_overruled


@pytest.mark.slow
def test_a_robot_that_does_not_confirm_is_named(ros, start, tmp_path):
    lab = Lab(ros, start, tmp_path)
    lab.robot("a")
    lab.robot("b")
    status, printed, said = lab.run("stop", lab.path, "--timeout", 4)
    assert (status, printed) == (1, "Stopped: a, b\n") and "c (silent)" in said


@pytest.mark.parametrize(("scenario", "expected"), [(None, 0), ("formation: [", 2)])
@pytest.mark.slow
def test_a_stop_needs_no_working_scenario(ros, start, tmp_path, scenario, expected):
    lab = Lab(ros, start, tmp_path)
    lab.robot("a")
    if scenario:
        lab.path.write_text(scenario)
    status, printed, said = lab.run("stop", *([lab.path] if scenario else []))
    assert (status, printed) == (expected, "Stopped: a\n")
    assert not scenario or "not valid YAML" in said
    follow(lab, "a")(State.STOPPED)


@pytest.mark.slow
def test_a_stop_that_reaches_nobody_fails():
    finished = relfc("stop", "--timeout", 0.5)
    assert finished.returncode == 1 and "found no robot in ROS domain" in finished.stderr


def steered_lab(ros, start, folder, manoeuvre):
    from geometry_msgs.msg import Twist

    lab = Lab(ros, start, folder, manoeuvre=manoeuvre, simulation={"duration": 1000})
    commands = [lab.robot(name) for name in "abc"]
    return lab, commands[0], ros.collect(Twist, "/formation/cmd_vel")


@pytest.mark.slow
def test_steer_plays_the_manoeuvre_to_armed_robots_and_ends_on_zero(ros, start, tmp_path):
    from std_msgs.msg import Float64

    moves = [{"at": 0, "velocity": [0.2, 0]}, {"at": 1.5, "velocity": [0, 0], "scale": 1.5}]
    lab, commands, twists = steered_lab(ros, start, tmp_path, moves)
    scales = ros.collect(Float64, "/formation/scale")
    status, _, said = lab.run("steer", lab.path)
    assert status == 1 and "no robot is armed" in said and not twists
    lab.run("arm", lab.path)
    assert lab.run("steer", lab.path)[0] == 0
    ros.wait_for(lambda: scales and twists[-1].linear.x == 0, "the last commands")
    assert [scale.data for scale in scales] == [1.5] and {twist.linear.x for twist in twists} == {0.2, 0}
    assert max(command.twist.linear.x for command in commands) > 0.1


@pytest.mark.slow
def test_ctrl_c_or_a_stop_ends_a_manoeuvre_with_a_zero_twist(ros, start, tmp_path):
    lab, _, twists = steered_lab(ros, start, tmp_path, [{"at": 0, "turn_rate": 0.1}])
    lab.run("arm", lab.path)
    endings = {
        130: lambda process: process.send_signal(signal.SIGINT),
        1: lambda _: lab.run("stop", lab.path),
    }
    for status, end in endings.items():
        steering = start("steer", lab.path)
        ros.wait_for(lambda: twists and twists[-1].angular.z == 0.1, "the turn")
        end(steering.process)
        assert lab.finish(steering)[0] == status
        ros.wait_for(lambda: twists[-1].angular.z == 0, "the zero")


@pytest.mark.slow
def test_robots_that_fall_silent_are_given_no_velocity_and_end_the_manoeuvre(ros, start, tmp_path):
    from geometry_msgs.msg import Twist

    moves = [{"at": 0, "turn_rate": 0.1}, {"at": 1000, "turn_rate": 0}]
    lab = Lab(ros, start, tmp_path, {"agents": {"a": [0, 0], "b": [2, 0]}}, manoeuvre=moves)
    agents, twists = [lab.agent(name) for name in "ab"], ros.collect(Twist, "/formation/cmd_vel")
    lab.run("arm", lab.path)
    steering = start("steer", lab.path, "--timeout", 3)
    ros.wait_for(lambda: twists or steering.process.poll(), "the turn")
    for timer in (timer for agent in agents for timer in agent.timers):
        timer.cancel()
    twists.clear()
    status, _, said = lab.finish(steering)
    assert status == 1 and "the robots fell silent" in said
    assert sum(twist.angular.z > 0 for twist in twists) < 25  # of the 70 that 3.5 s would hold


def test_steer_refuses_a_scenario_without_a_manoeuvre():
    finished = relfc("steer", "paper")
    assert finished.returncode == 2 and "no `manoeuvre`" in finished.stderr


def test_a_stop_that_comes_while_a_clear_is_repeating_stays(ros, start, tmp_path):
    from std_msgs.msg import Bool

    lab = Lab(ros, start, tmp_path)
    for name in "ab":  # c never answers, so the clear goes on to its timeout
        lab.robot(name)
    reach, stop = follow(lab, "ab"), ros.publisher(Bool, "/formation/stop", 2)
    stop.publish(Bool(data=True))
    reach(State.STOPPED)
    clear = start("stop", lab.path, "--clear", "--timeout", 6)
    reach(State.DISARMED)
    stop.publish(Bool(data=True))
    reach(State.STOPPED)
    assert clear.process.poll() is None
    status, _, said = lab.finish(clear)
    assert status == 1 and "A stop came after this command began" in said
    reach(State.STOPPED)


def test_the_bool_topic_still_stops_and_clears_and_tells_other_listeners_of_a_clear(ros, start, tmp_path):
    from std_msgs.msg import Bool

    lab = Lab(ros, start, tmp_path)
    for name in "abc":
        lab.robot(name)
    reach, stop = follow(lab, "abc"), ros.publisher(Bool, "/formation/stop", 3)
    for stopped in (True, False, True, False, True):
        stop.publish(Bool(data=stopped))
        reach(State.STOPPED if stopped else State.DISARMED)
    heard = ros.collect(Bool, "/formation/stop")
    assert lab.run("stop", lab.path, "--clear")[0] == 0
    ros.wait_for(lambda: heard, "the false")
    assert [message.data for message in heard] == [False]


def test_a_stop_passes_from_a_robot_of_another_scenario(ros, start, tmp_path):
    lab = Lab(ros, start, tmp_path)
    lab.robot("a")
    stranger = lab.agent("b", {"control.rate": 10})
    follow(lab, "a")(State.DISARMED)
    stranger._agent.stops.obey(True, 0.0)
    follow(lab, "a")(State.STOPPED)
    assert stranger._agent.inbox.dropped
