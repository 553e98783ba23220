"""Logs of robots that each have their own frame: odometry.csv, and errors in the observer's frame."""

import csv
import math

import numpy as np
import pytest
from log_support import command_json, evaluated, rewrite_bag, write_csv
from support import DATA, ROOT, needs_data, relfc_json

from relfc_ros.cli.main import main
from relfc_ros.errors import InputError
from relfc_ros.logs.simulation_bag import record_simulation
from relfc_ros.scenario.resolve import load_scenario

OWN = {"heading.shared": False, "sensor.range_sigma": 0.02, "sensor.bearing_sigma": 0.01}
SETTINGS = [word for key, value in OWN.items() for word in ("--set", f"{key}={value}")]
# Each robot's start, its first heading, its speed and its turn rate.
CIRCLES = {"a": (0j, 2.0, 0.2, 0.3), "b": (3 + 1j, -1.0, 0.15, -0.2), "c": (1 + 4j, 0.5, 0.1, 0.1)}


def pose(name, time):
    start, heading, speed, rate = CIRCLES[name]
    yaw = heading + rate * time
    return start + speed / rate * (np.exp(1j * yaw) - np.exp(1j * heading)) / 1j, yaw


def in_body(name, other, time):
    (here, yaw), (there, _) = pose(name, time), pose(other, time)
    return (there - here) * np.exp(-1j * yaw)


def circles(compass=False):
    """Exact tables, with one row of odometry for each robot, and no sightings in the last five seconds."""
    times = np.arange(200) / 10
    sightings = [
        [time, name, other, abs(seen := in_body(name, other, time)), np.angle(seen)]
        for time in times[:150]
        for name in CIRCLES
        for other in CIRCLES
        if other != name
    ]
    truth = [
        [time, name, (at := pose(name, time))[0].real, at[0].imag, math.remainder(at[1], math.tau)]
        for time in times
        for name in CIRCLES
    ]
    odometry = [[0, name, speed, 0, rate, yaw] for name, (_, yaw, speed, rate) in CIRCLES.items()]
    return {
        "measurements": [["time", "agent", "neighbour", "range", "bearing"], *sightings],
        "odometry": [
            row[: 5 + compass] for row in [["time", "agent", "vx", "vy", "turn_rate", "heading"], *odometry]
        ],
        "truth": [["time", "agent", "x", "y", "heading"], *truth],
    }


def test_odometry_is_held_along_its_arc_and_errors_are_in_the_observers_frame(tmp_path, capsys):
    log, export = write_csv(tmp_path / "log", **circles()), tmp_path / "estimates.csv"
    words = ["--estimators", "nrkf,crkf", "--score-from", 2, "--export", export, *SETTINGS]
    for figures in command_json(capsys, "analyze", log, *words)["estimators"].values():
        assert figures["rmse"] < 0.005
    for row in csv.DictReader(export.open(encoding="utf-8-sig")):
        wanted = in_body(row["agent"], row["neighbour"], float(row["time"]))
        assert abs(complex(float(row["x"]), float(row["y"])) - wanted) < 0.02


def test_a_heading_in_the_odometry_is_a_compass(tmp_path):
    with_compass, without = (write_csv(tmp_path / str(n), **circles(compass=n)) for n in (1, 0))
    assert evaluated(with_compass).scores["jrkf"].summary()["rmse"] < 0.005
    assert any("heading.shared=false" in note for note in evaluated(without).log.notes)


def test_a_neighbour_that_is_not_yet_placed_has_no_row(tmp_path, capsys):
    tables = circles()
    tables["measurements"] = [row for row in tables["measurements"] if "c" not in row or row[0] >= 5]
    export = tmp_path / "estimates.csv"
    command_json(capsys, "analyze", write_csv(tmp_path / "log", **tables), "--export", export, *SETTINGS)
    rows = list(csv.DictReader(export.open(encoding="utf-8-sig")))
    assert min(float(row["time"]) for row in rows if row["neighbour"] == "c") == pytest.approx(5, abs=0.11)


def test_score_from_leaves_out_early_errors_and_must_lie_in_the_log(tmp_path, capsys):
    tables = circles(compass=True)
    for row in tables["truth"][1:151]:
        row[2] += row[1] == "a"
    log = write_csv(tmp_path / "log", **tables)
    early, late = (command_json(capsys, "analyze", log, "--score-from", start) for start in (4.9, 5))
    assert early["estimators"]["nrkf"]["rmse"] > 0.05 > 10 * late["estimators"]["nrkf"]["rmse"]
    for start, cause in (("100", "past the end"), ("-1", "0 or more"), ("nan", "0 or more")):
        assert main(["analyze", str(log), "--score-from", start]) != 0
        assert cause in capsys.readouterr().err


def test_truth_without_headings_measures_nothing_and_says_why(tmp_path, capsys):
    tables = circles()
    tables["truth"] = [row[:4] for row in tables["truth"]]
    result = command_json(capsys, "analyze", write_csv(tmp_path / "log", **tables), *SETTINGS)
    assert result["estimators"]["nrkf"]["rmse"] is None
    assert any("each observer's heading" in finding for finding in result["findings"])


def test_files_and_columns_that_an_earlier_release_ignored_still_do_no_harm(tmp_path):
    tables = circles()
    tables["truth"] = [tables["truth"][0], *([*row[:4], "north"] for row in tables["truth"][1:])]
    tables["odometry"] = [["stamp", "left", "right"], [0, 1, 2]]
    notes = evaluated(write_csv(tmp_path / "foreign", **tables)).log.notes
    assert any("odometry.csv was not read" in note for note in notes)
    tables |= {"odometry": circles()["odometry"], "inputs": [["time", "agent", "vx", "vy"], [0, "a", 0, 0]]}
    assert any(
        "since inputs.csv is there" in note
        for note in evaluated(write_csv(tmp_path / "both", **tables)).log.notes
    )


@pytest.mark.parametrize(
    ("table", "column", "value", "cause"),
    [
        ("odometry", 4, 45, "turn rate in rad/s"),
        ("truth", 4, 170, "radians"),
        ("odometry", 2, "fast", "line 2"),
    ],
)
def test_a_bad_value_is_named(tmp_path, table, column, value, cause):
    tables = circles()
    tables[table][1][column] = value
    with pytest.raises(InputError, match=cause):
        evaluated(write_csv(tmp_path / "log", **tables), estimators=["nrkf"], overrides=OWN)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    changes = {"simulation.duration": 15, "sensor.field_of_view": 6.2832, "simulation.hardware": "ideal"}
    path = tmp_path_factory.mktemp("own") / "bag"
    record_simulation(
        load_scenario("no_compass", changes | {"sensor.tag": [-0.1, 0], "control.lag": 0}), path
    )
    return path


def test_a_recording_is_rerun_as_the_robots_ran_it(bag, capsys):
    result = command_json(capsys, "analyze", bag, "--score-from", 2)
    rerun, recorded = result["estimators"]["nrkf"], result["recorded"]
    assert rerun["rmse"] == pytest.approx(recorded["rmse"], rel=0.05) and rerun["rmse"] < 0.04
    assert 0.1 < rerun["nees"] < 2  # a filter that learns is cautious on flawless hardware


def test_a_bag_of_odometry_and_sightings_alone_serves_as_it_is(bag, tmp_path):
    def without_agents(topic, time, message):
        return [] if topic.endswith(("control_input", "estimates")) else [(topic, time, message)]

    rewrite_bag(bag, tmp_path / "bare", without_agents)
    assert evaluated(tmp_path / "bare", estimators=["nrkf"]).scores["nrkf"].summary()["rmse"] < 0.08


@pytest.mark.parametrize("lacking", [(), ("/swarm/truth",)])
def test_calibration_finds_the_noise_with_or_without_truth(bag, tmp_path, capsys, lacking):
    rewrite_bag(bag, tmp_path / "bag", lambda *entry: [] if entry[0] in lacking else [entry])
    sensor = command_json(capsys, "calibrate", tmp_path / "bag")["sensor"]
    assert (sensor["range_sigma"], sensor["bearing_sigma"]) == pytest.approx((0.1, 0.02), rel=0.25)


@pytest.mark.ros
@pytest.mark.slow
def test_replay_gives_the_error_of_analysis(bag, tmp_path):
    log = write_csv(tmp_path / "log", **circles())
    for words in ([bag], [log, *SETTINGS]):
        replayed = relfc_json("replay", *words, "--rate", "inf", "--no-viz")["estimators"]["nrkf"]
        analysed = relfc_json("analyze", *words)["estimators"]["nrkf"]
        assert replayed["rmse"] == pytest.approx(analysed["rmse"], rel=0.02, abs=1e-3)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "scenario", "since", "most"), [("body", "mrclam", 60, 0.4), ("compass", "mrclam_compass", 0, 0.1)]
)
def test_the_utias_robots(capsys, log, scenario, since, most):
    words = ["--scenario", ROOT / "config" / "examples" / f"{scenario}.yaml", "--score-from", since]
    figures = command_json(capsys, "analyze", DATA / f"mrclam6_{log}", *words)["estimators"]["nrkf"]
    assert figures["rmse"] < most and 0.5 < figures["nees"] < 2.5
