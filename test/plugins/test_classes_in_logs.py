"""A user's estimator runs on a log when the user names it, and never because the log does."""

import os

import pytest
from log_support import simulated_tables, write_csv
from own_classes import LAB, own_line, save_module
from support import relfc, relfc_json, scenario_file, scenario_of

TELLTALE = f"import pathlib\npathlib.Path(__file__).with_name('imported').touch()\n{LAB}"
TRIO = {"agents": {"a": [0, 0], "b": [2, 0], "c": [1, 2]}, "edges": "all"}
NO_COMPASS = {"sensor": {"kind": "range_bearing", "frame": "body"}, "simulation": {"duration": 2}}


@pytest.fixture
def bag(tmp_path):
    """A bag of robots that ran a user's classes, and their module. That is within reach in every way."""
    module = save_module(tmp_path, TELLTALE)
    classes = {"control": {"law": f"{module}:Damped"}, "estimator": {"kind": f"{module}:Smoother"}}
    path = scenario_file(tmp_path, TRIO, "lab.yaml", **classes, **NO_COMPASS)
    assert relfc("simulate", path, "--record", tmp_path / "run").returncode == 0
    (tmp_path / "imported").unlink()
    return tmp_path / "run", module


def within_reach(folder):
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": f"{folder}:{os.environ.get('PYTHONPATH', '')}"}}


@pytest.mark.parametrize(
    "command",
    [
        ["analyze"],
        ["analyze", "--set", "estimator.gate=0.99"],
        ["analyze", "--estimators", "mle"],
        ["calibrate"],
        pytest.param(["replay", "--rate", "inf"], marks=[pytest.mark.ros, pytest.mark.slow]),
    ],
    ids=" ".join,
)
def test_a_bag_that_names_a_module_imports_nothing(tmp_path, bag, command):
    finished = relfc(*command, bag[0], **within_reach(tmp_path))
    assert finished.returncode == 0, finished.stderr
    assert f"names the estimator {bag[1]}:Smoother" in finished.stderr
    assert not (tmp_path / "imported").exists()


def test_a_csv_logs_own_scenario_imports_nothing_unless_it_is_named(tmp_path):
    log = write_csv(tmp_path / "log", **simulated_tables(scenario_of(TRIO, simulation={"duration": 1})))
    name = f"{save_module(log, TELLTALE)}:Smoother"
    path = scenario_file(log, TRIO, estimator={"kind": name})
    assert list(relfc_json("analyze", log, **within_reach(log))["estimators"]) == ["nrkf"]
    assert relfc("analyze", log, "--estimators", name).returncode == 2  # nor is its folder searched
    assert not (log / "imported").exists()
    assert list(relfc_json("analyze", log, "--scenario", path)["estimators"]) == [name]


@pytest.mark.parametrize("how", ["--estimators={}", "--set=estimator.kind={}", "--scenario=lab.yaml"])
def test_the_users_estimator_gives_on_its_bag_what_the_robots_had(tmp_path, bag, how):
    name = f"{bag[1]}:Smoother"
    found = relfc_json("analyze", bag[0], how.format(name), cwd=tmp_path)
    assert found["estimators"][name]["rmse"] == pytest.approx(found["recorded"]["rmse"], rel=0.02)
    assert found["estimators"][name]["difference"] < 0.02


def test_calibration_runs_neither_class_of_the_users_own_file(tmp_path, bag):
    assert "sensor" in relfc_json("calibrate", bag[0], "--scenario", tmp_path / "lab.yaml")
    assert not (tmp_path / "imported").exists()


def test_an_estimator_that_fails_on_a_log_is_shown_at_its_line(tmp_path, bag):
    finished = relfc("analyze", bag[0], "--estimators", f"{bag[1]}:Forgetful", cwd=tmp_path)
    assert finished.returncode == 1
    assert finished.stderr.splitlines() == [
        "relfc: Forgetful.update raised KeyError: 'gone'",
        f"  {own_line(tmp_path, bag[1], 'gone')}",
    ]


@pytest.mark.ros
@pytest.mark.slow
def test_a_replay_runs_the_users_estimator_as_analyze_does_and_fails_once(tmp_path, bag):
    name, replay = f"{bag[1]}:Smoother", ["replay", bag[0], "--rate", "inf", "--no-viz", "--estimator"]
    live = relfc_json(*replay, name, cwd=tmp_path)["estimators"][name]
    offline = relfc_json("analyze", bag[0], "--estimators", name, cwd=tmp_path)["estimators"][name]
    assert live == pytest.approx({key: offline[key] for key in live}, rel=1e-9)
    finished = relfc(*replay, f"{bag[1]}:Forgetful", cwd=tmp_path)
    assert finished.returncode == 1 and finished.stderr.count(own_line(tmp_path, bag[1], "gone")) == 1
