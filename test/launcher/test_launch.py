"""The launch files under the real `ros2 launch`, in a sourced colcon workspace."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess

import pytest
from live import state_of
from lone_robot import Bench, lone_scenario
from support import relfc, scenario_file

from relfc_ros.agent.broadcast import State

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]
LAUNCH = ["ros2", "launch", "relfc_ros"]


@pytest.fixture(autouse=True)
def workspace():
    if not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")):
        pytest.skip("launch_ros and the ros2 command are not installed; PyPI has neither")
    if subprocess.run(["ros2", "pkg", "prefix", "relfc_ros"], capture_output=True, check=False).returncode:
        pytest.skip("relfc_ros is not in a sourced colcon workspace")


@pytest.mark.slow
def test_the_demo_forms_under_launch(start):
    launch = start("swarm.launch.py", "scenario:=demo", "estimator:=jrkf", "duration:=20", prefix=LAUNCH)
    assert launch.finish() == 0
    assert len(re.findall(r"formation_agent-\d+\]: process started", launch.stdout)) == 10
    assert float(re.search(r"formation_error ([\d.]+)", launch.stdout)[1]) < 0.1
    assert "process has died" not in launch.stdout


def test_a_robot_comes_up_disarmed_and_records(ros, start, tmp_path):
    from relfc_ros.logs.bags.reader import Bag

    scenario, bag = scenario_file(tmp_path), tmp_path / "bag"
    launch = start("robot.launch.py", f"scenario:={scenario}", "name:=c", f"record:={bag}", prefix=LAUNCH)
    state = state_of(ros, "c")
    ros.wait_for(lambda: state() == State.DISARMED and bag.exists(), "the agent and the recorder")
    launch.process.send_signal(signal.SIGINT)
    assert launch.finish() == 0
    with Bag(bag) as recorded:
        assert "/swarm/scenario" in recorded.topics


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_the_watchdog_stops_a_base_under_launch(ros, start, tmp_path, how):
    scenario = lone_scenario(tmp_path, sensor_timeout=60)
    launch = start("robot.launch.py", f"scenario:={scenario}", "name:=a", prefix=LAUNCH)
    bench = Bench(ros)
    bench.drive_with_watchdog(launch)
    agent = int(re.search(r"formation_agent-\d+\]: process started with pid \[(\d+)", launch.stdout)[1])
    try:
        assert bench.time_to_stop(agent, how) < 0.5
    finally:
        if how == signal.SIGSTOP:
            os.kill(agent, signal.SIGCONT)


def test_with_network_a_simulation_refuses_to_start_beside_a_real_robot(ros, start, tmp_path):
    scenario = scenario_file(tmp_path)
    start("robot.launch.py", f"scenario:={scenario}", "name:=c", prefix=LAUNCH)
    ros.wait_for(state_of(ros, "c"), "the agent")
    launch = start("swarm.launch.py", f"scenario:={scenario}", "network:=true", prefix=LAUNCH)
    assert launch.finish() != 0
    assert "a real robot called c" in launch.stdout + launch.stderr and "process started" not in launch.stdout


def test_a_bad_argument_is_named(start):
    launch = start("swarm.launch.py", "estimator:=kalman", prefix=LAUNCH)
    assert launch.finish() != 0
    assert "'kalman' cannot be used" in launch.stdout + launch.stderr


def test_a_bag_is_replayed_from_a_later_start(start, tmp_path):
    assert (
        relfc("simulate", scenario_file(tmp_path), "--duration", 4, "--record", tmp_path / "run").returncode
        == 0
    )
    if importlib.util.find_spec("ros2bag"):
        pytest.skip("ros2 bag play, which the launch file then uses, scores nothing")
    launch = start("replay.launch.py", f"log:={tmp_path / 'run'}", "rate:=4", "start:=1", prefix=LAUNCH)
    assert launch.finish() == 0
    assert float(re.search(r"rmse ([\d.]+)", launch.stdout)[1]) < 0.05
    assert "process has died" not in launch.stdout
