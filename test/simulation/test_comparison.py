"""Comparing laws and estimators on the same random numbers, and what is written of that."""

import csv
import math

import numpy as np
import pytest
from log_support import command_json
from scipy import stats

from relfc_ros import api
from relfc_ros.api import InputError, Interval, load_scenario, paired_differences, run_study, run_sweep
from relfc_ros.cli.main import main
from relfc_ros.control.laws import Displacement
from relfc_ros.simulation.swarm import Swarm

SHORT = {"simulation.duration": 0.3}
PAPER = ["simulate", "paper", "--duration", "0.05"]


@pytest.fixture(scope="module")
def study():
    scenario = load_scenario("zhao7", SHORT)
    return scenario, run_study(scenario, runs=4, laws=["affine", "displacement", Displacement], workers=1)


def test_runs_gives_each_runs_own_summary(study):
    alone = [Swarm(study[0], run).run().summary() for run in range(4)]
    for measure in alone[0]:
        assert study[1]["affine"].runs(measure).tolist() == [each[measure] for each in alone]
    with pytest.raises(InputError, match="Did you mean 'drift'"):
        study[1]["affine"].runs("drfit")


def test_a_paired_difference_is_that_of_students_test(study):
    differences = paired_differences(results := study[1])
    assert list(differences) == [
        ("displacement", "affine"),
        ("Displacement", "affine"),
        ("Displacement", "displacement"),
    ]
    first, second = (results[name].runs("formation_error") for name in ("displacement", "affine"))
    found = differences["displacement", "affine"]["formation_error"]
    assert found.mean == pytest.approx(first.mean() - second.mean())
    for end in (found.low, found.high):
        assert stats.ttest_rel(first - end, second).pvalue == pytest.approx(0.05)
    assert not any(each.is_clear for each in differences["Displacement", "displacement"].values())


def test_the_interval_holds_the_truth_95_times_in_100():
    samples = np.random.default_rng(0).normal(size=(4000, 5))
    assert np.mean([Interval.of(each).is_clear for each in samples]) == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(
    ("values", "text", "is_clear"),
    [
        ([0.011, 0.012, 0.013], "+0.0120 ± 0.0025", True),
        ([-100, 300], "+100 ± 2541", False),
        ([2, 2], "+2.00000 ± 0.00000", True),
        ([1e-17, 1e-17], "+0 ± 0", False),
        ([0.5], "+0.5", False),
        ([1, math.nan], "-", False),
    ],
)
def test_an_interval_in_words(values, text, is_clear):
    interval = Interval.of(np.array(values, dtype=float))
    assert (interval.text("+"), interval.is_clear) == (text, is_clear)


def test_every_law_meets_the_same_random_numbers(study):
    """A linear filter's error does not depend on how the robots move, and the start is the same."""
    scenario = load_scenario("paper", {"simulation.duration": 0.02})
    results = run_study(scenario, ["mle", "jrkf"], 3, laws=["affine", Displacement], workers=1)
    assert list(results) == ["affine/mle", "affine/jrkf", "Displacement/mle", "Displacement/jrkf"]
    batched, own = results["affine/jrkf"], results["Displacement/jrkf"]
    np.testing.assert_allclose(own.runs("estimation_error"), batched.runs("estimation_error"), rtol=1e-6)
    np.testing.assert_allclose(own.paths[0], batched.paths[0])
    assert abs(own.paths[-1] - batched.paths[-1]).max() > 0.01


def test_batched_laws_are_each_run_under_their_own():
    overrides = {"simulation.duration": 0.05}
    results = run_study(load_scenario("paper", overrides), runs=2, laws=["affine", "displacement"], workers=1)
    for law, result in results.items():
        (alone,) = run_study(load_scenario("paper", overrides | {"control.law": law}), runs=2).values()
        np.testing.assert_allclose(result.figures, alone.figures)


def test_the_table_says_which_differences_the_runs_cannot_tell(capsys):
    words = [*PAPER, "--runs", "6", "--laws", "affine,displacement"]
    found = {each["measure"]: each for each in command_json(capsys, *words)["differences"]}
    assert found["formation_error"]["pair"] == ["displacement", "affine"]
    assert found["formation_error"]["is_clear"] and not found["estimation_error"]["is_clear"]
    assert main(words) == 0
    header, *_, caption, _, row = capsys.readouterr().out.splitlines()
    assert header.startswith("law ") and "over 6 runs" in caption and "cannot tell the two apart" in caption
    pair, estimation, formation, *_ = (cell.strip() for cell in row.split("  ") if cell.strip())
    assert (pair, estimation) == ("displacement - affine", "+0 ± 0 n.s.")
    assert float(formation.split()[0]) == pytest.approx(found["formation_error"]["mean"], rel=0.05)
    assert "n.s." not in formation


def test_one_run_tells_nothing_apart(capsys):
    assert main([*PAPER, "--estimators", "mle,jrkf"]) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 3 and "One run cannot tell them apart" in err


def test_a_sweep_pairs_its_results_or_else_its_values():
    values = ["displacement", Displacement, "affine"]
    sweep = run_sweep("zhao7", "control.law", values, runs=2, overrides=SHORT, workers=1)
    assert [row[0] for row in sweep.rows()] == ["displacement", "Displacement", "affine"]
    assert list(sweep.differences()) == [("Displacement", "displacement"), ("affine", "Displacement")]
    sweep = run_sweep("zhao7", "sensor.sigma", [0.1, 0.2], laws=values[1:], overrides=SHORT, workers=1)
    assert list(sweep.differences()) == [("0.1: affine", "Displacement"), ("0.2: affine", "Displacement")]
    with pytest.raises(InputError, match="Leave one out"):
        run_sweep("zhao7", "control.law", values, laws=values)


def test_the_latex_table_keeps_names_as_text_and_replaces_no_other_file(study, tmp_path):
    path, results = tmp_path / "table.tex", dict(zip(["a_1", r"\input{x}%"], study[1].values()))
    for _ in range(2):
        api.write_study_table(path, results)
    rows = [line.split(" & ") for line in path.read_text().splitlines() if "&" in line]
    escaped = r"\textbackslash{}input\{x\}\%"
    assert [row[0] for row in rows] == ["law", r"a\_1", escaped, rf"{escaped} $-$ a\_1"]
    assert float(rows[1][2].split()[0]) == pytest.approx(
        results["a_1"].summary()["formation_error"], rel=0.05
    )
    path.write_text(r"\documentclass{article}")
    with pytest.raises(InputError, match="relfc did not write it"):
        api.write_study_table(path, results)


@pytest.mark.slow
def test_the_api_writes_what_the_command_does(tmp_path):
    ours, theirs, laws = tmp_path / "api", tmp_path / "command", ["affine", "displacement"]
    theirs.mkdir()
    words = [*PAPER, "--runs", "3", "--laws", ",".join(laws), "--figures", str(theirs)]
    assert (
        main([*words, f"--csv={theirs}/a.csv", f"--table={theirs}/a.tex", f"--report={theirs}/a.html"]) == 0
    )
    assert main([*words, f"--csv={theirs}/b.csv", "--sweep", "sensor.sigma=0.1,0.2"]) == 0
    overrides = {"simulation.duration": 0.05}
    results = run_study(scenario := load_scenario("paper", overrides), runs=3, laws=laws)
    sweep = run_sweep("paper", "sensor.sigma", [0.1, 0.2], runs=3, laws=laws, overrides=overrides)
    api.write_study_figures(ours, scenario, results)
    api.write_sweep_figures(ours, sweep)
    api.write_study_csv(ours / "a.csv", results)
    api.write_sweep_csv(ours / "b.csv", sweep)
    api.write_study_table(ours / "a.tex", results)
    api.write_study_report(ours / "a.html", scenario, results)
    assert {path.name for path in ours.iterdir()} == {path.name for path in theirs.iterdir()}
    for name in ("a.csv", "b.csv", "a.tex", "a.html"):
        assert (ours / name).read_text() == (theirs / name).read_text()
    assert (ours / "differences.pdf").read_bytes().startswith(b"%PDF")
    assert "displacement - affine" in (ours / "a.html").read_text()
    with (ours / "b.csv").open() as stream:
        assert [row["law"] for row in csv.DictReader(stream)] == 2 * laws
