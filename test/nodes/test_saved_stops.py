"""A stop outlives the robot's processes, and an arm that is left repeating does not start them again."""

import os
import signal
from pathlib import Path

import pytest
from live import is_running
from lone_robot import Bench, lone_scenario

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.swarm.stops import StopRecord
from relfc_ros.errors import InputError
from relfc_ros.nodes.support.saved_stops import SavedStops


def saved():
    return list(Path(os.environ["ROS_HOME"]).glob("relfc/**/*.json"))


def restored(robot="a", namespace="", report=pytest.fail):
    record, file = StopRecord(robot, 7), SavedStops(namespace, robot, report)
    file.restore(record)
    return record, file


def test_a_stop_is_kept_for_that_robot_alone_and_until_it_is_cleared():
    record, file = restored()
    record.obey(True, 0.0)
    file.save(record)
    assert not restored("b")[0].is_latched and not restored(namespace="/other")[0].is_latched
    record, file = restored()
    assert record.is_latched
    record.obey(False, 1.0)
    file.save(record)
    assert not restored()[0].is_latched and not saved()


@pytest.mark.parametrize(
    "content", [b"", b"[]", b'[["a", 1, 2', b'[["a", -1, 1, 0]]', b"{}", b"\xff\0", b"3"]
)
def test_a_damaged_file_counts_as_a_stop(content):
    record, file = restored()
    record.obey(True, 0.0)
    file.save(record)
    saved()[0].write_bytes(content)
    errors = []
    assert restored(report=errors.append)[0].is_latched and "relfc stop --clear" in errors[0]


def test_a_robot_that_could_not_save_a_stop_does_not_start(monkeypatch):
    monkeypatch.setenv("ROS_HOME", __file__)
    with pytest.raises(InputError, match="Set ROS_HOME"):
        restored()


@pytest.mark.ros
def test_after_a_loss_of_power_the_robot_is_still_stopped_and_an_old_arm_does_not_count(ros, start, tmp_path):
    from std_msgs.msg import Bool

    path = lone_scenario(tmp_path, sensor_timeout=60)
    up, bench = start("up", path, "--robot", "a"), Bench(ros)
    bench.drive_with_watchdog(up)
    ros.publisher(Bool, "/formation/stop", 2).publish(Bool(data=True))
    ros.wait_for(lambda: bench.state() == State.STOPPED and saved(), "the stop to be saved")
    arm = ros.publisher(Bool, "/formation/arm")
    ros.node.create_timer(0.2, lambda: arm.publish(Bool(data=True)))
    arms = ros.collect(Bool, "/formation/arm")
    ros.wait_for(lambda: len(arms) > 10, "the arm to repeat")
    ids = [*up.children(), up.process.pid]
    for pid in ids:
        os.kill(pid, signal.SIGKILL)
    ros.wait_for(lambda: not any(map(is_running, ids)), "all to end")
    bench.commands.clear()
    up = start("up", path, "--robot", "a")
    ros.wait_for(lambda: "is being watched" in up.stdout + up.stderr and bench.commands, "the new agent")
    assert bench.state() == State.STOPPED

    clear = start("stop", "--clear", "--timeout", 60)
    ros.wait_for(lambda: clear.process.poll() == 0, "the command to end")
    ros.wait_for(lambda: bench.state() == State.DISARMED and not saved(), "the clear")
    arms.clear()
    ros.wait_for(lambda: len(arms) > 5, "the old arm to repeat")
    assert bench.state() == State.DISARMED and not any(each.twist.linear.x for each in bench.commands)
    start("arm", path, "--timeout", 60)
    ros.wait_for(bench.is_moving, "a new arm to count")
