"""A CSV log's columns are found under their usual names and units, and none is ignored without a note."""

import math

import numpy as np
import pytest
from csv_support import assert_same, case_tables, changed, opened, said, scaled

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.columns import COLUMNS
from relfc_ros.logs.events import Sensed, Truth
from relfc_ros.logs.tables.headers import assign

DEGREES = 180 / math.pi


@pytest.mark.parametrize(
    ("table", "headers", "names"),
    [
        ("measurements", "%time,from_id,to_id,Distance", "time agent neighbour range"),
        ("measurements", "t,Robot ID,id,AoA,rssi", "time agent neighbour bearing"),
        ("measurements", "id,stamp,source,target,dx,dy", "- time agent neighbour x y"),
        ("measurements", "timestamp,time,yaw,heading,true_range,range_std", "- time - heading"),
        ("truth", "header.stamp.sec,header.stamp.nanosec,name,pose.position.x", "time fraction agent x"),
        ("truth", "nsecs,secs,id,x_gt,field.pose.orientation.w", "fraction time agent x qw"),
        ("odometry", "Time,Robot,twist.twist.linear.x,Turn Rate", "time agent vx turn_rate"),
    ],
)
def test_headers_are_given_to_columns(table, headers, names):
    found = assign(headers.split(","), COLUMNS[f"{table}.csv"])
    wanted = {name: index for index, name in enumerate(names.split()) if name != "-"}
    assert {name: places[0][0] for name, places in found.items()} == wanted


@pytest.mark.parametrize(
    ("case", "table", "column", "header", "factor"),
    [
        ("yaw_column", "measurements", "range", "Range (mm)", 1e3),
        ("yaw_column", "measurements", "range", "distanceCm", 1e2),
        ("yaw_column", "measurements", "range", "range in ft", 1 / 0.3048),
        ("yaw_column", "measurements", "bearing", "bearing_deg", DEGREES),
        ("yaw_column", "measurements", "yaw", "yaw [°]", DEGREES),
        ("yaw_column", "measurements", "yaw", "theta", 1),
        ("yaw_column", "inputs", "vx", "v_x [mm s^-1]", 1e3),
        ("yaw_column", "truth", "y", "Y/mm", 1e3),
        ("yaw_column", "truth", "time", "Time (µs)", 1e6),
        ("odometry_file", "odometry", "turn_rate", "omega (°/s)", DEGREES),
        ("body_odometry", "inputs", "turn_rate", "Yaw Rate", 1),
    ],
)
def test_a_column_is_converted_from_the_unit_in_its_header(tmp_path, case, table, column, header, factor):
    tables = case_tables(case)
    log = opened(tmp_path / "a", tables | {table: changed(tables[table], column, header, scaled(factor))})
    assert_same(log, opened(tmp_path / "b", tables))
    assert repr(header) in said(log)


def test_a_degree_sign_in_a_legacy_code_page_is_still_a_unit(tmp_path):
    (tmp_path / "measurements.csv").write_bytes("t,agent,target,r,bearing [°]\n0,a,b,2,3".encode("cp1252"))
    assert next(opened(tmp_path, {}).events()).measurement.values[0, 1] == pytest.approx(3 / DEGREES)


def test_degrees_without_a_unit_are_refused_with_the_header_to_give(tmp_path):
    tables = case_tables()
    tables["measurements"] = changed(tables["measurements"], "bearing", "azimuth", scaled(DEGREES))
    with pytest.raises(InputError, match=r"line 3, column azimuth.*bearing_deg"):
        opened(tmp_path, tables)


def test_a_quaternion_gives_the_heading(tmp_path):
    tables = case_tables("yaw_column")
    header, *rows = tables["measurements"]
    halves = [float(row[5]) / 2 for row in rows]
    turned = [[*row[:5], math.cos(half), 0, 0, math.sin(half)] for row, half in zip(rows, halves)]
    log = opened(tmp_path / "a", tables | {"measurements": [[*header[:5], "qw", "qx", "qy", "qz"], *turned]})
    headings = [event.measurement.heading for event in log.events() if isinstance(event, Sensed)]
    assert np.exp(1j * np.array(headings)) == pytest.approx(np.exp(2j * np.array(halves[::2])))


@pytest.mark.parametrize(
    ("headers", "cells", "values", "note"),
    [
        ("x,y,theta", [1, 2, 0.5], [1, 2], "'theta' (that may be the neighbour's orientation"),
        ("x,y,distance,rssi", [1, 2, 3, 4], [1, 2], "'rssi', 'distance'"),
        ("range,pos_x,pos_y,bearing", [1, 2, 3, 0.5], [1, 0.5], "'pos_x', 'pos_y'"),
        ("r,theta", [1, 0.5], [1, 0.5], "'theta' as bearing"),
        ("x,y,z,", [1, 2, "", ""], [1, 2], "'z' (there is no value)"),
    ],
)
def test_a_column_whose_meaning_depends_on_the_others(tmp_path, headers, cells, values, note):
    table = [["time", "agent", "neighbour", *headers.split(",")], [0, "a", "b", *cells]]
    log = opened(tmp_path, {"measurements": table})
    (event,) = log.events()
    assert event.measurement.values[0].tolist() == [*values, 0] and event.measurement.heading is None
    assert note in said(log)


def test_every_unused_column_is_named_and_changes_nothing(tmp_path):
    tables = case_tables()
    extras = {"measurements": ["snr"], "inputs": ["vz", "omega", "speed"], "truth": ["yaw", "roll"]}
    wider = {
        name: [[*header, *extras[name]], *([*row, *[0.2] * len(extras[name])] for row in rows)]
        for name, (header, *rows) in tables.items()
    }
    log = opened(tmp_path / "a", wider)
    assert_same(log, opened(tmp_path / "b", tables))
    for name, headers in extras.items():
        (note,) = [note for note in log.notes if f"{name}.csv that were not used" in note]
        assert all(repr(header) in note for header in headers)


def test_a_turn_rate_in_unmarked_degrees_is_refused_among_the_inputs_too(tmp_path):
    tables = case_tables("body_odometry")
    tables["inputs"] = changed(tables["inputs"], "turn_rate", None, scaled(2 * DEGREES))
    with pytest.raises(InputError, match="turn_rate_deg_s"):
        opened(tmp_path, tables)


def test_another_programs_odometry_does_no_harm(tmp_path):
    tables = {"measurements": case_tables()["measurements"], "odometry": [["t", "robot", "ticks"], ["noon"]]}
    assert "odometry.csv was not read" in said(opened(tmp_path, tables))


def test_speed_and_turn_rate_are_odometry_with_no_truth_to_say_so(tmp_path):
    tables = case_tables("odometry_file") | {"measurements": case_tables()["measurements"]}
    del tables["truth"]
    plain = opened(tmp_path / "a", tables)
    rows = tables.pop("odometry")[1:]
    tables["inputs"] = [["t", "robot", "v", "omega"], *([*row[:3], row[4]] for row in rows)]
    assert_same(opened(tmp_path / "b", tables), plain)
    assert "a start along x was assumed for r1, r2, r3" in said(plain)


@pytest.mark.parametrize("form", ["poses", "headings with the sightings"])
def test_odometry_in_another_form_moves_the_robots_as_the_truth_does(tmp_path, form):
    tables = case_tables("odometry_file") | {"measurements": case_tables("yaw_column")["measurements"]}
    turns = {"r1": (0.3, 0.2), "r2": (2.0, -0.25), "r3": (-1.5, 0.15)}
    if form == "poses":
        poses = [[*row, turns[row[1]][0] + turns[row[1]][1] * float(row[0])] for row in tables["truth"][1:]]
        tables["odometry"] = [["time", "agent", "x", "y", "theta"], *poses]
    log = opened(tmp_path, tables)
    moves = [event for event in log.events() if hasattr(event, "velocity") and event.robot == 1]
    way = np.diff([move.time for move in moves], append=19.5) @ np.array([move.velocity for move in moves])
    first, *_, last = (event.positions[1] for event in log.events() if isinstance(event, Truth))
    assert way == pytest.approx(last - first, abs=0.01)
    assert "fitted to the true paths" not in said(log)
    assert ("'x' and 'y' as positions, from which the velocities" in said(log)) == (form == "poses")


@pytest.mark.parametrize("failed", [0, -1, "", "NaN", "inf", "-inf", "N/A", "null", 65.535, 9999])
def test_a_failed_range_is_left_out(tmp_path, failed):
    header, *rows = case_tables()["measurements"]
    spoilt = [[*row[:3], failed, row[4]] for row in rows[:3]]
    log = opened(tmp_path / "a", {"measurements": [header, *spoilt, *rows[3:]]})
    assert_same(log, opened(tmp_path / "b", {"measurements": [header, *rows[3:]]}))
    assert "line 2 and 2 more: left out" in said(log)


@pytest.mark.parametrize("row", [["r2", 0, 0], ["r2", -1, -1], ["", "", ""], [-1, 1, 1]])
def test_a_failed_position_or_no_neighbour_is_left_out(tmp_path, row):
    table = [["time", "agent", "neighbour", "x", "y"], *case_tables()["measurements"][1:]]
    log = opened(tmp_path / "a", {"measurements": [*table, [3.1, "r1", *row]]})
    assert_same(log, opened(tmp_path / "b", {"measurements": table}))
    assert "line 242: left out" in said(log)


def test_minus_one_is_a_reading_among_round_numbers(tmp_path):
    rows = [[time, "a", "b", time - 1, -1] for time in range(12)]
    log = opened(tmp_path, {"measurements": [["time", "agent", "neighbour", "x", "y"], *rows]})
    assert len(list(log.events())) == 12


def test_truth_that_jumps_to_zero_is_left_out_but_a_start_at_zero_is_not(tmp_path):
    tables = case_tables()
    assert tables["truth"][1][2:] == ["0.0000", "0.0000"]
    tables["truth"][50][2:] = 0, 0
    assert "truth.csv, line 51: left out, since the position jumps" in said(opened(tmp_path, tables))
