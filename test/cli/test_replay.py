"""Recording with ROS, and replay into live agents."""

import json
import os
import signal
import time

import pytest
from log_support import evaluated, simulated_tables, write_csv
from support import MIXED_IN_A_ROOM, relfc, relfc_json, scenario_file, scenario_of, wait_for

from relfc_ros.cli.main import main
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.simulation_bag import record_simulation

TRIANGLE = {"agents": {"a": [0, 0], "b": [2, 0], "c": [1, 2]}, "edges": "all"}


def assert_same(live, offline):
    assert live == pytest.approx({key: offline.summary()[key] for key in live}, rel=1e-9)


@pytest.mark.ros
@pytest.mark.slow
def test_a_lockstep_recording_equals_its_rerun_and_its_replay(tmp_path):
    scenario, bag = scenario_file(tmp_path, TRIANGLE, simulation={"duration": 3}), tmp_path / "run"
    assert relfc("up", scenario, "--lockstep", "--no-viz", "--record", bag).returncode == 0
    evaluation = evaluated(bag)
    assert [rhythm.count for rhythm in evaluation.statistics.inputs] == [60] * 3
    assert evaluation.scores["jrkf"].difference < 1e-9
    live = relfc_json("replay", bag, "--rate", "inf", "--no-viz")
    assert_same(live["estimators"]["jrkf"], evaluation.scores["jrkf"])


@pytest.fixture
def mixed_bag(tmp_path):
    record_simulation(scenario_of(**MIXED_IN_A_ROOM), tmp_path / "mixed")
    return tmp_path / "mixed"


def test_a_mixed_fleet_is_recorded_with_its_scans_and_reruns_exactly(mixed_bag):
    said = relfc("info", mixed_bag).stdout
    assert "/a/scan" in said and "/c/lidar/scan" in said and "geometry_msgs/msg/Twist " in said
    assert evaluated(mixed_bag).scores["jrkf"].difference < 1e-9


@pytest.mark.ros
@pytest.mark.slow
def test_a_mixed_fleet_replays_exactly(mixed_bag):
    live = relfc_json("replay", mixed_bag, "--rate", "inf", "--no-viz")
    assert_same(live["estimators"]["jrkf"], evaluated(mixed_bag).scores["jrkf"])


@pytest.mark.ros
@pytest.mark.slow
def test_a_replay_with_headings_is_exact_and_publishes_no_command(tmp_path, start, ros):
    tables = simulated_tables(
        scenario_of(TRIANGLE, simulation={"duration": 3}, sensor={"kind": "range_bearing"})
    )
    header, *rows = tables["measurements"]
    tables["measurements"] = [
        [*header, "heading"],
        *([*row[:4], row[4] - row[0] / 2, row[0] / 2] for row in rows),
    ]
    replay = start("replay", write_csv(tmp_path, **tables), "--estimator", "nrkf", "--no-viz", "--json")
    seen = set()

    def has_ended():
        seen.update(name for name, _ in ros.node.get_topic_names_and_types())
        return replay.process.poll() is not None

    ros.wait_for(has_ended, "the end of the replay")
    assert_same(
        json.loads(replay.stdout)["estimators"]["nrkf"],
        evaluated(tmp_path, estimators=["nrkf"]).scores["nrkf"],
    )
    assert "/replay/a/estimates" in seen
    for topic in seen - {"/rosout", "/parameter_events"}:
        assert topic.startswith("/replay/") and "cmd_vel" not in topic


@pytest.mark.parametrize("option", ["--rate=0", "--rate=nan", "--start=-1", "--start=99", "--estimator=crkf"])
def test_a_bad_request_is_refused_before_any_node_starts(tmp_path, option):
    write_csv(tmp_path, measurements=[["time", "agent", "neighbour", "x", "y"], [0, "a", "b", 1, 0]])
    assert main(["replay", str(tmp_path), option]) == 2


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.wall_clock
def test_a_killed_real_time_recorder_loses_at_most_its_last_second(tmp_path, start):
    scenario, bag = scenario_file(tmp_path, TRIANGLE, control={"rate": 10}), tmp_path / "run"
    up = start("up", scenario, "--duration", "inf", "--no-viz", "--record", bag)
    wait_for(lambda: up.stderr.count("formation error") >= 2, "a few seconds of flight")
    (recorder,) = (pid for pid, words in up.children().items() if "relfc_ros.nodes.swarm_recorder" in words)
    killed = time.time()
    os.kill(recorder, signal.SIGKILL)
    assert up.finish() == 1
    with Bag(bag) as recorded:
        assert killed - recorded.end * 1e-9 < 1
    assert relfc_json("analyze", bag)["estimators"]["jrkf"]["rmse"] < 0.1


@pytest.mark.ros
@pytest.mark.slow
def test_a_recording_keeps_who_had_which_place_and_a_replay_shows_it(tmp_path, start, ros):
    from visualization_msgs.msg import MarkerArray

    moves, bag = [{"at": 2, "leave": "r2"}], tmp_path / "run"
    sections = {"control": {"rate": 10, "max_speed": 1}, "manoeuvre": moves, "simulation": {"duration": 25}}
    record_simulation(scenario_of({"shape": "circle", "count": 4}, **sections), bag)
    assert evaluated(bag).scores["jrkf"].difference < 1e-9
    pictures = ros.collect(MarkerArray, "/swarm/markers")
    start("replay", bag, "--start", 4)

    def counts():
        return {marker.ns: len(marker.points) for picture in pictures[-1:] for marker in picture.markers}

    ros.wait_for(
        lambda: counts().get("out of formation") == 1 and counts().get("commanded shape") == 3, "a triangle"
    )
