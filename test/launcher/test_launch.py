"""The launch files under the real `ros2 launch`, in a sourced colcon workspace."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest
import yaml
from live import state_of
from log_support import evaluated
from lone_robot import CONTROL, PAIR, Bench, lone_scenario
from own_classes import save_module
from support import scenario_file, scenario_of, wait_for

from relfc_ros.agent.broadcast import State
from relfc_ros.errors import PIP_LINE
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.logs.simulation_bag import record_simulation

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]
LAUNCH = ["ros2", "launch", "relfc_ros"]


@pytest.fixture(autouse=True)
def workspace():
    if not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")):
        pytest.skip("launch_ros and the ros2 command are not installed; PyPI has neither")
    if subprocess.run(["ros2", "pkg", "prefix", "relfc_ros"], capture_output=True, check=False).returncode:
        pytest.skip("relfc_ros is not in a sourced colcon workspace")


@pytest.fixture
def start(start):
    """Ends each launch with Ctrl-C, since after SIGTERM `ros2 launch` leaves its nodes running."""
    launches = []

    def start_launch(*arguments, **options):
        launches.append(start(*arguments, **options))
        return launches[-1]

    yield start_launch
    for launch in launches:
        launch.process.send_signal(signal.SIGINT)
        launch.finish()


@pytest.mark.slow
def test_the_demo_forms_under_launch(start):
    launch = start("swarm.launch.py", "scenario:=demo", "estimator:=jrkf", "duration:=20", prefix=LAUNCH)
    assert launch.finish() == 0
    assert len(re.findall(r"formation_agent-\d+\]: process started", launch.stdout)) == 10
    assert float(re.search(r"formation_error ([\d.]+)", launch.stdout)[1]) < 0.1
    assert "process has died" not in launch.stdout


def test_a_users_classes_are_found_beside_the_scenario(start, tmp_path):
    (folder := tmp_path / "my lab: é #1").mkdir()
    module = save_module(folder)
    scenario = scenario_file(folder, control={"law": f"{module}:Damped", "max_speed": 1})
    words = f"scenario:={scenario}", f"estimator:={module}:Smoother", "duration:=10", "lockstep:=true"
    launch = start("swarm.launch.py", *words, prefix=LAUNCH)
    assert launch.finish() == 0 and "process has died" not in launch.stdout
    assert float(re.search(r"formation_error ([\d.]+)", launch.stdout)[1]) < 0.1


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


def test_a_missing_library_is_named_with_its_command(start, tmp_path):
    hide = "import sys; sys.modules['mcap'] = None; from ros2cli.cli import main; sys.exit(main())"
    prefix = [sys.executable, "-c", hide, *LAUNCH[1:]]
    launch = start("robot.launch.py", "scenario:=demo", "name:=r1", f"record:={tmp_path}/bag", prefix=prefix)
    assert launch.finish() != 0
    assert PIP_LINE in launch.stdout + launch.stderr and "process started" not in launch.stdout


def test_the_arguments_are_listed(start):
    launch = start("robot.launch.py", "--show-args", prefix=LAUNCH)
    assert launch.finish() == 0
    assert re.findall(r"'(\w+)':", launch.stdout) == [
        "scenario",
        "name",
        "estimator",
        "record",
        "use_sim_time",
    ]


@pytest.fixture
def bag(tmp_path):
    record_simulation(scenario_of(PAIR, control=CONTROL, simulation={"duration": 4}), tmp_path / "run")
    return tmp_path / "run"


def assert_replayed(launch):
    assert launch.finish() == 0
    assert float(re.search(r"rmse ([\d.]+)", launch.stdout)[1]) < 0.05
    assert "process has died" not in launch.stdout


def test_a_bag_is_replayed_from_a_later_start(start, bag):
    assert_replayed(start("replay.launch.py", f"log:={bag}", "rate:=4", "start:=1", prefix=LAUNCH))


@pytest.fixture
def include(start, tmp_path, monkeypatch):
    """`include(file, namespace, **arguments)` launches a user's file that includes one of ours.

    Its own process comes after ours, and prints what it has been left with.
    """
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")

    def include(file, namespace="", **arguments):
        ours = {
            "include": {
                "file": f"$(find-pkg-share relfc_ros)/launch/{file}",
                "arg": [{"name": name, "value": str(value)} for name, value in arguments.items()],
            }
        }
        pushed = {"group": [{"push_ros_namespace": {"namespace": namespace}}, ours]}
        later = [
            {"arg": {"name": "estimator", "default": "theirs"}},
            {"executable": {"cmd": "env ESTIMATOR=$(var estimator)", "name": "own", "output": "screen"}},
        ]
        path = tmp_path / f"{namespace.replace('/', '_')}user.launch.yaml"
        path.write_text(yaml.safe_dump({"launch": [pushed if namespace else ours, *later]}))
        return start(path, prefix=LAUNCH[:2])

    return include


def assert_untouched(launch):
    """The including file's process has the environment that the test has, and its own argument."""
    wait_for(lambda: re.search(r"\[own-\d+\]: process has finished", launch.stdout), "the user's process")
    found = dict(re.findall(r"^\[own-\d+\] (\w+)=(.*)$", launch.stdout, re.MULTILINE))
    for name in (*confined_environment(), "RELFC_NAMESPACE"):
        assert found.get(name) == os.environ.get(name), name
    assert found["ESTIMATOR"] == "theirs"


def topics_until_the_end(ros, *launches):
    """Every topic that was on the network while they ran, but for those that no namespace moves."""
    seen = set()

    def have_ended():
        seen.update(name for name, _ in ros.node.get_topic_names_and_types())
        return all(launch.process.poll() is not None for launch in launches)

    ros.wait_for(have_ended, "the end of the launch")
    return seen - {"/rosout", "/parameter_events", "/tf"}


@pytest.mark.parametrize("namespace", ["", "/lab/fleet"])
def test_an_included_swarm_runs_and_records_every_step(ros, include, tmp_path, namespace):
    scenario, bag = scenario_file(tmp_path), tmp_path / "bag"
    options = {"duration": 3, "lockstep": "true", "agents_per_process": 2, "record": bag}
    launch = include("swarm.launch.py", namespace, scenario=scenario, **options)
    seen = topics_until_the_end(ros, launch)
    assert launch.finish() == 0 and "process has died" not in launch.stdout
    assert {f"{namespace}/d/cmd_vel", f"{namespace}/formation/stop"} <= seen
    assert all(topic.startswith(f"{namespace}/") for topic in seen)
    assert [rhythm.count for rhythm in evaluated(bag).statistics.inputs] == [60] * 4
    assert_untouched(launch)


def test_two_swarms_of_the_same_names_run_side_by_side(include, tmp_path):
    scenario = scenario_file(tmp_path, PAIR, control={"law": "displacement"})
    launches = [include("swarm.launch.py", name, scenario=scenario, duration=8) for name in ("red", "blue")]
    for launch in launches:
        assert launch.finish() == 0
        assert float(re.search(r"formation_error ([\d.]+)", launch.stdout)[1]) < 0.1


@pytest.mark.parametrize("namespace", ["", "/fleet"])
def test_an_included_replay_is_scored(ros, include, bag, namespace):
    launch = include("replay.launch.py", namespace, log=bag)
    seen = topics_until_the_end(ros, launch)
    assert f"{namespace}/replay/a/estimates" in seen
    assert all(topic.startswith((f"{namespace}/replay/", f"{namespace}/swarm/markers")) for topic in seen)
    assert_replayed(launch)
    assert_untouched(launch)


@pytest.mark.parametrize(
    ("pushed", "robot"), [("", "/a"), ("a", "/a"), ("fleet", "/fleet/a"), ("fleet/a", "/fleet/a")]
)
def test_an_included_robot_takes_a_pushed_namespace_as_its_own_or_its_swarms(
    ros, include, tmp_path, pushed, robot
):
    launch = include("robot.launch.py", pushed, scenario=lone_scenario(tmp_path), name="a")
    state = state_of(ros, robot[1:])
    ros.wait_for(lambda: state() == State.DISARMED and "is being watched" in launch.stdout, "both nodes")
    nodes = {("formation_agent", robot), ("watchdog", robot)}
    ros.wait_for(lambda: nodes <= set(ros.node.get_node_names_and_namespaces()), "their names")
    ros.wait_for(lambda: ros.node.count_publishers(f"{robot}/cmd_vel") == 2, "their commands")
    assert_untouched(launch)
    launch.process.send_signal(signal.SIGINT)
    assert launch.finish() == 0


def test_without_gazebo_its_launch_says_what_is_missing(start):
    if shutil.which("gz"):
        pytest.skip("Gazebo is installed")
    launch = start("gazebo.launch.py", "scenario:=flat", prefix=LAUNCH)
    assert launch.finish() == 1 and "Not installed: gz" in launch.stdout + launch.stderr
