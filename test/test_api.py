"""The public API, and the examples in its page of the manual."""

import re
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from relfc_ros import api
from relfc_ros.api import InputError, RelativeFilter

MANUAL = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_manuals_examples_run_as_a_script_without_a_main_guard(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "examples.py").write_text("\n".join(examples))
    finished = subprocess.run([sys.executable, "examples.py"], cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert (tmp_path / "study.html").is_file()


def test_the_manual_names_all_of_the_api():
    assert [name for name in api.__all__ if f"`{name}" not in MANUAL] == []


def test_a_stepped_filter_gives_an_update_worked_by_hand():
    tracker = RelativeFilter("a", ["b", "c"], dimension=3, disturbance=0.1)
    tracker.update({"c": [1, 2, 3]}, 0.02)
    tracker.predict(1.0, {"a": [1, 0, 0], "c": [0, 1, 0]})  # to (0, 3, 3), with 0.02 + 2 · 0.01 m²
    assert tracker.update({"c": [0.2, 3, 3]}, 0.04 * np.eye(3)) == []
    estimate = tracker.estimate()
    np.testing.assert_allclose(estimate.positions[1], [0.1, 3, 3], atol=1e-6)
    np.testing.assert_allclose(estimate.covariances[1], 0.02 * np.eye(3), atol=1e-6)
    assert estimate.placed.tolist() == [False, True]


def test_nrkf_places_a_robot_that_only_a_neighbour_sees():
    tracker = RelativeFilter("a", ["b", "c"], "nrkf")
    tracker.update({"b": [1, 0]}, 0.01)
    tracker.update({"c": [0, 2]}, 0.01, observer="b")
    np.testing.assert_allclose(tracker.estimate().positions, [[1, 0], [1, 2]], atol=1e-6)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda tracker: tracker.update({"z": [0, 0]}, 1), "not tracked"),
        (lambda tracker: tracker.update({"a": [0, 0]}, 1), "cannot sight itself"),
        (lambda tracker: tracker.update({"b": [0, np.nan]}, 1), "2 finite numbers"),
        (lambda tracker: tracker.update({"b": [0, 0]}, [1, 1]), "covariance"),
        (lambda tracker: tracker.update({"b": [0, 0]}, [[1, 2], [2, 1]]), "covariance"),
        (lambda tracker: tracker.update({"a": [0, 0]}, 1, observer="b"), "Use nrkf"),
        (lambda tracker: tracker.predict(-1), "duration"),
        (lambda tracker: tracker.predict(1, {"b": 3}), "velocity of b"),
        (lambda _: RelativeFilter("a", ["b"], "crkf"), "no robot runs"),
        (lambda _: RelativeFilter("a", ["a"]), "each once"),
    ],
)
def test_bad_data_is_refused_and_leaves_the_filter_as_it_was(misuse, message):
    tracker = RelativeFilter("a", ["b"])
    tracker.update({"b": [1, 1]}, 0.01)
    before = tracker.estimate()
    with pytest.raises(InputError, match=message):
        misuse(tracker)
    np.testing.assert_equal(tracker.estimate(), before)
