"""Studies and sweeps, here, across the cores and on a Dask cluster."""

import socket
import tracemalloc

import numpy as np
import pytest
from own_classes import save_module

from relfc_ros.api import Estimator, InputError, RunError, load_scenario, run_study, run_sweep
from relfc_ros.estimation.baselines import LatestSighting
from relfc_ros.simulation import workers
from relfc_ros.simulation.swarm import Swarm

SHORT = {"simulation.duration": 0.3}


def assert_identical(first, second):
    assert list(first) == list(second)
    for name, result in first.items():
        for field, value in vars(result).items():
            np.testing.assert_array_equal(value, getattr(second[name], field))


@pytest.mark.slow
def test_fifty_runs_reproduce_the_thesis_and_nrkf_comes_close_to_the_central_filter():
    thesis = {"raw": 1.1, "mle": 0.35, "rkf": 0.062, "jrkf": 0.059, "crkf": 0.036}
    traces = {"raw": 1.2, "mle": 0.12, "rkf": 3.914905e-3, "jrkf": 3.402427e-3, "crkf": 1.369396e-3}
    results = run_study(load_scenario("paper"), [*thesis, "nrkf"], 50)
    figures = {name: result.summary() for name, result in results.items()}
    for name, error in thesis.items():
        assert figures[name]["estimation_error"] == pytest.approx(error, rel=0.05)
        assert figures[name]["covariance_trace"] == pytest.approx(traces[name], rel=1e-6)
    assert all(0.9 < each["nees"] < 1.1 for each in figures.values())
    assert 1 < figures["nrkf"]["estimation_error"] / figures["crkf"]["estimation_error"] <= 1.10


def test_a_study_through_the_agents_is_the_mean_of_its_runs():
    scenario = load_scenario("zhao7", SHORT | {"sensor.loss": 0.2})
    (result,) = run_study(scenario, runs=3, workers=1).values()
    errors = [Swarm(scenario, run).run().mean("estimation_error") for run in range(3)]
    np.testing.assert_allclose(result.mean("estimation_error"), np.mean(errors, axis=0))
    np.testing.assert_allclose(result.spread("estimation_error"), np.std(errors, axis=0))


def test_results_do_not_depend_on_the_number_of_workers_even_for_a_local_class():
    class Mine(LatestSighting):
        pass

    scenario, estimators = load_scenario("zhao7", SHORT), ["jrkf", "mle", Mine]
    alone, spread = (run_study(scenario, estimators, 3, workers=count) for count in (1, 2))
    assert_identical(alone, spread)
    assert list(spread) == ["jrkf", "mle", "Mine"]
    assert spread["Mine"].summary() == spread["mle"].summary()


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        result = run_study(load_scenario("paper", {"simulation.duration": 0.05}), ["mle"], runs, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result["mle"].count == runs
        return most

    assert peak(650) < 1.2 * peak(64)


def test_an_estimator_that_raises_ends_the_study_with_its_error():
    class Broken(LatestSighting):
        def update(self, sightings):
            raise ZeroDivisionError("my mistake")

    with pytest.raises(RunError, match="ZeroDivisionError: my mistake"):
        run_study(load_scenario("zhao7", SHORT), [Broken], 2, workers=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 0}, "runs: 0"),
        ({"runs": 2.5}, "whole number"),
        ({"workers": 0}, "workers: 0"),
        ({"scheduler": " "}, "empty"),
        ({"estimators": []}, "at least one"),
        ({"estimators": ["jrfk"]}, "Did you mean 'jrkf'"),
        ({"estimators": [Estimator]}, "no estimate, predict, update"),
        ({"estimators": ["rkf", type("rkf", (LatestSighting,), {})]}, "two are called"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        run_study(load_scenario("zhao7", SHORT), **arguments)


def test_each_point_of_a_sweep_is_the_study_of_that_value():
    sweep = run_sweep("zhao7", "control.rate", [10, 40], runs=2, overrides=SHORT, workers=1)
    for rate, point in zip([10, 40], sweep.points, strict=True):
        expected = run_study(load_scenario("zhao7", SHORT | {"control.rate": rate}), runs=2, workers=1)
        assert_identical(point.results, expected)


@pytest.mark.slow
def test_a_dask_cluster_of_two_workers_gives_the_local_result(tmp_path, monkeypatch):
    """The user's modules are written once the workers run, in a folder that those do not know."""
    distributed = pytest.importorskip("distributed", reason='Dask is not installed: pip install ".[cluster]"')
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        monkeypatch.chdir(tmp_path)
        helper = save_module(tmp_path)
        module = save_module(tmp_path, f"import {helper}\nclass Mine({helper}.Smoother): ...")
        request = ("zhao7", "sensor.sigma", [0.05, 0.1, 0.2], ["nrkf", f"{module}:Mine"], 4)
        overrides = SHORT | {"control.law": f"{helper}:Damped"}
        remote = run_sweep(*request, overrides=overrides, scheduler=cluster.scheduler_address)
        with distributed.Client(cluster) as client:
            executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2 and min(executed.values()) > 0
    for there, here in zip(
        remote.points, run_sweep(*request, overrides=overrides, workers=1).points, strict=True
    ):
        assert_identical(there.results, here.results)


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    pytest.importorskip("distributed", reason='Dask is not installed: pip install ".[cluster]"')
    monkeypatch.setattr(workers, "_CONNECT_PATIENCE", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler at '{address}'"):
            run_study(load_scenario("zhao7", SHORT), scheduler=address)
