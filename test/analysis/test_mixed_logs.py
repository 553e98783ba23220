"""Logs of swarms with several sensors: as bags and as tables, rerun, diagnosed and calibrated."""

import numpy as np
import pytest
import yaml
from faulty import sections_of
from log_support import command_json, evaluated, write_csv
from mixed import lab
from support import relfc_json, scenario_file, scenario_of

from relfc_ros.cli.main import main
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.logs.events import Sensed
from relfc_ros.logs.opening import open_log
from relfc_ros.logs.simulation_bag import record_simulation
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.sightings import Kind

MIXED = lab("camera uwb", "eye uwb", "", hardware="ideal", duration=15)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    record_simulation(scenario_of(**MIXED), path := tmp_path_factory.mktemp("mixed") / "bag")
    return path


def test_a_rerun_places_everybody_as_well_as_it_says(bag):
    evaluation = evaluated(bag, estimators=["nrkf", "crkf"])
    for kind, scores in evaluation.scores.items():
        assert (
            scores.summary()["rmse"] < 0.25 and scores.summary()["nees"] < 3 and not evaluation.unplaced(kind)
        )


def test_a_robot_with_no_sensor_is_not_blamed_for_seeing_nobody(bag, capsys):
    assert main(["analyze", str(bag)]) == 0
    assert "no sightings by" not in capsys.readouterr().out


def test_each_sensor_is_calibrated_and_the_result_can_be_pasted(bag, capsys, tmp_path):
    fitted = command_json(capsys, "calibrate", bag)
    sensors = load_scenario(
        scenario_file(tmp_path, **MIXED | {"sensors": fitted["sensors"]})
    ).settings.sensors
    found = [sensors["camera"].range_sigma, sensors["uwb"].range_sigma, sensors["eye"].bearing_sigma]
    assert found == pytest.approx([0.08, 0.1, 0.02], rel=0.2)
    assert {each.get("sensor") for each in fitted["learned"]} == {None, "camera", "uwb", "eye"}


@pytest.mark.ros
@pytest.mark.slow
def test_a_replay_equals_the_rerun(bag):
    live = relfc_json("replay", bag, "--rate", "inf", "--no-viz")["estimators"]["nrkf"]
    offline = evaluated(bag, estimators=["nrkf"]).scores["nrkf"].summary()
    assert live == pytest.approx({key: offline[key] for key in live}, rel=1e-6)


def tables(rows):
    """r1 drives along x, 2 m from r2. `rows(range, bearing, time)` gives a moment's readings."""
    times = np.arange(0, 20, 0.2).round(1)
    seen = [
        (time, row)
        for time in times
        for row in rows(np.hypot(0.1 * time, 2), np.arctan2(2, -0.1 * time), time)
    ]
    return {
        "measurements": [
            ["time", "agent", "neighbour", "range", "bearing", "sensor"],
            *([t, "r1", "r2", *row] for t, row in seen),
        ],
        "inputs": [["time", "agent", "vx", "vy"], [0, "r1", 0.1, 0], [0, "r2", 0, 0]],
        "truth": [
            ["time", "agent", "x", "y"],
            *(row for t in times for row in ([t, "r1", 0.1 * t, 0], [t, "r2", 0, 2])),
        ],
    }


def kinds_in(folder):
    with open_log([folder]) as log:
        sensed = [event.measurement for event in log.events() if isinstance(event, Sensed)]
        return [(each.sensor, kind) for each in sensed for kind in each.kinds], " ".join(log.notes)


def test_a_row_with_a_range_and_no_bearing_is_a_range(tmp_path, capsys):
    write_csv(tmp_path, **tables(lambda distance, angle, time: [(distance, "" if time % 5 else angle, "")]))
    kinds, notes = kinds_in(tmp_path)
    assert (kinds.count((0, Kind.RANGE)), kinds.count((0, Kind.RANGE_BEARING))) == (96, 4)
    assert "96 rows with no bearing count as ranges" in notes and "left out" not in notes
    assert main(["info", str(tmp_path)]) == 0 and "96 have only one of the two" in capsys.readouterr().out
    assert evaluated(tmp_path).scores["jrkf"].summary()["rmse"] < 0.01


def two_sensors(folder, rows, **more):
    sensors = {"uwb": {"kind": "range"}, "eye": {"kind": "bearing"}} | more
    scenario = {"formation": {"agents": ["r1", "r2"]}, "control": {"law": "none"}, "sensors": sensors}
    (write_csv(folder, **tables(rows)) / "scenario.yaml").write_text(
        yaml.safe_dump(scenario, sort_keys=False)
    )
    return folder


def test_rows_go_to_the_sensor_of_their_kind(tmp_path):
    two_sensors(tmp_path, lambda distance, angle, _: [(distance, "", ""), ("", angle, "")])
    assert set(kinds_in(tmp_path)[0]) == {(0, Kind.RANGE), (1, Kind.BEARING)}
    assert evaluated(tmp_path).scores["jrkf"].summary()["rmse"] < 0.1


def test_a_column_says_which_of_two_alike_and_without_it_the_row_is_named(tmp_path):
    two_sensors(
        tmp_path,
        lambda distance, *_: [(distance, "", "Spare"), (distance + 1, "", ""), ("", 1, "")],
        spare={"kind": "range"},
    )
    kinds, notes = kinds_in(tmp_path)
    assert set(kinds) == {(2, Kind.RANGE), (1, Kind.BEARING)}
    assert "line 3 and 99 more: left out, since its robot has several sensors of that kind" in notes


def test_a_row_that_its_named_sensor_cannot_give_is_left_out(tmp_path):
    two_sensors(tmp_path, lambda distance, angle, _: [(distance, "", "uwb"), (distance, angle, "uwb")])
    kinds, notes = kinds_in(tmp_path)
    assert set(kinds) == {(0, Kind.RANGE)} and "name and kind. There are uwb (range), eye (bearing)" in notes


def test_a_sensor_that_fell_silent_beside_another_is_named(tmp_path, capsys):
    two_sensors(
        tmp_path, lambda distance, angle, time: [(distance, "", ""), ("", angle, "")][: 1 + (time < 8)]
    )
    assert main(["analyze", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "r1's sensor eye was silent from 7.8 s to 19.8 s." in said and "r1's sensor uwb" not in said


def test_a_wrong_unit_is_laid_to_the_sensor_that_has_it(tmp_path, capsys):
    rows = two_sensors(
        tmp_path,
        lambda distance, angle, _: [(1000 * distance, "", ""), (distance, angle, "")],
        camera={"kind": "range_bearing"},
    )
    assert main(["analyze", str(rows)]) == 0
    said = capsys.readouterr().out
    assert "By the sensor uwb: r1's ranges are in millimetres" in said and "sensor camera:" not in said


def test_a_bag_without_its_scenario_has_its_sensors_guessed(tmp_path):
    sections = sections_of(
        lab("camera uwb", "uwb", "", hardware="ideal", duration=2), {"heading.source": "imu"}
    )
    record_simulation(scenario_of(**sections), tmp_path / "whole")
    copy_without_scenario(tmp_path / "whole", tmp_path / "bare")
    with open_log([tmp_path / "bare"]) as log:
        sensors = {name: (each.kind, each.frame) for name, each in log.scenario.settings.sensors.items()}
        assert sensors == {"camera": ("range_bearing", "body"), "uwb": ("range", "common")}
        assert log.scenario.published == [(0, 0), (0, 1), (1, 1)]


def copy_without_scenario(source, target):
    with Bag(source) as bag, BagWriter(target) as writer:
        kept = [name for name in bag.topics if name != "/swarm/scenario"]
        for name in kept:
            writer.add_topic(name, bag.topics[name].type)
        for message in bag.messages(kept):
            writer.write(*message)
