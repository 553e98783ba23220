"""Logs name the hardware that is wrong, and real ranges place the robots or leave them unplaced."""

import csv
import math
import shutil

import numpy as np
import pytest
import yaml
from faulty import LAB, fault, sections_of
from log_support import command_json, simulated_tables, write_csv
from support import DATA, needs_data, scenario_of

from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.cli.main import main
from relfc_ros.logs.opening import open_log
from relfc_ros.logs.simulation_bag import record_simulation
from relfc_ros.scenario.resolve import load_scenario

slow = pytest.mark.slow
CAMERAS = {
    "sensor.frame": "common",
    "sensor.mount": None,
    "control.drive": "holonomic",
    "safety.checks": False,
}
CAMERAS |= {"simulation.duration": 20, "sensor.range_sigma": 0.03}


def camera_log(folder, changes, has_truth, scale=1.0):
    tables = simulated_tables(scenario_of(**sections_of(LAB, CAMERAS | changes)))
    for row in tables["measurements"][1:]:
        row[3] *= scale
    return write_csv(folder, **{name: rows for name, rows in tables.items() if has_truth or name != "truth"})


@pytest.mark.parametrize("has_truth", [True, False])
def test_calibrate_names_a_wrong_tag_size(tmp_path, capsys, has_truth):
    log = camera_log(tmp_path, fault("range_scale", "r2", size=1.15), has_truth)
    (suspect,) = command_json(capsys, "calibrate", log)["suspects"]
    assert suspect.startswith("r2's ranges") and "tag size" in suspect
    assert main(["calibrate", str(log)]) == 0
    printed = capsys.readouterr().out
    assert "# r2:\n#   speed error" in printed and set(yaml.safe_load(printed)) == {"sensor", "disturbance"}


def test_the_truth_shows_a_tag_size_that_is_wrong_for_all(tmp_path, capsys):
    (suspect,) = command_json(capsys, "calibrate", camera_log(tmp_path, {}, True, scale=0.8))["suspects"]
    assert suspect.startswith("All ranges are off by -20%")


@pytest.mark.parametrize("has_truth", [True, False])
def test_typical_hardware_has_no_suspect(tmp_path, capsys, has_truth):
    log = camera_log(tmp_path, {"simulation.hardware": "typical"}, has_truth)
    assert command_json(capsys, "calibrate", log)["suspects"] == []


@pytest.mark.parametrize(
    ("biases", "named"), [((0.3, 0.8, 0.8), ["r3"]), ((0.3, 0.3, 0.8), []), ((0.1, 0.4, 0.2), [])]
)
def test_a_radio_is_named_if_all_its_pairs_read_long(tmp_path, capsys, biases, named):
    random, places = np.random.default_rng(0), {"r1": (0, 0), "r2": (3, 0), "r3": (1, 3)}
    times, pairs = np.arange(0, 10, 0.1), [("r1", "r2"), ("r1", "r3"), ("r2", "r3")]
    ranges = [
        [time, a, b, math.dist(places[a], places[b]) + bias + 0.1 * random.normal()]
        for time in times
        for (a, b), bias in zip(pairs, biases)
    ]
    truth = [[time, name, *place] for time in times for name, place in places.items()]
    write_csv(
        tmp_path,
        measurements=[["time", "agent", "neighbour", "range"], *ranges],
        truth=[["time", "agent", "x", "y"], *truth],
    )
    for command, key in (("calibrate", "suspects"), ("analyze", "findings")):
        assert [text[:2] for text in command_json(capsys, command, tmp_path)[key] if "radio" in text] == named


@slow
def test_a_bag_of_a_cold_start_with_a_restart_is_placed_and_reported(tmp_path, capsys):
    changes = fault("restart", at=25) | {"simulation.duration": 55, "sensor.tag": [0.1, 0, 0.3]}
    record_simulation(load_scenario("cold_start", changes), tmp_path / "bag")
    words = ["--score-from", 45, "--report", tmp_path / "report.html"]
    figures = command_json(capsys, "analyze", tmp_path / "bag", *words)["estimators"]["nrkf"]
    assert figures["rmse"] < 0.3 and figures["unplaced"] == 0
    biases = [each for each in figures["learned"] if each["name"] == "range bias"]
    assert len(biases) == 6 and all(-0.1 < each["value"] < 0.6 for each in biases)
    assert "r1 and r2" in (tmp_path / "report.html").read_text().partition("Learned errors")[2]


def tiers(folder, end=math.inf, lasting=0.0, seed=0, seconds=1.5):
    """The real log until `end`. With `lasting`, in m, its ranges get back what was cleaned away.

    In that lab's raw bag the lasting errors are 0.03 to 0.15 m, and last for about a second.
    """
    shutil.copytree(DATA / "tiers5_first", folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tables = {}
    for name in ("measurements", "odometry", "truth"):
        header, *rows = csv.reader((folder / f"{name}.csv").read_text().splitlines())
        tables[name] = [header, *(row for row in rows if float(row[0]) < end)]
    random, errors = np.random.default_rng(seed), {}
    for row in tables["measurements"][1:] if lasting else ():
        time, pair = float(row[0]), frozenset(row[1:3])
        bias, error, last = errors.get(pair) or (
            random.uniform(0.3, 0.5) + 0.4 * ("r3" in pair),
            0,
            -math.inf,
        )
        kept = math.exp((last - time) / seconds)
        error = kept * error + lasting * math.sqrt(1 - kept**2) * random.normal()
        errors[pair], row[3] = (bias, error, time), float(row[3]) + bias + error
    return write_csv(folder, **tables)


def moving_robots_figures(folder):
    """The RMSE from 30 s on and the share that is not placed, without what the parked r4 sees."""
    with open_log([folder]) as log:
        evaluation = Evaluation(log, ["nrkf"], 30).run()
    scores, edges = evaluation.scores["nrkf"], evaluation.statistics.edges
    errors = [
        scores.summary(slice(edge, edge + 1))["rmse"]
        for (observer, _), edge in edges.items()
        if observer != 3
    ]
    return math.sqrt(np.mean(np.square(errors))), (scores.unplaced_share - 0.2) / 0.8


@needs_data
@slow
@pytest.mark.parametrize(("lasting", "draws"), [(0.0, 1), (0.1, 3)])
def test_the_tiers_robots_are_placed_from_nothing(tmp_path, lasting, draws):
    logs = [tiers(tmp_path / str(seed), lasting=lasting, seed=seed) for seed in range(draws)]
    error, unplaced = np.mean([moving_robots_figures(log) for log in logs], axis=0)
    assert error < 0.3 and unplaced < 0.05


@needs_data
def test_a_stretch_that_cannot_decide_leaves_them_unplaced(tmp_path, capsys):
    found = command_json(capsys, "analyze", tiers(tmp_path, end=6))
    assert found["estimators"]["nrkf"]["unplaced"] == 1
    assert "r1 has not placed r2, r3, r4, r5" in found["findings"][1]
