"""A program that follows docs/api.md keeps working."""

from collections import Counter

import numpy as np
import pytest
from released_support import V1, assert_kept, stored

from relfc_ros import api

FILTERED = stored(V1, "figures")["filter"]
MEASURES = ["covariance_trace", "estimation_error", "formation_error", "nees"]
START = {"a": [0, 0], "b": [2, 0], "c": [1, 2]}
#: Robots that stand still at START, so that the true value of every sighting is known.
STANDING = {
    "formation": {"agents": START, "edges": "all", "start": START},
    "control": {"law": "none", "rate": 10},
    "disturbance.sigma": 1e-4,
    "manoeuvre": [],
    "simulation": {"duration": 0.5, "start_sigma": 0},
    "sensor": {"kind": "position", "sigma": 1e-3},
}


def own_estimator(is_sharing=False):
    """An estimator as the manual describes it, and the list of the calls that it receives."""
    calls = []

    class Latest(api.Estimator):
        uses_shared_sightings = is_sharing

        def __init__(self, model):
            super().__init__(model)
            self.positions = model.start[1:] - model.start[0]

        def predict(self, duration, motion, doubt=None):
            calls.append(("predict", self.model, (duration, motion, doubt)))
            self.positions = self.positions + motion

        def update(self, sightings):
            calls.append(("update", self.model, sightings))
            observers, targets, values, _ = sightings
            for observer, target, value in zip(observers, targets, values):
                if observer == 0 and len(value) > 1:
                    self.positions[target - 1] = value

        def estimate(self):
            return api.Estimate(self.positions.copy(), np.array([1e-4 * np.eye(2) for _ in self.positions]))

    return Latest, calls


def updates_in_a_study(overrides, is_sharing=False):
    estimator, calls = own_estimator(is_sharing)
    scenario = api.load_scenario(V1 / "triangle.yaml", overrides)
    results = api.run_study(scenario, [estimator], workers=1)
    assert list(results) == ["Latest"]
    assert {kind for kind, _, _ in calls} == {"predict", "update"}
    for kind, model, given in calls:
        assert isinstance(model, api.Model)
        assert model.start.shape == (3, 2) and model.disturbance.shape == (3, 3)
        if kind == "predict":
            duration, motion, doubt = given
            assert duration >= 0 and motion.shape == (2, 2) and (doubt is None or doubt.shape == (3,))
        else:
            assert isinstance(given, api.Sightings) and len(given) == 4
    return results["Latest"], [(model, given) for kind, model, given in calls if kind == "update"]


def true_vectors(model, sightings):
    return model.start[list(sightings.targets)] - model.start[list(sightings.observers)]


def test_bad_input_raises_input_error():
    with pytest.raises(api.InputError):
        api.load_scenario(V1 / "triangle.yaml", {"sensor.sigma": -1})
    with pytest.raises(api.InputError):
        api.RelativeFilter("me", ["left"]).update({"right": [1, 0]}, 0.01)


def test_a_study_gives_the_documented_results():
    scenario = api.load_scenario("paper", {"simulation.duration": 0.02})
    results = api.run_study(scenario, ["mle", "jrkf"], 2, workers=1)
    assert list(results) == ["mle", "jrkf"] and isinstance(scenario, api.Scenario)
    result = results["jrkf"]
    assert isinstance(result, api.Result)
    assert list(result.summary())[:5] == [*MEASURES, "min_distance"]
    assert result.times.shape == (20,) and result.paths.shape == (20, 10, 2)
    assert all(result.mean(each).shape == result.spread(each).shape == (20,) for each in MEASURES)
    assert isinstance(result.events, Counter)


def test_a_sweep_gives_the_documented_points():
    overrides = {"simulation.duration": 0.01}
    sweep = api.run_sweep("paper", "sensor.sigma", [0.05, 0.2], ["jrkf"], overrides=overrides, workers=1)
    assert isinstance(sweep, api.Sweep) and sweep.key == "sensor.sigma" and len(sweep.points) == 2
    for point, row, sigma in zip(sweep.points, sweep.rows(), [0.05, 0.2]):
        value, scenario, results = point
        assert (point.value, point.scenario, point.results) == (value, scenario, results)
        assert value == scenario.settings.sensor.sigma == sigma
        assert row[:7] == [str(sigma), "jrkf", *list(results["jrkf"].summary().values())[:5]]


@pytest.mark.slow
def test_the_reports_are_written(tmp_path):
    overrides = {"simulation.duration": 0.02}
    sweep = api.run_sweep("paper", "sensor.sigma", [0.05, 0.2], ["jrkf"], overrides=overrides, workers=1)
    _, scenario, results = sweep.points[0]
    api.write_study_report(str(tmp_path / "study.html"), scenario, results)
    api.write_sweep_report(tmp_path / "sweep.html", sweep)
    for name in ("study.html", "sweep.html"):
        assert "<html" in (tmp_path / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("estimator", FILTERED)
def test_a_filter_stepped_by_hand_gives_the_released_estimate(estimator):
    tracker = api.RelativeFilter("me", ["left", "right"], estimator)
    assert not tracker.estimate().placed.any()
    for step in range(1, 21):
        tracker.predict(0.05, {"me": [0.1, 0.0]})
        noise = 0.03 * np.sin(step)
        seen = {"left": [noise - 0.005 * step, 1.0], "right": [-0.005 * step, noise - 1.0]}
        assert tracker.update(seen, 0.05**2) == []
    rejected = tracker.update({"left": [7.0, 7.0]}, 0.05**2)
    positions, covariances = tracker.estimate()
    today = {"rejected": rejected, "positions": positions.tolist(), "covariances": covariances.tolist()}
    assert_kept(FILTERED[estimator], today, tolerance=1e-6)


@pytest.mark.parametrize("is_sharing", [False, True], ids=["own", "shared"])
def test_an_own_estimator_gets_common_frame_vectors_from_a_body_frame_sensor(is_sharing):
    sensor = {"kind": "range_bearing", "range_sigma": 1e-3, "bearing_sigma": 1e-3, "frame": "body"}
    sensor["mount"] = {"position": [0.2, 0.1, 0], "rpy": [0, 0, 1.0]}
    result, updates = updates_in_a_study(STANDING | {"sensor": sensor}, is_sharing)
    for model, sightings in updates:
        count = len(sightings.targets)
        assert sightings.values.shape == (count, 2) and sightings.covariances.shape == (count, 2, 2)
        np.testing.assert_allclose(sightings.values, true_vectors(model, sightings), atol=0.02)
        assert not sightings.are_ranges and (np.linalg.eigvalsh(sightings.covariances) > 0).all()
    observers = {observer for _, sightings in updates for observer in sightings.observers}
    assert observers == ({0, 1, 2} if is_sharing else {0})
    assert result.summary()["estimation_error"] < 0.05


@pytest.mark.parametrize("is_sharing", [False, True], ids=["own", "shared"])
def test_an_own_estimator_gets_ranges_as_one_column(is_sharing):
    _, updates = updates_in_a_study(STANDING | {"sensor": {"kind": "range", "range_sigma": 1e-3}}, is_sharing)
    for model, sightings in updates:
        count = len(sightings.targets)
        assert sightings.values.shape == (count, 1) and sightings.covariances.shape == (count, 1, 1)
        ranges = np.linalg.norm(true_vectors(model, sightings), axis=1)
        np.testing.assert_allclose(sightings.values[:, 0], ranges, atol=0.02)
        assert sightings.are_ranges
    observers = {observer for _, sightings in updates for observer in sightings.observers}
    assert observers == ({0, 1, 2} if is_sharing else {0})


def test_an_own_estimator_follows_robots_that_drive_and_turn():
    overrides = {"sensor.outliers": 0, "sensor.range_sigma": 1e-3, "sensor.bearing_sigma": 1e-3}
    result, _ = updates_in_a_study(overrides | {"simulation.duration": 2})
    assert np.abs(result.paths[-1] - result.paths[0]).max() > 0.1
    assert result.summary()["estimation_error"] < 0.05


def test_an_own_estimator_is_stepped_by_hand():
    estimator, calls = own_estimator(is_sharing=True)
    tracker = api.RelativeFilter("me", ["left", "right"], estimator, disturbance=0.1, gate=0.99)
    assert tracker.update({"right": [0, -1], "left": [0, 1]}, 0.01) == []
    assert tracker.update({"right": [0, -2]}, 0.04, observer="left") == []
    tracker.predict(0.5, {"me": [1, 0], "left": [0, 2]})
    (_, model, own), (_, _, shared), _ = calls
    assert (model.initial_sigma, model.gate) == (None, 0.99)
    np.testing.assert_allclose(model.disturbance, 0.01 * np.eye(3))
    for given, expected in [
        (own, [(0, 0), (2, 1), [[0, -1], [0, 1]], [0.01 * np.eye(2)] * 2]),
        (shared, [(1,), (2,), [[0, -2]], [0.04 * np.eye(2)]]),
    ]:
        for field, value in zip(given, expected, strict=True):
            np.testing.assert_array_equal(field, value)
    np.testing.assert_allclose(tracker.estimate().positions, [[-0.5, 2], [-0.5, -1]])
