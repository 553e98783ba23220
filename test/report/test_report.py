"""The study report and the picture of a formation."""

import base64
import dataclasses
import io
import json
import os
import re
import shutil
import subprocess

import matplotlib.image
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import scenario_of

from relfc_ros.api import InputError, load_scenario, run_study, write_study_report
from relfc_ros.report.animation import animation
from relfc_ros.report.framework import draw_framework, plot_framework
from relfc_ros.report.page import Page
from relfc_ros.report.study_plots import nees_bounds

ODD_NAME = '_</script><b>$\\frac$ & "x"'


def pictures(html):
    found = re.findall(r'src="data:image/png;base64,([^"]*)" alt="(\w+)"', html)
    return {name: matplotlib.image.imread(io.BytesIO(base64.b64decode(data))) for data, name in found}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    scenario = load_scenario("cube8", {"simulation.duration": 1, "estimator.gate": "off"})
    results = run_study(scenario, ["mle", "jrkf"], 3)
    path = tmp_path_factory.mktemp("report") / "study.html"
    write_study_report(path, scenario, results | {ODD_NAME: results["jrkf"]})
    return path


def test_a_report_has_every_figure_and_none_is_cut_off(report):
    found = pictures(report.read_text(encoding="utf-8"))
    measures = {"covariance_trace", "estimation_error", "formation_error", "nees"}
    assert set(found) == {"formation", "noise", "forming", "paths", "differences"} | measures
    for name, pixels in found.items():
        assert (pixels[[0, -1]] == 1).all() and (pixels[:, [0, -1]] == 1).all(), f"{name} has ink at its edge"


def test_a_report_refers_to_nothing_outside_and_keeps_names_as_text(report):
    html = report.read_text(encoding="utf-8")
    assert all(target == "data:" for target in re.findall(r'(?:src|href)="(.{5})', html))
    assert "://" not in html and "<b>" not in html and html.count("</script>") == 1
    assert "drift / (m/min)" in html


def test_the_estimation_error_is_said_to_be_a_norm_over_all_edges(report):
    edges = 2 * len(load_scenario("cube8").design.edges)
    caption = re.search('alt="estimation_error".*?<figcaption>(.*?)<', report.read_text(encoding="utf-8"))[1]
    assert f"a norm over all {edges} directed edges" in caption


def test_the_animation_starts_on_the_scenarios_estimator_and_knows_its_scale():
    scenario = scenario_of(estimator={"kind": "jrkf"}, simulation={"duration": 0.2})
    results = run_study(scenario, ["mle", "jrkf"], workers=1)
    data = json.loads(re.search("const data = (.*);", animation(scenario, results))[1])
    shown, true = np.array(data["runs"][data["first"]]["frames"][-1]), results["jrkf"].paths[-1]
    assert data["runs"][data["first"]]["name"] == "jrkf"
    assert (shown - shown[0]) / data["metre"] == pytest.approx(true - true[0], abs=1e-3)


@pytest.mark.slow
def test_a_browser_plays_the_animation_without_an_error(report, tmp_path):
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += "--disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"  # or the browser itself calls home
    command = [browser, *flags.split(), offline, f"--user-data-dir={tmp_path}", report.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert re.search(r'<output id="clock"[^>]*>\d\.\d\d s<', shown.stdout)
    assert shown.stdout.count("<option>") == 3
    assert re.search(r"with a scale bar of (0\.)?[125] m", shown.stdout)
    assert ":CONSOLE" not in shown.stderr  # where script errors and refused requests would be


def test_one_step_of_two_robots_with_nothing_measured_still_gives_a_report(tmp_path):
    formation = {"agents": ["a", "b"], "dimension": 2}
    simulation = {"duration": 0.01, "start_sigma": 0}
    scenario = scenario_of(formation, control={"law": "none"}, simulation=simulation)
    (result,) = run_study(scenario).values()
    blank = dataclasses.replace(result, sums=result.sums * np.nan)
    write_study_report(tmp_path / "r.html", scenario, {"jrkf": blank})
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("Not measurable") == 4


def test_the_nees_bounds_are_those_of_a_chi_square_table():
    assert nees_bounds(100) == pytest.approx((0.74222, 1.29561), abs=1e-5)


def test_links_are_drawn_by_the_sign_of_their_weight_and_leaders_are_marked():
    scenario, figure = load_scenario("paper"), Figure(layout="constrained")
    plot_framework(figure, scenario)
    lines = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    negative = sum(edge[2] < 0 for edge in scenario.settings.formation.edges)
    assert len(lines["negative weight"]) == 3 * negative
    assert len(lines["positive weight"]) == 3 * (30 - negative)
    assert lines["leader"].tolist() == [[1, 0], [0, 2], [-1, 0]]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("PDF", b"%PDF"), ("svg", b"<svg")])
def test_the_suffix_chooses_the_pictures_format(tmp_path, suffix, mark):
    draw_framework(tmp_path / f"shape.{suffix}", load_scenario("zhao7"))
    assert mark in (tmp_path / f"shape.{suffix}").read_bytes()[:400]


def test_an_unknown_suffix_or_a_bad_place_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"End it in \.png"):
        draw_framework(tmp_path / "shape.txt", load_scenario("zhao7"))
    with pytest.raises(InputError, match="cannot be written"):
        Page("title").write(tmp_path)
