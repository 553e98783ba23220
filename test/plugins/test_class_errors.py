"""Finding a user's class, and the one error that it gives when it goes wrong."""

import sys

import pytest
from own_classes import LAB, own_line, save_module
from support import scenario_file

from relfc_ros.api import InputError, RelativeFilter, RunError, load_scenario, run_study
from relfc_ros.cli.main import main

SHORT = {"duration": 0.5}


def failure(capsys, folder, module, key, name, status):
    section, key = key.split(".")
    path = scenario_file(folder, **{section: {key: f"{module}:{name}"}}, simulation=SHORT)
    assert main(["simulate", str(path)]) == status
    out, err = capsys.readouterr()
    assert not out and "Traceback" not in err and err.count("relfc: ") == 1
    return err.partition("relfc: ")[2]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return 1 / 0", "Mine.command raised ZeroDivisionError: division by zero"),
        ("return np.linalg.inv(np.zeros((2, 2)))", "raised LinAlgError"),
        ("raise SystemExit", "raised SystemExit"),
        ("import not_here_at_all", "No module named 'not_here_at_all'"),
        ("return [0.0, np.nan]", "Mine.command returned a velocity with NaN in it."),
        ("return [np.inf, 0]", "with inf in it"),
        ("return [1e300, 0]", "with 1e+300 in it"),
        ("return estimates - targets", "a velocity of shape (3, 2), and not (2,)"),
        ("return 0.25", "of shape (), and not (2,)"),
        ("return [1, [2, 3]]", "not real numbers of shape (2,)"),
        ("return [1j, 0]", "not real numbers"),
        ("estimates.sum()", "returned None as a velocity"),
    ],
)
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_a_law_that_fails_is_shown_at_its_line(tmp_path, capsys, body, words):
    text = f"{LAB}\nclass Mine(Law):\n    def command(self, estimates, targets):\n        {body}  # here\n"
    module = save_module(tmp_path, text)
    said = failure(capsys, tmp_path, module, "control.law", "Mine", 1)
    assert said.startswith("a stopped at 0.") and words in said
    assert said.splitlines()[1:] == [f"  {own_line(tmp_path, module, '# here')}"]


@pytest.mark.parametrize(
    ("method", "body", "words"),
    [
        ("__init__(self, model)", "self.gain = model.gain", "Mine.__init__ raised AttributeError"),
        ("predict(self, *_)", "assert False, 'no'", "Mine.predict raised AssertionError: no"),
        ("estimate(self)", "return self.positions", "and not Estimate(positions, covariances)"),
        ("estimate(self)", "return self.positions.T, self.covariances", "shape (2, 3), and not (3, 2)"),
        ("estimate(self)", "return self.positions * np.nan, self.covariances", "positions with NaN"),
        ("estimate(self)", "return self.positions, self.covariances[0]", "covariances of shape (2, 2)"),
        ("estimate(self)", "return self.positions, -self.covariances", "not positive definite"),
    ],
)
def test_an_estimator_that_fails_is_shown_at_its_line(tmp_path, capsys, method, body, words):
    module = save_module(
        tmp_path, f"{LAB}\nclass Mine(Smoother):\n    def {method}:\n        {body}  # here\n"
    )
    said = failure(capsys, tmp_path, module, "estimator.kind", "Mine", 1)
    assert words in said and said.splitlines()[-1] == f"  {own_line(tmp_path, module, '# here')}"


@pytest.mark.parametrize("method", ["__init__(self, gain)", "command(self, estimates)"])
def test_a_method_with_other_arguments_is_shown_at_its_start(tmp_path, capsys, method):
    module = save_module(tmp_path, f"{LAB}\nclass Mine(Damped):\n    def {method}:  # here\n        pass\n")
    said = failure(capsys, tmp_path, module, "control.law", "Mine", 1)
    assert "raised TypeError" in said and own_line(tmp_path, module, "# here") in said


def test_the_line_is_the_deepest_in_the_users_folder(tmp_path, capsys):
    helper = save_module(tmp_path, "import numpy\n\ndef solve():\n    return numpy.linalg.inv([[0]])\n")
    text = f"{LAB}\nimport {helper}\nclass Mine(Law):\n    def command(self, *_):\n        {helper}.solve()\n"
    said = failure(capsys, tmp_path, save_module(tmp_path, text), "control.law", "Mine", 1)
    assert own_line(tmp_path, helper, "inv") in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("def broken(:", "SyntaxError"),
        ("import not_here_at_all", "No module named"),
        ("exit(3)", "SystemExit"),
    ],
)
def test_a_module_that_cannot_be_imported_is_shown_at_its_line(tmp_path, capsys, monkeypatch, line, words):
    monkeypatch.setattr("builtins.exit", sys.exit, raising=False)
    module = save_module(tmp_path, f"{LAB}\n{line}\n")
    said = failure(capsys, tmp_path, module, "control.law", "Damped", 2)
    assert said.startswith("control.law: importing") and words in said
    assert own_line(tmp_path, module, line) in said


@pytest.mark.parametrize(
    ("key", "name", "words"),
    [
        ("control.law", "Missing", ".py has no Missing."),
        ("control.law", "Smoother", "is not a subclass of relfc_ros.api.Law."),
        ("control.law", "np", "is not a subclass"),
        ("control.law", "Law", "it has no command"),
        ("estimator.kind", "Damped", "is not a subclass of relfc_ros.api.Estimator."),
    ],
)
def test_what_is_not_such_a_class_is_refused(tmp_path, capsys, key, name, words):
    assert words in failure(capsys, tmp_path, save_module(tmp_path), key, name, 2)


def test_a_missing_module_is_said_to_be_in_none_of_the_places(tmp_path, capsys):
    said = failure(capsys, tmp_path, "not_here_at_all", "control.law", "Mine", 2)
    assert f"no module not_here_at_all on Python's path, nor in {tmp_path}" in said


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("lab.py:Mine", "no folder, and no .py"),
        ("src/lab.py:Mine", "no folder, and no .py"),
        ("lab.Mine", "or module:Class"),
        ("lab:", "or module:Class"),
        ("lab:Mine()", "or module:Class"),
        ("afine", "Did you mean 'affine'"),
        (3, "or module:Class"),
    ],
)
def test_a_name_that_is_not_module_colon_class_is_refused(value, words):
    with pytest.raises(InputError, match=f"control.law: .*{words}"):
        load_scenario("zhao7", {"control.law": value})


def test_a_package_is_found_in_the_current_folder_and_shadows_no_library(tmp_path, monkeypatch):
    package = tmp_path / f"lab_{tmp_path.name}"
    package.mkdir()
    (tmp_path / "colorsys.py").write_text("raise RuntimeError('shadowed')")
    module = save_module(package, f"import colorsys\n{LAB}")
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    monkeypatch.chdir(tmp_path)
    name = f"{package.name}.{module}:Smoother"
    results = run_study(load_scenario("zhao7", {"simulation.duration": 1}), ["mle", name], 2, workers=2)
    assert results[name].summary()["estimation_error"] < results["mle"].summary()["estimation_error"]


def test_a_filter_that_is_stepped_by_hand_takes_a_name_too(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    module = save_module(tmp_path)
    tracker = RelativeFilter("a", ["b"], f"{module}:Smoother")
    tracker.update({"b": [1, 2]}, 0.01)
    assert tracker.estimate().positions.tolist() == [[1, 2]]
    with pytest.raises(RunError, match=r"Forgetful\.update raised KeyError") as caught:
        RelativeFilter("a", ["b"], f"{module}:Forgetful").update({"b": [1, 2]}, 0.01)
    assert isinstance(caught.value.__cause__, KeyError)
