"""CSV logs through relfc analyze."""

import csv
import math
import random

import pytest
from log_support import command_json, evaluated, simulated_tables, write_csv
from support import DATA, needs_data, scenario_file, scenario_of

from relfc_ros.cli.main import main

SIGHTING = ["time", "agent", "neighbour", "x", "y"]


@pytest.fixture(scope="module")
def tables():
    return simulated_tables(scenario_of(simulation={"duration": 4}))


def test_the_error_of_a_held_input_is_as_worked_by_hand(tmp_path):
    # a sees b at (1, 0) once. b is told to move at 1 m/s, but moves at 0.9: errors of 0, 0.1 and 10 m.
    truth = [[time, name, x, 0] for time in (0, 1, 2, 101) for name, x in (("a", 0), ("b", 0.1 + 0.9 * time))]
    log = write_csv(
        tmp_path,
        measurements=[SIGHTING, [1, "a", "b", 1, 0]],
        inputs=[["time", "agent", "vx", "vy"], [0, "b", 1, 0]],
        truth=[["time", "agent", "x", "y"], *truth],
    )
    for scores in evaluated(log, estimators=["mle", "rkf", "jrkf", "nrkf", "crkf"]).scores.values():
        assert scores.summary()["rmse"] == pytest.approx(math.sqrt((0.1**2 + 10**2) / 3))


def test_a_heading_column_turns_readings_into_the_common_frame(tmp_path):
    log = write_csv(
        tmp_path,
        measurements=[
            ["time", "agent", "neighbour", "range", "bearing", "heading"],
            [0, "a", "b", 2, 0.5, math.pi / 2 - 0.5],
        ],
        truth=[["time", "agent", "x", "y"], [0, "a", 5, 5], [0, "b", 5, 7]],
    )
    assert evaluated(log).scores["jrkf"].summary()["rmse"] < 1e-6


def test_the_columns_decide_the_dimension_of_a_scenario_of_names(tmp_path):
    write_csv(tmp_path, measurements=[[*SIGHTING, "z"], [0, "a", "b", 1, 2, 3]])
    scenario_file(tmp_path, {"agents": ["a", "b"]}, control={"law": "none"})
    assert evaluated(tmp_path).scenario.dimension == 3


def test_shuffled_rows_and_unix_times_give_the_same_result(tmp_path, tables):
    changed = {
        name: [header, *random.Random(0).sample([[row[0] + 1.7e9, *row[1:]] for row in rows], len(rows))]
        for name, (header, *rows) in tables.items()
    }
    plain, other = (
        evaluated(write_csv(tmp_path / name, **given), estimators=["nrkf"])
        for name, given in (("a", tables), ("b", changed))
    )
    assert other.scores["nrkf"].summary() == pytest.approx(plain.scores["nrkf"].summary(), rel=1e-4)


@pytest.mark.parametrize(
    "row, cause",
    [
        ([1, "a", "zed", 1, 0], "'zed'"),
        ([1, "a", "a", 1, 0], "itself"),
        ([1, "a", "b", "", 0], "empty"),
        ([0, "a", "b", 1, 0], "repeats"),
    ],
)
def test_a_row_that_is_left_out_is_named(tmp_path, capsys, row, cause):
    scenario_file(write_csv(tmp_path, measurements=[SIGHTING, [0, "a", "b", 1, 0], row]))
    assert any(
        "line 3" in note and cause in note for note in command_json(capsys, "analyze", tmp_path)["notes"]
    )


def test_findings_name_a_gap_and_a_wrong_sigma(tmp_path, capsys):
    tables = simulated_tables(scenario_of(simulation={"duration": 8}, sensor={"sigma": 0.12}))
    tables["measurements"] = [
        row for row in tables["measurements"] if not (row[1:3] == ["c", "a"] and 4 < row[0] < 7)
    ]
    del tables["truth"]
    result = command_json(capsys, "analyze", write_csv(tmp_path, **tables))
    assert "c did not see a from 3 s to 6 s." in result["findings"]
    assert result["findings"][1].startswith("The sensor sigma is 2.4 times too small")
    assert result["estimators"]["nrkf"]["rmse"] is None


def test_the_report_and_the_export_are_written_and_nothing_is_overwritten(tmp_path, tables):
    log, report, export = write_csv(tmp_path / "<b>log", **tables), tmp_path / "r.html", tmp_path / "e.csv"
    assert main(["analyze", str(log), "--report", str(report), "--export", str(export)]) == 0
    text = report.read_text()
    assert text.index("Findings") < text.index("<img") and "<b>" not in text
    with export.open() as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 80 * 12
    assert [float(rows[0][axis]) for axis in "xy"] == pytest.approx(tables["measurements"][1][3:], abs=1e-6)
    assert main(["analyze", str(log), "--export", str(export)]) == 2
    assert main(["analyze", str(log), "--report", str(log / "truth.csv")]) == 2


@needs_data
@pytest.mark.slow
def test_real_robots_are_estimated_within_the_published_figures():
    scores = evaluated(DATA / "mrclam6", estimators=["jrkf", "nrkf"]).scores
    assert scores["jrkf"].summary()["rmse"] <= 0.30
    assert scores["nrkf"].summary()["rmse"] <= 0.17
