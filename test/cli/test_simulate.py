"""`relfc simulate`, as a user meets it."""

import csv
import json
import os
import re
import signal
from pathlib import Path

import pytest
from support import scenario_file, wait_for

from relfc_ros.cli.main import main


@pytest.fixture
def simulate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def simulate(words, status=0):
        code = main(["simulate", *words.split()])
        output = capsys.readouterr()
        assert code == status, output.err
        return output

    return simulate


def test_the_paper_compares_every_estimator_and_its_csv_agrees_with_its_json(simulate):
    output = simulate("paper --duration 0.01 --runs 3 --csv numbers.csv --json")
    figures = json.loads(output.out)["estimators"]
    assert list(figures) == ["raw", "mle", "rkf", "jrkf", "nrkf", "crkf"]
    assert "100%" in output.err
    last = {row["estimator"]: row for row in csv.DictReader(Path("numbers.csv").read_text().splitlines())}
    for name, row in last.items():
        assert float(row["time"]) == 0.009
        assert float(row["nees"]) == figures[name]["nees"]


@pytest.mark.parametrize("words", ["demo", "paper --set estimator.kind=jrkf"])
def test_otherwise_the_scenarios_own_estimator_runs(simulate, words):
    assert list(json.loads(simulate(f"{words} --duration 0.05 --json").out)["estimators"]) == ["jrkf"]


def test_a_sweep_gives_its_numbers_and_its_plot(simulate):
    words = "paper --duration 0.01 --estimators mle --sweep sensor.sigma=0.2,0.1 --workers 1"
    output = json.loads(simulate(f"{words} --json --csv s.csv --report s.html --figures out/pdf").out)
    traces = {point["value"]: point["estimators"]["mle"]["covariance_trace"] for point in output["points"]}
    assert traces == pytest.approx({0.2: 120 * 0.2**2 / 10, 0.1: 120 * 0.1**2 / 10})
    assert Path("s.csv").read_text().splitlines()[1].startswith("0.2,mle,0.4")
    assert Path("out/pdf/sweep.pdf").read_bytes().startswith(b"%PDF")
    assert "<img" in Path("s.html").read_text()


def test_a_sweep_over_words_has_a_plot_too(simulate):
    words = "zhao7 --duration 0.1 --sweep estimator.kind=rkf,nrkf --workers 1 --figures . --figure-format png"
    assert re.search(r"^nrkf +nrkf ", simulate(words).out, re.MULTILINE)
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")


def test_recording_changes_no_result(simulate):
    words = "zhao7 --duration 0.2 --estimators nrkf --json"
    assert simulate(f"{words} --record bag").out == simulate(words).out
    assert Path("bag/metadata.yaml").is_file()
    assert "exists already" in simulate(f"{words} --record bag", 2).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--report missing/r.html", "no folder"),
        ("--report " + "x" * 300, "too long"),
        ("--csv .", "is a folder"),
        ("--csv scenario.yaml", "would overwrite the scenario"),
        ("--csv same --report same", "would overwrite --report"),
        ("--figures scenario.yaml/plots", "Name another folder"),
        ("--figure-format png", "is for --figures"),
        ("--record bag --runs 2", "one local run"),
        ("--record bag --estimators rkf,jrkf", "one estimator"),
        ("--runs -1", "runs: -1"),
        ("--duration nan", "simulation.duration"),
        ("--sweep sensor.sigma", "KEY=a,b,c"),
        ("--sweep sensor.sigma=0.1,-1", "sensor.sigma"),
        ("--sweep sensor.sigmo=0.1", "Did you mean"),
        ("--sweep sensor.sigma=0.1 --sweep sensor.loss=0", "one setting"),
        ("--sweep simulation.seed=1,2 --seed 3", "both set and swept"),
    ],
)
def test_bad_input_is_refused_before_the_run(simulate, tmp_path, words, message):
    before = scenario_file(tmp_path).read_text()
    output = simulate(f"scenario.yaml {words}", 2)
    assert message in output.err and "simulating" not in output.err
    assert [path.read_text() for path in tmp_path.iterdir()] == [before]


@pytest.mark.slow
@pytest.mark.parametrize("is_ctrl_c", [True, False])
def test_long_runs_show_progress_and_leave_no_worker_behind(start, is_ctrl_c):
    words = ["simulate", "zhao7", "--duration", 9000, "--runs", 2, "--workers", 2]
    run = start(
        *words, start_new_session=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for(lambda: re.search(r"\d\d to go", run.stderr), "progress within a run")
    children = run.children()
    assert len(children) >= 2
    if is_ctrl_c:
        os.killpg(run.process.pid, signal.SIGINT)
        assert run.process.wait(60) == 130
        assert "Traceback" not in run.stderr
    else:
        run.process.kill()
    wait_for(lambda: not any(map(is_running, children)), "the workers to end")


def is_running(pid):
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
    except OSError:
        return False
