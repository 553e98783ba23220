"""The first release's scenarios mean what they meant, and the paper's study gives the same figures."""

import pytest
import yaml
from released_support import V1, assert_kept, documented, run, run_json, stored, words_of

from relfc_ros.api import load_scenario

RESOLVED = stored("settings")
FIGURES = stored("figures")


@pytest.mark.parametrize("path", RESOLVED)
def test_a_stored_scenario_resolves_to_its_released_values(path):
    assert_kept(RESOLVED[path], documented(load_scenario(V1 / path)))


@pytest.mark.parametrize("name", sorted(path.stem for path in (V1 / "config").glob("*.yaml")))
def test_a_bundled_name_still_loads(name):
    assert load_scenario(name).names


@pytest.mark.parametrize("path", ["designed.yaml", "config/turtlebots.yaml", "config/uwb.yaml"])
def test_a_stored_scenario_still_runs(path):
    printed = run_json("simulate", V1 / path, "--duration", 0.3, "--estimators", "nrkf", "--workers", 1)
    assert printed["estimators"]["nrkf"]["estimation_error"] > 0


def test_a_designed_scenario_is_written_again_with_every_value(tmp_path):
    run("design", V1 / "designed.yaml", "--out", tmp_path / "again.yaml")
    released, today = (
        yaml.safe_load(path.read_text()) for path in (V1 / "designed.yaml", tmp_path / "again.yaml")
    )
    assert_kept(released, today)


@pytest.mark.parametrize("source", ["paper", V1 / "config" / "paper.yaml"], ids=["bundled", "stored"])
@pytest.mark.parametrize("way", FIGURES["paper"])
def test_the_papers_figures_stay(source, way, tmp_path):
    released = FIGURES["paper"][way]
    today = run_json(*words_of(released["command"], scenario=source, out=tmp_path / "bag"))
    assert_kept(released["printed"], today, tolerance=1e-11)
