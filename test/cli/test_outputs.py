"""No output option overwrites an input, a scenario or a log. Each may replace its own earlier output."""

import os
import resource
from functools import partial

import pytest
from matplotlib.figure import Figure
from support import relfc, scenario_file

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


def test_a_page_a_picture_or_a_table_that_relfc_did_not_write_is_kept(folder, capsys):
    (folder / "index.html").write_text("<!doctype html>\n<title>My lab notes</title>")
    (folder / "mine.csv").write_text("estimator,time,formation_error\njrkf,0,1\n")
    (folder / "figures").mkdir()
    for name in ("photo.png", "photo.svg", "photo.pdf", "figures/paths.pdf"):
        Figure().savefig(folder / name)
    before = files(folder)
    commands = [f"design scenario.yaml --draw photo.{kind}" for kind in ("png", "svg", "pdf")]
    commands += [
        f"{SIMULATE} {words}" for words in ("--report index.html", "--csv mine.csv", "--figures figures")
    ]
    for command in commands:
        assert main(command.split()) == 2, command
        assert "that file exists" in capsys.readouterr().err
    assert files(folder) == before


def test_a_write_that_fails_leaves_the_earlier_output_whole(folder):
    assert not main(f"{SIMULATE} --csv study.csv".split())
    before = files(folder)
    small = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (200, 200))
    finished = relfc(*SIMULATE.split(), "--csv", "study.csv", "--seed", 1, "--workers", 1, preexec_fn=small)
    assert finished.returncode == 2 and "cannot be written" in finished.stderr
    assert files(folder) == before


@pytest.mark.parametrize("name", ["framework.svg", "framework.pdf"])
def test_a_picture_of_any_format_can_be_drawn_again(folder, name):
    assert not any(main(["design", "scenario.yaml", "--draw", name]) for _ in range(2))


@pytest.mark.parametrize("command", OPTIONS)
def test_a_command_can_be_run_again(folder, command):
    for _ in range(2):
        assert not main([*command.split(), OPTIONS[command]])
    assert (folder / OPTIONS[command]).stat().st_size
