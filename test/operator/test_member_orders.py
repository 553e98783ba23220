"""relfc leave, join and follow, against real agents."""

import pytest
from lab import TRIANGLE, Lab
from live import state_of
from support import relfc, scenario_file

from relfc_ros.agent.broadcast import State

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]

WITH_A_SPARE = TRIANGLE | {"spares": ["d"]}


def assert_falls_silent(ros, name, commands):
    """It has sent its last zeros when ten of its steps go by with no command."""
    from relfc_ros.msg import ControlInput

    steps = ros.collect(ControlInput, f"/{name}/control_input")
    ros.wait_for(lambda: len(steps) > 8, "its last zeros")
    count = len(commands)
    ros.wait_for(lambda: len(steps) > 18, "ten more steps")
    assert len(commands) == count and not commands[-1].twist.linear.x


@pytest.mark.slow
def test_a_spare_that_is_switched_off_holds_up_no_order_and_a_followed_robot_is_left_alone(
    ros, start, tmp_path
):
    lab = Lab(ros, start, tmp_path, WITH_A_SPARE)
    commands = {name: lab.robot(name) for name in "abc"}
    status, printed, said = lab.run("arm", lab.path, "--timeout", 60)
    assert (status, printed) == (0, "Armed: a, b, c\n") and "not armed: d" in said
    status, _, said = lab.run("follow", lab.path, "d")
    assert status == 1 and "d is not in the formation" in said
    status, _, said = lab.run("follow", lab.path, "b")
    assert status == 0 and "does not reach whatever drives b" in said
    assert_falls_silent(ros, "b", commands["b"])
    count = len(commands["b"])
    assert lab.run("follow", lab.path, "--off")[0] == 0
    ros.wait_for(lambda: len(commands["b"]) > count + 6, "its agent to command again")
    status, _, said = lab.run("join", lab.path, "d", "--timeout", 3)
    assert status == 1 and "d (silent)" in said
    status, printed, _ = lab.run("leave", lab.path, "d", "--timeout", 3)
    assert (status, printed) == (0, "The others go on without d.\n")
    assert lab.run("follow", lab.path, "a")[0] == 0
    status, printed, said = lab.run("stop", lab.path, "--timeout", 60)
    assert (status, printed) == (0, "Stopped: a, b, c\n") and "a is followed" in said


@pytest.mark.slow
def test_an_order_to_join_that_was_left_running_does_not_arm_a_robot_that_starts(ros, start, tmp_path):
    from std_msgs.msg import String

    from relfc_ros.msg import ControlInput

    lab = Lab(ros, start, tmp_path, WITH_A_SPARE)
    for name in "abc":
        lab.robot(name)
    assert lab.run("arm", lab.path, "--timeout", 60)[0] == 0
    steps = ros.collect(ControlInput, "/a/control_input")
    lab.stream(String, "/formation/join", lambda: String(data="d"))
    ros.wait_for(lambda: len(steps) > 15, "the order to have run for a while")
    lab.robot("d")
    own, state = ros.collect(ControlInput, "/d/control_input"), state_of(ros, "d")
    ros.wait_for(lambda: len(own) > 20, "its steps")
    assert {step.state for step in own} == {State.DISARMED} and list(own[-1].calls.counts) == [2]
    assert lab.run("join", lab.path, "d", "--timeout", 60)[0] == 0
    ros.wait_for(lambda: state() == State.WAITING, "it to wait for a free place")


@pytest.mark.slow
def test_a_manoeuvre_lets_two_spares_join_at_once(ros, start, tmp_path):
    pair = {"agents": ["a", "b"], "shape": "line", "spares": ["c", "d"]}
    lab = Lab(ros, start, tmp_path, pair, manoeuvre=[{"at": 0.5, "join": "c"}, {"at": 0.5, "join": "d"}])
    for name in "abcd":
        lab.robot(name)
    states = [state_of(ros, name) for name in "cd"]
    assert lab.run("arm", lab.path, "--timeout", 60)[0] == lab.run("steer", lab.path, "--timeout", 60)[0] == 0
    ros.wait_for(
        lambda: all(state() not in (None, State.DISARMED) for state in states), "both to be armed", 60
    )


@pytest.mark.parametrize(
    ("words", "reason"),
    [(["join", "e"], "formation.spares"), (["leave", "none"], "has no robot"), (["follow"], "--off")],
)
def test_an_order_for_no_robot_of_the_scenario_is_refused(tmp_path, words, reason):
    finished = relfc(words[0], scenario_file(tmp_path, WITH_A_SPARE), *words[1:])
    assert finished.returncode == 2 and reason in finished.stderr
