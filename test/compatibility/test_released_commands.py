"""The first release's command lines still parse, and what they print and write has lost nothing."""

import argparse
import json

import pytest
from released_support import V1, assert_kept, flags_of, json_keys, run, run_json, stored, words_of
from support import relfc, relfc_json

from relfc_ros.cli.main import main

RELEASED = stored("surface")
#: For each command: its shortest line, and lines that hold every flag and positional between them.
LINES = {
    "up": [
        "",
        "s.yaml --set a=1 --set b=2 --duration 1.5 --estimator nrkf --seed 3 --lockstep --no-viz --json",
        "--duration inf --agents-per-process 2 --network --use-sim-time --record bag --report r.html",
        "s.yaml --robot r1",
    ],
    "simulate": [
        "s.yaml",
        "s.yaml --set a=1 --set b=2 --estimators mle,jrkf --runs 2 --duration 1.5 --seed 3 --json",
        "s.yaml --sweep a=1,2 --report r.html --figures out --figure-format png --csv n.csv --workers 2",
        "s.yaml --figures out --figure-format pdf --scheduler ADDRESS",
        "s.yaml --record bag",
    ],
    "design": ["s.yaml", "s.yaml --set a=1 --out o.yaml --draw d.png --json"],
    "arm": ["s.yaml", "s.yaml --set a=1 --off --timeout 2.5"],
    "stop": ["", "s.yaml --clear --timeout 2.5"],
    "steer": ["s.yaml", "s.yaml --set a=1 --timeout 2.5"],
    "doctor": ["s.yaml", "s.yaml --set a=1 --timeout 2.5 --json"],
    "info": ["bag", "bag --json"],
    "analyze": [
        "log",
        "one two --scenario s.yaml --set a=1 --truth a=/a --truth b=tf:b --json",
        "log --estimators mle,jrkf --report r.html --export e.csv",
    ],
    "calibrate": ["log", "one two --scenario s.yaml --set a=1 --truth a=/a --json"],
    "replay": [
        "log",
        "one two --scenario s.yaml --set a=1 --truth a=/a --json",
        "log --rate inf --start 1.5 --estimator nrkf --no-viz",
    ],
}
DEFAULTS = {
    "up": "demo",
    "simulate": "--runs 1",
    "replay": "--rate 1 --start 0",
    **dict.fromkeys(["arm", "stop", "steer", "doctor"], "--timeout 10"),
}


class Parsed(BaseException):
    """Ends a command between the parsing of its line and its work."""


@pytest.fixture
def parse(monkeypatch):
    parse_args = argparse.ArgumentParser.parse_args

    def only_parse(*arguments, **options):
        raise Parsed(vars(parse_args(*arguments, **options)))

    def parse(line):
        with monkeypatch.context() as patch, pytest.raises(Parsed) as parsed:
            patch.setattr(argparse.ArgumentParser, "parse_args", only_parse)
            main(line.split())
        return parsed.value.args[0]

    return parse


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_takes_its_released_flags_and_positionals(command, parse):
    flags = set(RELEASED["flags"][command])
    assert flags <= flags_of(command)
    assert flags <= {"--help", *" ".join(LINES[command]).split()}
    for line in LINES[command]:
        parse(f"{command} {line}")


@pytest.mark.parametrize("command", DEFAULTS)
def test_a_command_keeps_its_defaults(command, parse):
    shortest = f"{command} {LINES[command][0]}"
    assert parse(shortest) == parse(f"{shortest} {DEFAULTS[command]}")


def test_bad_input_has_the_exit_status_2(tmp_path):
    assert main(["simulate", str(tmp_path / "absent.yaml")]) == 2
    assert main(["analyze", str(tmp_path / "absent")]) == 2


@pytest.mark.parametrize("name", RELEASED["json"])
def test_the_json_keeps_its_keys(name):
    released = RELEASED["json"][name]
    assert set(released["keys"]) <= json_keys(run_json(*words_of(released["command"])))


@pytest.mark.parametrize("name", RELEASED["csv"])
def test_a_csv_file_begins_with_its_released_columns(name, tmp_path):
    released, path = RELEASED["csv"][name], tmp_path / "out.csv"
    run(*words_of(released["command"], out=path))
    header, *rows = (line.split(",") for line in path.read_text().splitlines())
    assert header[: len(released["header"])] == released["header"]
    assert rows and all(len(row) == len(header) for row in rows)


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize(("name", "status"), [("up", 0), ("doctor", 1)])
def test_the_json_of_a_ros_command_keeps_its_keys(name, status):
    released = RELEASED["json over ROS"][name]
    finished = relfc(*words_of(released["command"]), "--json")
    assert finished.returncode == status, finished.stderr
    assert set(released["keys"]) <= json_keys(json.loads(finished.stdout))


@pytest.mark.ros
@pytest.mark.slow
def test_the_replay_of_the_stored_bag_keeps_its_keys_and_figures():
    today = relfc_json("replay", V1 / "bag", "--rate", "inf", "--no-viz")
    assert_kept(stored("figures")["replay"], today)
