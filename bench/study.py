"""The paper's whole study, against only drawing its random numbers."""

import resource
import time

import numpy as np

from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.simulation.step_times import step_count
from relfc_ros.simulation.study import run_study

ESTIMATORS = ["raw", "mle", "rkf", "jrkf", "crkf"]
RUNS = 50


def _draw(count: int) -> float:
    """CPU seconds for `count` normal numbers, into a buffer that stays in the cache."""
    random, buffer = np.random.default_rng(0), np.empty(100_000)
    start = time.process_time()
    for _ in range(count // len(buffer)):
        random.standard_normal(out=buffer)
    return time.process_time() - start


def measure() -> list[tuple[str, str]]:
    scenario = load_scenario("paper")
    vectors = scenario.directed_edges.shape[1] + len(scenario.names)
    count = RUNS * step_count(scenario.settings) * vectors * scenario.dimension
    before, start = _draw(count), time.process_time()
    run_study(scenario, ESTIMATORS, RUNS, workers=1)
    study = time.process_time() - start
    draw = (before + _draw(count)) / 2
    return [
        (f"drawing {count:,} normal numbers", f"{draw:.2f} s"),
        (
            f"study, {len(ESTIMATORS)} estimators, {RUNS} runs",
            f"{study:.1f} s ({study / draw:.1f} times that)",
        ),
        ("study, peak memory", f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"),
    ]
