"""Each release's scenarios mean what they meant, and the paper's study gives the same figures."""

import pytest
import yaml
from released_support import HERE, V1, V2, assert_kept, documented, run, run_json, stored

from relfc_ros.api import load_scenario, run_study

RESOLVED = {
    f"{release.name}/{path}": values
    for release in (V1, V2)
    for path, values in stored(release, "settings").items()
}
PAPER = stored(V1, "figures")["paper"]


@pytest.mark.parametrize("path", RESOLVED)
def test_a_stored_scenario_resolves_to_its_released_values(path):
    assert_kept(RESOLVED[path], documented(load_scenario(HERE / path)))


@pytest.mark.parametrize("name", sorted(path.stem for path in (V2 / "config").glob("*.yaml")))
def test_a_bundled_name_gives_the_same_robots_shape_and_links(name):
    released = RESOLVED[f"v2/config/{name}.yaml"] | {"settings": {}}
    assert_kept(released, documented(load_scenario(name)))


@pytest.mark.parametrize(
    ("path", "duration"),
    [
        ("v1/designed.yaml", 3),
        ("v1/config/turtlebots.yaml", 25),
        ("v1/config/uwb.yaml", 6),
        ("v2/config/no_compass.yaml", 45),
    ],
)
def test_a_stored_scenario_still_forms(path, duration):
    scenario = load_scenario(HERE / path, {"simulation.duration": duration})
    (result,) = run_study(scenario, workers=1).values()
    error = result.mean("formation_error")
    assert error[-1] < error[0] / 5


@pytest.mark.parametrize("release", [V1, V2], ids=lambda release: release.name)
def test_a_designed_scenario_is_written_again_with_every_value(release, tmp_path):
    designed, again = release / "designed.yaml", tmp_path / "again.yaml"
    run("design", designed, "--out", again)
    assert_kept(yaml.safe_load(designed.read_text()), yaml.safe_load(again.read_text()))


@pytest.mark.parametrize("source", ["paper", V1 / "config" / "paper.yaml"], ids=["bundled", "stored"])
@pytest.mark.parametrize("way", PAPER)
def test_the_papers_figures_stay(source, way, tmp_path):
    words = [word.format(scenario=source, out=tmp_path / "bag") for word in PAPER[way]["command"].split()]
    assert_kept(PAPER[way]["printed"], run_json(*words), tolerance=1e-11)
