"""Bags of scans and odometry: simulated ones, and recordings from Gazebo."""

import numpy as np
import pytest
from gazebo_recordings import SCENARIO, errors_of, write_bag
from support import needs_data, relfc, relfc_json

from relfc_ros.errors import InputError
from relfc_ros.logs.opening import open_log
from relfc_ros.logs.simulation_bag import record_simulation
from relfc_ros.scenario.resolve import load_scenario


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("lasers") / "bag"
    record_simulation(load_scenario("lasers", {"simulation.duration": 12}), path)
    return path


def test_a_recorded_swarm_is_analysed_from_its_scans(bag):
    figures = relfc_json("analyze", bag, "--estimator", "nrkf,jrkf")
    assert max(figures["estimators"][kind]["rmse"] for kind in ("nrkf", "jrkf")) < 0.08


def test_its_fitted_settings_are_those_of_a_laser(bag):
    finished = relfc("calibrate", bag)
    assert "kind: laser" in finished.stdout and "mount" not in finished.stdout, finished.stderr


def test_scans_without_odometry_are_refused_with_the_reason(bag):
    with pytest.raises(InputError, match="has /r1/scan, but not /r1/wheels"):
        open_log([bag], None, {"topics.odometry": "wheels"})


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("recording", ["room_a", "room_a_thin"])
def test_burgers_in_gazebo_are_placed_by_their_bare_turrets(tmp_path, recording):
    (tmp_path / "room.yaml").write_text(SCENARIO)
    with open_log([write_bag(recording, tmp_path / "bag")], tmp_path / "room.yaml", {}) as log:
        errors = errors_of(log, recording)
    placed = errors[~np.isnan(errors)]
    assert len(placed) > 0.9 * len(errors) > 1000
    assert np.sqrt((placed**2).mean()) < 0.03 and (placed > 0.3).mean() < 0.002


@needs_data
def test_a_bag_of_scans_needs_no_scenario(tmp_path):
    finished = relfc("analyze", write_bag("room_a", tmp_path / "bag", seconds=9))
    assert finished.returncode == 0 and "see each other by laser" in finished.stderr, finished.stderr
