"""The paths in a report: where each robot puts the others, over where they were."""

import numpy as np
import pytest
from log_support import evaluated
from made_up_log import Run

from relfc_ros.report.page import Page
from relfc_ros.report.paths import plot_paths


def drawn(folder, **options):
    """The lines of r2's panel, as x + iy, by their style."""
    page = Page("paths")
    plot_paths(page, evaluated(folder, **options), [0, 1])
    lines = {}
    for line in page._figures["paths"].axes[1].lines:
        lines.setdefault(line.get_linestyle() + line.get_marker(), []).append(line.get_xydata() @ (1, 1j))
    return lines


@pytest.mark.parametrize("is_shared", [True, False])
def test_estimates_and_own_velocities_lie_on_the_true_paths(tmp_path, is_shared):
    run = Run(duration=15)
    if not is_shared:
        del run.odometry["heading"]
    lines = drawn(run.write(tmp_path), estimators=["nrkf"], overrides={"heading.shared": is_shared})
    true = (run.truth["x"] + 1j * run.truth["y"]).reshape(-1, 4).T
    np.testing.assert_allclose(lines["-None"], true[[1, 0, 2, 3]], atol=1e-9)
    np.testing.assert_allclose(lines["--None"][0], true[1], atol=0.02)
    assert np.median(abs(np.array(lines["None."]) - true[[0, 2, 3]])) < 0.1


def test_without_truth_they_are_drawn_from_the_robots_own_path(tmp_path):
    run = Run(duration=15)
    lines = drawn(run.write(tmp_path, has_truth=False))
    true = (run.truth["x"] + 1j * run.truth["y"]).reshape(-1, 4).T
    assert "-None" not in lines
    assert abs(np.array(lines["None."])[:, -1] - (true[[0, 2, 3], -1] - true[1, 0])).max() < 0.2


def test_a_long_log_is_thinned_and_kept_to_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr("relfc_ros.analysis.paths._KEPT", 16)
    run = Run(duration=30)
    path = evaluated(run.write(tmp_path)).paths.series().true[:, 0]
    true = (run.truth["x"] + 1j * run.truth["y"])[::4]
    rows = abs(path[:, None] - true).argmin(axis=1)
    assert len(rows) <= 16 and rows[0] == 0 and np.diff([*rows, len(true)]).max() <= len(true) / 6
