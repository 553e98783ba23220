"""Whole logs as people have them give the error of the same run in the manual's form."""

import pytest
from csv_support import CASES, case_tables
from log_support import command_json, evaluated, write_csv

from relfc_ros.cli.main import main


@pytest.mark.parametrize(
    ("case", "rmse", "note"),
    [
        ("polar_right", 0.051, "has no scenario"),
        ("body_odometry", 0.085, "read as odometry"),
        ("odometry_file", 0.085, "r1 0.30, r2 2.00, r3 -1.50 rad"),
        ("yaw_column", 0.051, "'yaw' as heading"),
        ("milliseconds", 0.051, "read as milliseconds"),
        ("zero_ranges", 0.091, "line 63 and 39 more: left out"),
        ("names_float", 0.051, "'1.0' is r1"),
        ("names_hyphen", 0.051, "'tb3-0' is tb3_0"),
        ("names_space", 0.051, "'Robot 1' is Robot_1"),
        ("header_neighbor", 0.051, "'neighbor' as neighbour"),
        ("header_unit_mm", 0.051, "'range [mm]' as range"),
        ("iso_times", 0.051, "has no scenario"),
    ],
)
def test_a_log_gives_its_right_error(tmp_path, case, rmse, note):
    evaluation = evaluated(write_csv(tmp_path, **case_tables(case)))
    assert evaluation.scores["jrkf"].summary()["rmse"] == pytest.approx(rmse, abs=5e-4)
    assert any(note in said for said in evaluation.log.notes)


def test_a_workbook_of_sightings_gives_what_their_csv_does(tmp_path):
    as_csv = write_csv(tmp_path, measurements=case_tables()["measurements"])
    figures = [evaluated(log).scores["jrkf"].summary() for log in (CASES / "xlsx", as_csv)]
    assert figures[0]["nis"] == figures[1]["nis"] > 0


def test_info_describes_a_csv_log(tmp_path, capsys):
    tables = case_tables("names_hyphen")
    tables["truth"] = [[*row, "battery" if row[0] == "time" else 1] for row in tables["truth"]]
    result = command_json(capsys, "info", write_csv(tmp_path, **tables))
    assert (result["rows"], result["duration"], result["sensor"]) == (480, 19.5, "range_bearing")
    assert result["robots"] == ["tb3_0", "tb3_1", "tb3_2"]
    assert result["tables"]["truth"]["unused"] == ["battery"]
    assert list(result["tables"]["inputs"]["columns"]) == ["time", "agent", "vx", "vy"]
    assert main(["info", str(tmp_path / "truth.csv")]) == 0
    out, err = capsys.readouterr()
    assert "480 rows in 19.500 s" in out and "range, bearing" in out and "'battery'" in err


def test_info_needs_no_scenario_where_analysis_does(tmp_path, capsys):
    log = write_csv(tmp_path, measurements=case_tables("zero_ranges")["measurements"])
    assert command_json(capsys, "info", log)["sensor"] == "range"


@pytest.mark.parametrize("command", ["info", "analyze"])
def test_a_table_under_another_name_is_told_how_to_become_a_log(tmp_path, capsys, command):
    assert main([command, str(write_csv(tmp_path, uwb=case_tables()["measurements"]))]) == 2
    assert "uwb.csv, save them as measurements.csv" in capsys.readouterr().err
