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


def stated_part(values, document):
    """Those of the released `values` whose keys the file states."""
    if not (isinstance(values, dict) and isinstance(document, dict)):
        return values
    return {key: stated_part(values[key], document[key]) for key in document if key in values}


@pytest.mark.parametrize("path", RESOLVED)
def test_what_a_stored_scenario_states_keeps_its_released_value(path):
    document = yaml.safe_load((HERE / path).read_text(encoding="utf-8"))
    released, today = RESOLVED[path], documented(load_scenario(HERE / path))
    stated = without_the_unused(stated_part(released["settings"], document))
    assert stated["formation"]
    assert_kept(released | {"settings": stated}, today)


def without_the_unused(sections):
    """A release wrote these, though they said nothing of the robots."""
    sections.pop("version", None)
    if sections.get("heading", {}).get("shared"):
        sections["heading"].pop("drift", None)
    return sections


@pytest.mark.parametrize("name", sorted(path.stem for path in (V2 / "config").glob("*.yaml")))
def test_a_bundled_name_gives_the_same_robots_shape_and_links(name):
    released = RESOLVED[f"v2/config/{name}.yaml"] | {"settings": {}}
    assert_kept(released, documented(load_scenario(name)))


@pytest.mark.parametrize(
    ("path", "duration"),
    [
        ("v1/designed.yaml", 20),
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
    assert_kept(without_the_unused(yaml.safe_load(designed.read_text())), yaml.safe_load(again.read_text()))


@pytest.mark.parametrize("source", ["paper", V1 / "config" / "paper.yaml"], ids=["bundled", "stored"])
@pytest.mark.parametrize("way", PAPER)
def test_the_papers_figures_stay(source, way, tmp_path):
    words = [word.format(scenario=source, out=tmp_path / "bag") for word in PAPER[way]["command"].split()]
    assert_kept(PAPER[way]["printed"], run_json(*words), tolerance=1e-11)
