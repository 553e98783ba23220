"""No output option overwrites an input, a scenario or a log. Each may replace its own earlier output."""

import os

import pytest
from support import scenario_file

from relfc_ros.cli.main import main

SIMULATE = "simulate scenario.yaml --duration 0.5"
OPTIONS = {
    f"{SIMULATE} --csv": "study.csv",
    f"{SIMULATE} --sweep sensor.sigma=0.1,0.2 --csv": "sweep.csv",
    f"{SIMULATE} --report": "report.html",
    "analyze log --report": "report.html",
    "design scenario.yaml --out": "robots.yaml",
    "design scenario.yaml --draw": "framework.png",
}
NEW_ONLY = [f"{SIMULATE} --record", f"{SIMULATE} --figures", "analyze log --export"]
KEPT = ["scenario.yaml", "other.yaml", "log/measurements.csv", "renamed.csv", "bag/metadata.yaml"]
LINKS = ["link.html", "link.csv", "link.png", "hard.html"]
ROWS = "time,agent,neighbour,x,y\n" + "".join(f"{step / 10},a,b,2,0\n" for step in range(20))


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("scenario.yaml", "other.yaml"):
        scenario_file(tmp_path, name=name)
    (tmp_path / "log").mkdir()
    for name in ("log/measurements.csv", "renamed.csv"):
        (tmp_path / name).write_text(ROWS)
    for name in LINKS[:-1]:
        (tmp_path / name).symlink_to("log/measurements.csv")
    os.link("log/measurements.csv", "hard.html")
    assert not main(f"{SIMULATE} --record bag".split())
    return tmp_path


@pytest.mark.parametrize(
    "command", [*OPTIONS, *NEW_ONLY, "up scenario.yaml --report", "up scenario.yaml --record"]
)
def test_what_the_user_has_is_refused_and_kept(folder, capsys, command):
    before = files(folder)
    for path in [*KEPT, *LINKS, *folder.glob("bag/*.mcap")]:
        assert main([*command.split(), str(path)]) == 2, path
        assert str(path) in capsys.readouterr().err
    assert files(folder) == before


@pytest.mark.parametrize("command", [f"{SIMULATE} --csv", "analyze log --export"])
def test_no_output_becomes_a_table_of_a_log(folder, capsys, command):
    assert main([*command.split(), "log/truth.csv"]) == 2
    assert "part of the log" in capsys.readouterr().err and not (folder / "log" / "truth.csv").exists()


@pytest.mark.parametrize("command", OPTIONS)
def test_a_command_can_be_run_again(folder, command):
    for _ in range(2):
        assert not main([*command.split(), OPTIONS[command]])
    assert (folder / OPTIONS[command]).stat().st_size
