"""A user's classes in the ROS nodes, which start in another folder than the one that holds them."""

import pytest
from lone_robot import CONTROL, Bench, lone_scenario
from own_classes import own_line, save_module
from support import relfc, relfc_json, scenario_file

from relfc_ros.agent.broadcast import State

pytestmark = pytest.mark.ros


def test_lockstep_equals_simulate_with_no_shared_heading(tmp_path):
    module = save_module(tmp_path)
    path = scenario_file(
        tmp_path,
        control={"law": f"{module}:Damped", "drive": "differential", "rate": 10},
        estimator={"kind": f"{module}:Smoother"},
        sensor={"kind": "range_bearing", "frame": "body"},
        heading={"shared": False},
        link={"loss": 0.2, "jitter": 0.1},
        simulation={"duration": 15, "hardware": "typical"},
    )
    live = relfc_json("up", path, "--lockstep", "--no-viz", "--agents-per-process", 2)["estimators"]
    ((name, figures),) = relfc_json("simulate", path)["estimators"].items()
    assert live[name] == pytest.approx(figures, rel=1e-9, abs=0) and figures["formation_error"] < 0.2


@pytest.mark.parametrize("mode", [["--lockstep"], pytest.param([], marks=pytest.mark.slow)], ids=str)
def test_a_simulated_swarm_ends_with_one_error(tmp_path, mode):
    module = save_module(tmp_path)
    finished = relfc("up", scenario_file(tmp_path, control={"law": f"{module}:Tiring"}), "--no-viz", *mode)
    assert finished.returncode == 1 and "Traceback" not in finished.stderr and not finished.stdout
    assert finished.stderr.count("ZeroDivisionError") == 1
    assert finished.stderr.endswith(own_line(tmp_path, module, "1 / int") + "\n")


def test_a_robot_does_not_start_with_a_class_that_is_not_there(tmp_path):
    finished = relfc("up", lone_scenario(tmp_path, {"law": "not_here_at_all:Mine"}), "--robot", "a")
    assert finished.returncode == 2 and "there is no module not_here_at_all" in finished.stderr


@pytest.mark.wall_clock
def test_a_physical_robot_stops_and_stays_until_it_is_armed_again(ros, start, tmp_path):
    module = save_module(tmp_path)
    up = start("up", lone_scenario(tmp_path, CONTROL | {"law": f"{module}:Tiring"}), "--robot", "a")
    bench = Bench(ros)
    bench.arm()
    ros.wait_for(lambda: bench.state() == State.FAULT and not bench.is_moving(), "the stop")
    line = own_line(tmp_path, module, "1 / int")
    ros.wait_for(lambda: line in up.stderr, "the error")
    assert up.stderr.count(line) == 1 and "Traceback" not in up.stderr
    assert bench.state() == State.FAULT and not bench.is_moving() and up.process.poll() is None
