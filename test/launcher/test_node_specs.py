"""The list of nodes that `relfc up` and the launch files share. It needs no ROS."""

import subprocess
import sys

import pytest
from support import relfc, scenario_of

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.errors import InputError, RunError
from relfc_ros.launcher import messages
from relfc_ros.launcher.node_specs import new_bag_path, robot_nodes, swarm_nodes
from relfc_ros.scenario.resolve import load_scenario


def agents(nodes):
    return [node for node in nodes if node.executable == "formation_agent"]


def test_each_robot_is_a_process_in_its_namespace_with_only_its_own_part():
    scenario = load_scenario("demo")
    nodes = swarm_nodes(scenario)
    assert [node.executable for node in nodes] == ["formation_agent"] * 10 + [
        "swarm_sim",
        "formation_planner",
        "swarm_viz",
    ]
    for name, node in zip(scenario.names, nodes):
        plan = AgentPlan.from_json(node.parameters["plan"])
        assert (node.namespace, plan.name) == (name, name)
        assert set(plan.neighbours) == set(scenario.design.graph[name])
        assert "resolved" not in node.parameters


def test_many_agents_can_share_a_process():
    nodes = agents(swarm_nodes(load_scenario("demo"), agents_per_process=4))
    assert [1 + len(node.parameters["other_plans"]) for node in nodes] == [4, 4, 2]
    assert len(agents(swarm_nodes(scenario_of({"shape": "grid", "count": 50})))) <= 24


def test_a_physical_robot_is_neither_armed_nor_simulated():
    node, watchdog = robot_nodes(load_scenario("turtlebots"), "r3")
    assert (watchdog.executable, watchdog.namespace) == ("watchdog", "r3")
    assert (node.namespace, list(node.parameters)) == ("r3", ["plan", "wait_for_watchdog"])
    assert node.parameters["wait_for_watchdog"]
    with pytest.raises(InputError, match="'r33' is not an agent"):
        robot_nodes(load_scenario("turtlebots"), "r33")


def test_no_robot_runs_the_central_filter():
    finished = relfc("up", "--estimator", "crkf")
    assert finished.returncode == 2
    assert "centralised" in finished.stderr


def test_a_recording_never_overwrites(tmp_path):
    with pytest.raises(InputError, match="exists already"):
        new_bag_path(str(tmp_path))


def test_without_ros_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(RunError, match=r'pip install ".\[ros\]"'):
        messages.require_ros()


@pytest.mark.ros
@pytest.mark.parametrize(("missing", "remedy"), [("compiler", "build-essential"), ("headers", "-dev")])
def test_a_missing_build_tool_is_named(monkeypatch, tmp_path, missing, remedy):
    pytest.importorskip("ros_wheels_bootstrapper", reason="only the ROS wheels build the messages")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    if missing == "compiler":
        monkeypatch.setenv("CC", "no-such-compiler")
    else:
        monkeypatch.setattr("sysconfig.get_paths", lambda: {"include": str(tmp_path)})
    with pytest.raises(RunError, match=remedy):
        messages.generated_folder("relfc_ros")


def test_help_imports_nothing_heavy(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    finished = relfc("--help")
    assert "simulate" in finished.stdout
    assert "argparse" in finished.stderr
    assert not any(name in finished.stderr for name in ("scipy", "matplotlib", "rclpy", "numpy"))


def test_a_robot_needs_no_library_for_plots_bags_or_solvers():
    script = (
        "import sys, relfc_ros.cli.up, relfc_ros.agent.io.wire, relfc_ros.simulation.robot\n"
        "from relfc_ros.scenario.resolve import load_scenario\n"
        "relfc_ros.launcher.node_specs.robot_nodes(load_scenario('demo'), 'r1')\n"
        "print(*{'cvxpy', 'loky', 'matplotlib', 'mcap', 'rosbags', 'tqdm'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
