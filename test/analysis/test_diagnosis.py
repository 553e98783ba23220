"""Each usual fault of a log is named, with its remedy, before any noise setting is blamed."""

import itertools
import re
import shutil

import numpy as np
import pytest
from log_support import command_json, write_csv
from made_up_log import NAMES, Run
from support import DATA, ROOT, needs_data

from relfc_ros.analysis.diagnosis.diagnose import diagnose
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.passes import Pass
from relfc_ros.logs.notes import merged
from relfc_ros.logs.opening import open_log

CASES = ROOT / "test" / "analysis" / "cases"
OWN_HEADINGS = {"heading.shared": False}


def causes(folder, overrides=None, scenario=None):
    with open_log([folder], scenario, overrides) as log:
        source = Pass(log)
        source.fill(excerpt := Excerpt(source))
        return [cause.text for cause in diagnose(log, excerpt)]


def wrapped(angles):
    return np.angle(np.exp(1j * angles))


def scaled(table, columns, factor, robot=None):
    def spoil(run):
        for column in columns.split():
            run.change(table, column, lambda values: factor * values, robot)

    return spoil


def heading_offset(run):
    run.change("odometry", "heading", lambda yaws: wrapped(yaws - 0.5), "r2")


def turned_sensor(run):
    run.change("measurements", "bearing", lambda bearings: wrapped(bearings + 0.3), "r3")


def bearings_in_the_common_frame(run):
    run.change("measurements", "bearing", lambda bearings: wrapped(bearings + run.yaws))


def body_velocities_as_inputs(run):
    run.give_inputs(abs(run.velocities) + 0j)


def common_velocities_as_odometry(run):
    run.odometry |= {"vx": run.velocities.real, "vy": run.velocities.imag}


def frozen_heading(run):
    run.give_inputs(run.velocities)
    run.change("measurements", "heading", np.zeros_like, "r4")


def noisy_sensor(run):
    noise = np.random.default_rng(0).normal(0, 0.5, len(run.yaws))
    run.change("measurements", "range", lambda ranges: abs(ranges + noise), "r2")


def stuck_range(run):
    run.change(
        "measurements", "range", lambda ranges: np.where(run.measurements["time"] > 10, 3.21, ranges), "r2"
    )


def climbing_with_z_down(run):
    """The robots are drones, whose vertical velocities are given as NED has them."""
    phases = np.tile(np.arange(4), len(run.velocities) // 4) + 0.4 * run.truth["time"]
    run.truth["z"], run.odometry["vz"] = np.sin(phases), -0.4 * np.cos(phases + 0.05)
    heights = run.truth["z"].reshape(-1, 4)
    rises = (heights[:, None, :] - heights[:, :, None])[:, ~np.eye(4, dtype=bool)].ravel()
    run.measurements["elevation"] = np.arctan2(rises, abs(run.vectors))
    run.change("measurements", "range", lambda ranges: np.hypot(ranges, rises))


FAULTS = {
    "stuck": (stuck_range, "^r2's range of r1, r3, r4 is stuck.*from 10 s on"),
    "z down": (climbing_with_z_down, "^All robots' vertical velocities have the wrong sign"),
    "from north": (
        lambda run: run.change("measurements", "bearing", lambda angles: wrapped(np.pi / 2 - angles)),
        "^All robots' bearings (count clockwise from y|have the wrong sign)",
    ),
    "mm": (scaled("measurements", "range", 1000), "ranges (are|seem to be) in millimetres.*range_mm"),
    "cm": (scaled("measurements", "range", 100), "ranges (are|seem to be) in centimetres.*range_cm"),
    "one in mm": (scaled("measurements", "range", 1000, "r2"), "^r2's ranges are in millimetres"),
    "clockwise": (scaled("measurements", "bearing", -1), "^All robots' bearings have the wrong sign"),
    "one clockwise": (
        scaled("measurements", "bearing", -1, "r3"),
        "^r3's bearings have the wrong sign.*rows of r3 alone",
    ),
    "compass": (
        scaled("odometry", "heading turn_rate", -1),
        "^All robots' (headings count clockwise|.*or else the headings do)",
    ),
    "offset": (heading_offset, r"^r2's sightings.* need turning.*robots.r2.heading_offset to 0.(49|50|51)"),
    "mount": (turned_sensor, r"^r3's sightings need turning by -0.(29|30|31) rad.*robots.r3.mount.rpy"),
    "common": (bearings_in_the_common_frame, "^All robots' sightings are in the common frame"),
    "frozen": (frozen_heading, "^r4's sightings .* the heading stands still"),
    "body": (body_velocities_as_inputs, "^All robots' velocities are in the body frame.*odometry.csv"),
    "world": (common_velocities_as_odometry, "^All robots' velocities are in the odometry frame"),
    "mirrored": (lambda run: run.give_inputs(run.velocities.conj()), "^All robots' velocities are mirrored"),
    "cm/s": (scaled("odometry", "vx", 100), "^All robots' velocities are in centimetres a second"),
    "noisy": (noisy_sensor, "^r2's ranges scatter by 0.[45].*robots.r2.sensor.range_sigma"),
}


@pytest.mark.parametrize("has_truth", [True, False], ids=["truth", "no truth"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_alone(tmp_path, fault, has_truth):
    spoil, pattern = FAULTS[fault]
    spoil(run := Run(seed=len(fault)))
    found = causes(run.write(tmp_path, has_truth))
    assert len(found) == 1 and re.search(pattern, found[0]), found


@pytest.mark.parametrize(
    ("spoil", "has_truth", "pattern"),
    [
        (scaled("measurements", "bearing", -1), True, "^All robots' bearings have the wrong sign"),
        (scaled("measurements", "bearing", -1), False, "^All robots' bearings have the wrong sign"),
        (scaled("odometry", "turn_rate", -1), True, "^All robots' turns have the opposite sign"),
        (scaled("odometry", "turn_rate", -1, "r2"), False, "^r2's headings count clockwise"),
        (scaled("odometry", "turn_rate", 0, "r1"), True, "^r1's headings stand still"),
        (scaled("odometry", "turn_rate", 2, "r1"), True, "^r1's turns are 2.0 times"),
        (turned_sensor, True, "^r3's sightings need turning.*robots.r3.mount.rpy"),
    ],
)
def test_with_no_compass(tmp_path, spoil, has_truth, pattern):
    spoil(run := Run())
    del run.odometry["heading"]
    found = causes(run.write(tmp_path, has_truth), OWN_HEADINGS)
    assert len(found) == 1 and re.search(pattern, found[0]), found


def turned_truth(run):
    run.truth["x"], run.truth["y"] = -run.truth["y"], run.truth["x"]


def stuck_truth(run):
    last = (run.truth["agent"] == "r2") & (run.truth["time"] == 15)
    for axis in "xy":
        run.truth[axis][(run.truth["agent"] == "r2") & (run.truth["time"] > 15)] = run.truth[axis][last]


def swapped_axes(run):
    run.measurements["x"], run.measurements["y"] = run.measurements["y"], run.measurements["x"]


@pytest.mark.parametrize(
    ("sensor", "spoil", "pattern"),
    [
        ("position", scaled("truth", "x y", 1000), "^The true positions are in millimetres.*x_mm"),
        ("position", scaled("measurements", "x y", 3.281), "^All robots' positions are in feet"),
        ("position", scaled("measurements", "y", -1), "^All robots' sightings are mirrored"),
        ("position", swapped_axes, "^All robots' sightings have x and y swapped"),
        ("position", scaled("truth", "y", -1), "the truth has other axes than theirs. Negate its y.$"),
        ("position", stuck_truth, "^The truth of r2 is stuck from 15 s to 30 s"),
        ("position", turned_truth, r"^All robots' sightings and velocities need turning by the same \+1.57"),
        ("range", scaled("odometry", "heading turn_rate", -1), "^All robots' headings count clockwise"),
        ("range", scaled("odometry", "vx", 0.5, "r3"), "^r3's speeds are 2.0 times"),
        ("range", scaled("odometry", "vx", 0, "r3"), "^r3's velocities are missing"),
    ],
)
def test_other_sensors_and_faults_of_the_truth(tmp_path, sensor, spoil, pattern):
    spoil(run := Run(sensor=sensor))
    found = causes(run.write(tmp_path))
    assert len(found) == 1 and re.search(pattern, found[0]), found


@pytest.mark.parametrize("overrides", [{}, OWN_HEADINGS], ids=["compass", "no compass"])
@pytest.mark.parametrize("has_truth", [True, False], ids=["truth", "no truth"])
@pytest.mark.parametrize("sensor", ["position", "range_bearing"])
def test_ordinary_errors_and_outliers_are_no_cause(tmp_path, sensor, has_truth, overrides):
    run, random = Run(duration=60, sensor=sensor), np.random.default_rng(1)
    column = "x" if sensor == "position" else "range"
    run.change("measurements", column, lambda values: 1.05 * values + 3 * (random.random(len(values)) < 0.05))
    run.change("odometry", "vx", lambda speeds: 0.9 * speeds)
    run.change("odometry", "heading", lambda yaws: wrapped(yaws + 0.035), "r1")
    assert causes(run.write(tmp_path, has_truth), overrides) == []


@needs_data
@pytest.mark.parametrize("name", ["mrclam6", "tiers5_first"])
def test_real_logs_that_are_right_show_no_cause(name):
    assert causes(DATA / name) == []


def test_the_offered_heading_offset_mends_the_log(tmp_path, capsys):
    heading_offset(run := Run(duration=15))
    first, cause, *_ = command_json(capsys, "analyze", run.write(tmp_path))["findings"]
    key, value = re.search(r"set (\S+) to (-?[\d.]+\d)", cause).groups()
    mended = command_json(capsys, "analyze", tmp_path, "--set", f"{key}={value}")
    right = command_json(capsys, "analyze", Run(duration=15).write(tmp_path))
    assert first.startswith("nrkf diverged")
    assert mended["estimators"]["nrkf"]["rmse"] == pytest.approx(right["estimators"]["nrkf"]["rmse"], rel=0.1)
    assert mended["findings"][0].endswith("within what it expects.")


def test_an_offered_offset_counts_in_the_first_heading_that_was_fitted(tmp_path):
    turned_sensor(run := Run())
    first = run.odometry.pop("heading")[2]
    (found,) = causes(run.write(tmp_path))
    assert wrapped(float(re.search(r"heading_offset to (\S+);", found)[1]) - first) == pytest.approx(
        -0.3, abs=0.03
    )


def cruising(folder, spacing, offset, bearing_sigma):
    """Three robots that keep their formation and their heading, with no truth. r2's heading is off."""
    random, places = np.random.default_rng(0), spacing * np.array([0, 1, 1j])
    sightings = [["time", "agent", "neighbour", "range", "bearing", "heading"]]
    for time in np.arange(0, 30, 0.25):
        for a, b in itertools.permutations(range(3), 2):
            vector = (places[b] - places[a]) * (1 + time / 30 * (spacing > 10))
            reading = random.normal([abs(vector), wrapped(np.angle(vector) - 0.7)], [0.1, bearing_sigma])
            sightings.append([time, NAMES[a], NAMES[b], *reading, 0.7 + offset * (a == 1)])
    velocities = 0.2 + places / 30 * (spacing > 10)
    inputs = [[0, name, each.real, each.imag] for name, each in zip(NAMES, velocities)]
    return write_csv(folder, measurements=sightings, inputs=[["time", "agent", "vx", "vy"], *inputs])


def test_an_offset_among_robots_that_never_turn_is_not_taken_for_a_frame(tmp_path):
    (found,) = causes(cruising(tmp_path, 3, 0.5, 0.02))
    assert "robots.r2.heading_offset to -0.50" in found


def test_the_noise_of_far_sightings_is_not_taken_for_a_disturbance(tmp_path, capsys):
    fitted = command_json(capsys, "calibrate", cruising(tmp_path, 30, 0, 0.02))
    assert fitted["disturbance"]["sigma"] <= 0.01
    assert fitted["sensor"]["range_sigma"] == pytest.approx(0.1, rel=0.15)


def test_a_wrong_start_is_named(tmp_path):
    run = Run(sensor="range")
    start = run.start | {"r2": run.start["r4"], "r4": run.start["r2"]}
    (found,) = causes(run.write(tmp_path), {"formation.start": {str(name): start[name] for name in NAMES}})
    assert found.startswith("formation.start is up to 5.7 m") and "r2: [4.0, 0.0]" in found


@pytest.mark.parametrize(
    ("case", "named"),
    [
        ("range_in_mm", "ranges are in millimetres"),
        ("clockwise", "bearings have the wrong sign"),
        ("bad_radio", "r3's radio"),
    ],
)
def test_a_diverged_filter_says_so_and_blames_no_sigma(capsys, case, named):
    first, cause, *rest = command_json(capsys, "analyze", CASES / case, "--estimators", "jrkf")["findings"]
    assert first.startswith("jrkf diverged") and named in cause
    assert not re.search("sigma|range_bias|rejected", " ".join(rest))


def test_without_truth_a_filter_that_does_not_fit_says_so(tmp_path, capsys):
    scaled("measurements", "bearing", -1)(run := Run(duration=10))
    first, cause, *_ = command_json(capsys, "analyze", run.write(tmp_path, has_truth=False))["findings"]
    assert first.startswith("nrkf does not fit the log") and "wrong sign" in cause


@pytest.mark.parametrize("case", ["range_in_mm", "clockwise"])
def test_calibration_names_the_cause_and_offers_no_spoiled_fit(capsys, case):
    fitted = command_json(capsys, "calibrate", CASES / case)
    assert fitted["sensor"] == {"kind": "range_bearing"} and fitted["pairs"] == []
    assert len(fitted["suspects"]) == 1 and re.search("millimetres|wrong sign", fitted["suspects"][0])


def test_a_fit_past_its_limit_is_not_offered(tmp_path, capsys):
    run = Run(duration=10)
    run.change("measurements", "bearing", lambda values: np.random.default_rng(0).uniform(-3, 3, len(values)))
    fitted = command_json(capsys, "calibrate", run.write(tmp_path))
    assert "bearing_sigma" not in fitted["sensor"] and fitted["sensor"]["range_sigma"] == pytest.approx(
        0.1, rel=0.2
    )
    assert any("bearing_sigma is left as it is" in note for note in fitted["notes"])


def test_heights_are_no_range_bias(capsys):
    assert abs(command_json(capsys, "calibrate", CASES / "heights")["sensor"]["range_bias"]) < 0.02
    assert command_json(capsys, "analyze", CASES / "heights")["estimators"]["nrkf"]["rmse"] < 0.1


def test_heights_that_a_scenario_lacks_are_named_with_the_settings_that_mend_them(tmp_path, capsys):
    scenario = tmp_path / "level.yaml"
    start = "{r1: [0, 0], r2: [3, 0], r3: [1, 3]}"
    scenario.write_text(
        f"formation: {{agents: [r1, r2, r3], edges: all, start: {start}}}\ncontrol: {{law: none}}"
    )
    words = [CASES / "heights", "--scenario", scenario]
    assert abs(command_json(capsys, "calibrate", *words)["sensor"]["range_bias"]) < 0.02
    cause = command_json(capsys, "analyze", *words)["findings"][1]
    settings = [f"--set={key}={value}" for key, value in re.findall(r"(robots\S+) to (\[.*?\])", cause)]
    assert "r1 and r3 differ in height by 2.00 m" in cause
    assert command_json(capsys, "analyze", *words, *settings)["estimators"]["nrkf"]["rmse"] < 0.1


def test_heights_are_found_though_the_truth_has_none(tmp_path):
    folder = shutil.copytree(CASES / "heights", tmp_path / "log")
    rows = (folder / "truth.csv").read_text().splitlines()
    (folder / "truth.csv").write_text("\n".join(row.rpartition(",")[0] for row in rows))
    assert re.search("r1 and r3 differ in height by (1.9|2.0)", causes(folder)[0])


@pytest.mark.parametrize("fault", ["mm", "cm/s"])
def test_the_offered_headers_mend_the_log(tmp_path, fault):
    FAULTS[fault][0](run := Run())
    table = run.measurements if fault == "mm" else run.odometry
    for header in re.findall(r"range_mm|v[xy] \(cm/s\)", causes(run.write(tmp_path))[0]):
        table[header] = table.pop(re.match("[a-z]+", header)[0])
    assert causes(run.write(tmp_path)) == []


def test_ranges_that_say_nothing_of_direction_keep_it(capsys):
    assert (
        command_json(capsys, "analyze", CASES / "sideways_truth", "--estimators", "jrkf")["estimators"][
            "jrkf"
        ]["rmse"]
        < 0.1
    )


def test_a_range_serves_both_ends(capsys):
    findings = command_json(capsys, "analyze", CASES / "one_way_ranges")["findings"]
    assert len(findings) == 2 and findings[1].startswith("The noise settings agree")


def test_notes_that_differ_only_in_names_and_numbers_are_merged():
    late = [f"/r{robot}/odom is {robot}.5 s late." for robot in (1, 2, 3)]
    assert merged([late[0], "Other.", *late, "/r1/imu is early."]) == [
        "/r1/odom is 1.5 s late. Likewise: /r2/odom, 2.5; /r3/odom, 3.5.",
        "Other.",
        "/r1/imu is early.",
    ]
