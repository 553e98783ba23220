"""`relfc init`, and the scenarios that it writes."""

import os
import pty
import re
import shlex
import subprocess

import pytest
import yaml
from support import PATIENCE, RELFC, ROOT

from relfc_ros.api import load_scenario, run_study
from relfc_ros.cli.main import _parser, main
from relfc_ros.launcher.node_specs import robot_nodes
from relfc_ros.scenario.starter.bases import BASES
from relfc_ros.scenario.starter.sensors import SENSORS
from relfc_ros.scenario.starter.text import combinations
from relfc_ros.settings.loader import load_settings

_RUNS = [  # each base and each sensor. `python -m bench init` has them all
    ("turtlebot3", "apriltag", 3),
    ("turtlebot3", "laser", 3),
    ("turtlebot3_waffle", "laser", 2),
    ("turtlebot4", "aruco", 2),
    ("turtlebot4", "uwb_angle", 2),
    ("holonomic", "uwb", 4),
    ("holonomic", "motion_capture", 2),
    ("mavros", "uvdar", 2),
]


def written(folder, base, sensor, count):
    path = folder / f"{base}_{sensor}_{count}.yaml"
    assert main(["init", str(path), "--base", base, "--sensor", sensor, "--robots", str(count)]) == 0
    return path


def on_a_terminal(path, typed, *options):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed)
    command = [*RELFC, "init", path, *options]
    status = subprocess.run(command, stdin=terminal, stderr=terminal, timeout=PATIENCE).returncode
    os.write(terminal, b"END")
    screen = b""
    while not screen.endswith(b"END"):
        screen += os.read(keyboard, 4096)
    os.close(keyboard)
    os.close(terminal)
    return status, screen.decode(errors="replace")


@pytest.mark.parametrize(("base", "sensor"), dict.fromkeys(each[:2] for each in combinations()))
def test_every_combination_suits_a_rehearsal_and_a_robot(tmp_path, base, sensor):
    for _, _, count in combinations(base, sensor):
        scenario = load_scenario(written(tmp_path, base, sensor, count))
        settings = scenario.settings
        assert (len(scenario.names), scenario.notices) == (count, ())
        assert not settings.heading.shared and settings.simulation.hardware == "typical"
    started = {node.executable for node in robot_nodes(scenario, scenario.names[-1])}
    assert started == {"formation_agent", "watchdog"} | ({"sensor_bridge"} if sensor != "laser" else set())


@pytest.mark.parametrize(
    ("sensor", "example"),
    [
        ("apriltag", "apriltag"),
        ("aruco", "aruco"),
        ("uwb", "range_topics"),
        ("uwb_angle", "nooploop_aoa"),
        ("uvdar", "uvdar"),
        ("motion_capture", "motion_capture"),
    ],
)
def test_each_bridge_is_the_one_that_is_tried_against_the_drivers_messages(tmp_path, sensor, example):
    ours = load_settings(written(tmp_path, *combinations(None, sensor)[0])).bridge
    tried = load_settings(ROOT / "config" / "examples" / f"{example}.yaml").bridge
    own = dict.fromkeys(["ids", "tag_size", "tag_depth", *["topic", "frame"] * (sensor == "apriltag")])
    assert vars(ours) | own == vars(tried) | own


@pytest.mark.parametrize(("base", "sensor"), [("turtlebot3", "uwb_angle"), ("holonomic", "motion_capture")])
def test_the_lines_that_are_commented_out_can_be_put_in(tmp_path, base, sensor):
    path = written(tmp_path, base, sensor, 3)
    text, count = re.subn(r"(?m)^  # (\w+: )", r"  \1", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    assert count == 2 and not set(load_scenario(path).names) - {"r1", "r2", "r3"}


def test_the_runs_have_each_base_and_each_sensor():
    assert ({run[0] for run in _RUNS}, {run[1] for run in _RUNS}) == (set(BASES), set(SENSORS))


@pytest.mark.slow
@pytest.mark.parametrize(("base", "sensor", "count"), _RUNS)
def test_the_swarm_forms_up_and_stands(tmp_path, base, sensor, count):
    scenario = load_scenario(written(tmp_path, base, sensor, count))
    (result,) = run_study(scenario, workers=1).values()
    safe = scenario.settings.control.safe_distance
    assert result.summary()["formation_error"] < safe / 4 and result.min_distance > safe
    assert result.drift < 0.5 and not result.warnings


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--base mavros --sensor uwb_angle", "no elevation"),
        ("--base mavros --sensor aruco --robots 3", "Take one of uwb, uvdar, motion_capture"),
        ("--base turtlebot3 --sensor uvdar", "as large as the gaps"),
        ("--sensor uwb --robots 3", "no spare range"),
        ("--sensor laser --tag-size 0.1", "laser has no tags"),
        ("--robots 1", "two robots or more"),
        ("--robots 7", "up to 6"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(tmp_path, capsys, options, reason):
    assert main(["init", str(tmp_path / "lab.yaml"), *options.split()]) == 2
    assert reason in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("mine")
    (tmp_path / "link.yaml").symlink_to(tmp_path / "absent.yaml")
    for name in ("mine.yaml", "link.yaml", ".", "no/lab.yaml", "x" * 300):
        assert main(["init", str(tmp_path / name)]) == 2
        assert capsys.readouterr().err.startswith(f"relfc: {tmp_path}")
    assert (tmp_path / "mine.yaml").read_text() == "mine" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("name", ["lab.yaml", "my $(lab)'s #1.yaml", "-lab.yaml"])
def test_the_next_commands_name_the_file(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "--", name]) == 0
    commands = re.findall("(?m)^  relfc (.*)", capsys.readouterr().out)
    assert len(commands) == 3
    for command in commands:
        words = shlex.split(command, comments=True)
        assert os.path.samefile(_parser(words[0]).parse_args(words).scenario, tmp_path / name)


def test_without_a_terminal_it_takes_defaults_that_suit_the_options(tmp_path):
    reading, writing = os.pipe()  # open, and silent
    command = [*RELFC, "init", tmp_path / "lab.yaml", "--sensor", "UVDAR"]
    subprocess.run(command, stdin=reading, timeout=PATIENCE, check=True)
    os.close(reading)
    os.close(writing)
    settings = load_settings(tmp_path / "lab.yaml")
    assert len(settings.formation.names) == 4 and settings.topics.cmd_vel.startswith("mavros/")


def test_on_a_terminal_it_asks_until_it_has_good_answers(tmp_path):
    status, screen = on_a_terminal(tmp_path / "lab.yaml", b"9\n\xff\n2\nuvdar\n UWB \n3\n\n")
    settings = load_settings(tmp_path / "lab.yaml")
    assert status == 0 and screen.count("is not one of the choices") == 4 and "from 4 to 6" in screen
    assert (settings.control.reverse, settings.sensor.kind) == (False, "range")
    assert len(settings.formation.names) == 4


def test_at_the_end_of_input_it_writes_nothing(tmp_path):
    status, screen = on_a_terminal(tmp_path / "lab.yaml", b"\x04", "--base", "mavros")
    assert status == 2 and "nothing was written" in screen and not list(tmp_path.iterdir())
    assert "Which robots" not in screen and "apriltag" not in screen


@pytest.mark.parametrize("base", BASES)
def test_robots_that_search_are_to_start_clear_of_their_safe_distance(tmp_path, base):
    text = written(tmp_path, base, "uwb", 4).read_text(encoding="utf-8")
    assert float(re.search(r"([\d.]+) m apart", text)[1]) > BASES[base].safe_distance + 0.7


def test_it_writes_who_carries_which_sensor(tmp_path):
    options = "--base turtlebot3 --robots 5 --sensor apriltag:r1,r4 --sensor uwb:r1,r2,r3"
    assert main(["init", str(tmp_path / "lab.yaml"), *options.split()]) == 0
    scenario = load_scenario(tmp_path / "lab.yaml")
    assert scenario.published == [(0, 0), (0, 1), (1, 1), (2, 1), (3, 0)] and not scenario.notices
    bridged = [
        any(node.executable == "sensor_bridge" for node in robot_nodes(scenario, name))
        for name in scenario.names
    ]
    assert bridged == [True, True, True, True, False]


@pytest.mark.parametrize(
    ("sensors", "said"),
    [
        (["uwb:r1,r2"], "r3 cannot be placed"),
        (["apriltag:r9"], "'r9' is not one of r1 to r3"),
        (["apriltag:"], "'' is not one of r1 to r3"),
        (["apriltag", "uwb:r1"], "it senses only robots that have one too"),
        (["uwb:r1", "uwb:r2"], "name each sensor once"),
    ],
)
def test_sensors_that_will_not_do_write_nothing(tmp_path, capsys, sensors, said):
    options = [word for sensor in sensors for word in ("--sensor", sensor)]
    assert main(["init", str(tmp_path / "lab.yaml"), "--robots", "3", *options]) == 2
    assert said in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("base", "kind"), [("turtlebot3", "laser"), ("turtlebot4", "laser"), ("holonomic", "range_bearing")]
)
def test_a_base_that_has_a_laser_needs_no_other_sensor(tmp_path, base, kind):
    assert main(["init", str(tmp_path / "lab.yaml"), "--base", base]) == 0
    assert load_settings(tmp_path / "lab.yaml").sensor.kind == kind


def test_a_laser_goes_beside_other_sensors(tmp_path):
    assert main(["init", str(tmp_path / "lab.yaml"), "--sensor", "laser", "--sensor", "apriltag:r1"]) == 0
    assert [list(own.carried) for own in load_scenario(tmp_path / "lab.yaml").robots] == [
        [0, 1],
        [0],
        [0],
        [0],
    ]


def test_the_tags_size_is_asked_for_and_goes_into_both_files(tmp_path):
    options = ["--base", "turtlebot4", "--sensor", "apriltag", "--robots", "2"]
    status, screen = on_a_terminal(tmp_path / "lab.yaml", b"120\nnan\n0,12\n0.12\n", *options)
    assert status == 0 and screen.count("Give metres") == 3
    bridge = load_settings(tmp_path / "lab.yaml").bridge
    assert (bridge.tag_size, bridge.tag_depth, bridge.frame) == (0.12, 0.075, "oakd_rgb_camera_optical_frame")
    parameters = yaml.safe_load((tmp_path / "lab_apriltag.yaml").read_text())["/**"]["ros__parameters"]
    assert parameters == {"family": "36h11", "size": 0.12, "max_hamming": 0, "detector.decimate": 1.0}


def test_a_detectors_file_is_not_overwritten_and_then_nothing_is_written(tmp_path):
    (tmp_path / "lab_aruco.yaml").write_text("mine")
    assert main(["init", str(tmp_path / "lab.yaml"), "--sensor", "aruco"]) == 2
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]
