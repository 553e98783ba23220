"""Monte Carlo studies, in which every estimator and every law is run on the same random numbers."""

import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from numbers import Integral

from tqdm import tqdm

from relfc_ros.errors import InputError
from relfc_ros.metrics.result import Result
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.simulation.batched import can_batch, run_batch
from relfc_ros.simulation.contenders import Choices, Contenders
from relfc_ros.simulation.step_times import step_count
from relfc_ros.simulation.swarm import Swarm
from relfc_ros.simulation.workers import Progress, outcomes

MAX_RUNS = 100_000
_BATCH_RUNS = 64  # fixed, so that sums are taken in one order whatever the number of workers
_AGENTS_COST = 100  # roughly, of a step through the agents in batched steps; it keeps the bar even


@dataclass(frozen=True)
class _Batch:
    """A job that simulates several estimators over a range of runs at once, with the batched simulator."""

    study: int
    scenario: Scenario
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    runs: range

    @property
    def work(self) -> int:
        return step_count(self.scenario.settings) * len(self.names) * len(self.runs)

    def __call__(self, progress: Progress) -> dict[str, Result]:
        width = len(self.names) * len(self.runs)
        results = run_batch(self.scenario, self.kinds, self.runs, lambda steps: progress(steps * width))
        return dict(zip(self.names, results))


@dataclass(frozen=True)
class _Run:
    """A job that simulates one run through the real agents."""

    study: int
    scenario: Scenario
    name: str
    run: int

    @property
    def work(self) -> int:
        return step_count(self.scenario.settings) * _AGENTS_COST

    def __call__(self, progress: Progress) -> dict[str, Result]:
        return {self.name: Swarm(self.scenario, self.run).run(lambda _: progress(_AGENTS_COST))}


def run_study(
    scenario: Scenario,
    estimators: Choices | None = None,
    runs: int = 1,
    *,
    laws: Choices | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Result]:
    """Simulate `runs` runs with each estimator or law, or with each "law/estimator", and return them by name.

    A class goes by its `__name__`. Both lists default to the scenario's. The runs are spread over
    `workers` processes, by default one a core, or over the Dask cluster at `scheduler`; neither changes the
    result. `progress` shows a bar on stderr.
    """
    return run_studies([scenario], Contenders(estimators, laws), runs, workers, scheduler, progress)[0]


def run_studies(
    scenarios: Sequence[Scenario],
    contenders: Contenders,
    runs: int,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> list[dict[str, Result]]:
    """`run_study` for several scenarios, which share the workers."""
    _check_count("runs", runs, MAX_RUNS)
    if workers is not None:
        _check_count("workers", workers, 1024)
        if scheduler is not None:
            raise InputError("workers: a cluster has its own. Give a number of workers or a scheduler.")
    entries = [contenders.scenarios(scenario) for scenario in scenarios]
    jobs = [job for study, variants in enumerate(entries) for job in _jobs(study, variants, runs)]
    classes = {
        name for variants in entries for each in variants.values() for name in each.settings.classes.values()
    }
    modules = [module for name in classes for module in name.modules_beside()]
    studies: list[dict[str, Result]] = [{} for _ in scenarios]
    with (
        progress_bar(sum(job.work for job in jobs), progress) as bar,
        closing(outcomes(jobs, workers, scheduler, bar.update, modules)) as finished,
    ):
        for job, outcome in zip(jobs, finished):
            results = studies[job.study]
            for name, result in outcome.items():
                results[name] = results[name].joined(result) if name in results else result
    return [
        {name: replace(results[name], varied=contenders.varied) for name in names}
        for names, results in zip(entries, studies)
    ]


def progress_bar(total: int, is_shown: bool = True) -> tqdm:
    layout = "simulating {percentage:3.0f}% |{bar}| {elapsed}, {remaining} to go"
    pause = 0.2 if sys.stderr.isatty() else 2.0
    return tqdm(total=total, disable=not is_shown, bar_format=layout, mininterval=pause, miniters=1)


def _jobs(study: int, variants: dict[str, Scenario], runs: int) -> list[_Batch | _Run]:
    """The estimators under one law share their batches."""
    jobs: list[_Batch | _Run] = []
    batched: dict[str, list[str]] = {}
    for name, variant in variants.items():
        if can_batch(variant):
            batched.setdefault(variant.design.law, []).append(name)
        else:
            jobs += [_Run(study, variant, name, run) for run in range(runs)]
    for names in batched.values():
        kinds = tuple(variants[name].settings.estimator.kind for name in names)
        for first in range(0, runs, _BATCH_RUNS):
            numbers = range(first, min(first + _BATCH_RUNS, runs))
            jobs.append(_Batch(study, variants[names[0]], tuple(names), kinds, numbers))
    return jobs


def _check_count(name: str, value: int, most: int) -> None:
    if not (isinstance(value, Integral) and 1 <= value <= most):
        raise InputError(f"{name}: {value!r} will not do. Give a whole number from 1 to {most:,}.")
