"""relfc calibrate against the noise that the simulator was given, and against real logs."""

from functools import cache

import pytest
import yaml
from log_support import command_json, evaluated, simulated_tables, write_csv
from support import DATA, ROOT, needs_data, scenario_of

from relfc_ros.cli.main import main

SENSORS = {
    "position": {"kind": "position", "sigma": 0.08, "correlation": 0.4, "outliers": 0.02},
    "range_bearing": {"kind": "range_bearing", "range_sigma": 0.06, "bearing_sigma": 0.02, "range_bias": 0.2},
}


@cache
def tables_of(kind):
    run = {"simulation": {"duration": 40}, "disturbance": {"sigma": 0.04}, "control": {"max_speed": 1}}
    return simulated_tables(scenario_of(sensor=SENSORS[kind], **run))


@pytest.mark.parametrize("has_truth", [True, False])
@pytest.mark.parametrize("kind", SENSORS)
def test_the_simulators_noise_is_recovered(tmp_path, capsys, kind, has_truth):
    tables = {name: rows for name, rows in tables_of(kind).items() if has_truth or name != "truth"}
    assert main(["calibrate", str(write_csv(tmp_path, **tables))]) == 0
    pasted = scenario_of(**yaml.safe_load(capsys.readouterr().out)).settings
    for key in SENSORS[kind].keys() - {"kind", "outliers", *(() if has_truth else ("range_bias",))}:
        assert getattr(pasted.sensor, key) == pytest.approx(SENSORS[kind][key], rel=0.15), key
    assert pasted.disturbance.sigma == pytest.approx(0.04, rel=0.15)


@needs_data
def test_a_mapping_gives_each_uwb_pairs_bias(capsys):
    mapping = ROOT / "config" / "examples" / "tiers.yaml"
    pairs = command_json(capsys, "calibrate", DATA / "bags" / "tiers_4robots_v4", "--scenario", mapping)[
        "pairs"
    ]
    biases = [pair["bias"] for pair in pairs]
    assert len(biases) == 6 and [min(biases), max(biases)] == pytest.approx([0.20, 0.49], abs=0.01)


@needs_data
@pytest.mark.slow
def test_settings_fitted_to_real_robots_serve_the_filter(capsys):
    fitted = command_json(capsys, "calibrate", DATA / "mrclam6")
    overrides = {section: fitted[section] for section in ("sensor", "disturbance")}
    assert evaluated(DATA / "mrclam6", overrides=overrides).scores["jrkf"].summary()["rmse"] <= 0.31
