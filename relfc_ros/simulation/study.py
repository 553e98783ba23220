"""Monte Carlo studies, in which every estimator is run on the same random numbers."""

import inspect
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral

from tqdm import tqdm

from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Estimator
from relfc_ros.metrics.result import Result
from relfc_ros.scenario.observability import check_observable
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.simulation.batched import can_batch, run_batch
from relfc_ros.simulation.step_times import step_count
from relfc_ros.simulation.swarm import Swarm
from relfc_ros.simulation.workers import Progress, outcomes

Contender = str | type[Estimator]  # a built-in estimator's name, or a class of one's own
MAX_RUNS = 100_000
_BATCH_RUNS = 64  # fixed, so that sums are taken in one order whatever the number of workers
_AGENTS_COST = 100  # roughly, of a step through the agents in batched steps; it keeps the bar even


@dataclass(frozen=True)
class _Batch:
    """A job that simulates several estimators over a range of runs at once, with the batched simulator."""

    study: int
    scenario: Scenario
    names: tuple[str, ...]
    runs: range

    @property
    def work(self) -> int:
        return step_count(self.scenario.settings) * len(self.names) * len(self.runs)

    def __call__(self, progress: Progress) -> dict[str, Result]:
        width = len(self.names) * len(self.runs)
        results = run_batch(self.scenario, self.names, self.runs, lambda steps: progress(steps * width))
        return dict(zip(self.names, results))


@dataclass(frozen=True)
class _Run:
    """A job that simulates one run of one estimator through the real agents."""

    study: int
    scenario: Scenario
    name: str
    estimator: type[Estimator] | None
    run: int

    @property
    def work(self) -> int:
        return step_count(self.scenario.settings) * _AGENTS_COST

    def __call__(self, progress: Progress) -> dict[str, Result]:
        swarm = Swarm(self.scenario, self.run, self.estimator)
        return {self.name: swarm.run(lambda _: progress(_AGENTS_COST))}


def run_study(
    scenario: Scenario,
    estimators: Iterable[Contender] | None = None,
    runs: int = 1,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Result]:
    """Simulate `runs` runs with each estimator, and return the results by the estimator's name.

    A class goes by its `__name__`. `estimators` defaults to the scenario's. The runs are spread over
    `workers` processes, by default one a core, or over the Dask cluster at `scheduler`; neither changes the
    result. `progress` shows a bar on stderr.
    """
    return run_studies([scenario], estimators, runs, workers, scheduler, progress)[0]


def run_studies(
    scenarios: Sequence[Scenario],
    estimators: Iterable[Contender] | None,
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
    named = None if estimators is None else _named(estimators)
    entries = [named or [scenario.settings.estimator.kind] for scenario in scenarios]
    jobs = [job for study, scenario in enumerate(scenarios) for job in _jobs(study, scenario, named, runs)]
    studies: list[dict[str, Result]] = [{} for _ in scenarios]
    with (
        progress_bar(sum(job.work for job in jobs), progress) as bar,
        closing(outcomes(jobs, workers, scheduler, bar.update)) as finished,
    ):
        for job, outcome in zip(jobs, finished):
            results = studies[job.study]
            for name, result in outcome.items():
                results[name] = results[name].joined(result) if name in results else result
    return [{name: results[name] for name in names} for names, results in zip(entries, studies)]


def progress_bar(total: int, is_shown: bool = True) -> tqdm:
    layout = "simulating {percentage:3.0f}% |{bar}| {elapsed}, {remaining} to go"
    pause = 0.2 if sys.stderr.isatty() else 2.0
    return tqdm(total=total, disable=not is_shown, bar_format=layout, mininterval=pause, miniters=1)


def _jobs(
    study: int, scenario: Scenario, named: dict[str, Contender] | None, runs: int
) -> list[_Batch | _Run]:
    """With none `named`, the scenario's own estimator runs, and learns what it does by default."""
    jobs: list[_Batch | _Run] = []
    batched = []
    kind = scenario.settings.estimator.kind
    for name, contender in (named or {kind: kind}).items():
        own = None if isinstance(contender, str) else contender
        # A class gets the JRKF's sightings.
        variant = scenario.with_estimator("jrkf" if own else name) if named else scenario
        check_observable(variant)
        if not own and can_batch(variant):
            batched.append(name)
        else:
            jobs += [_Run(study, variant, name, own, run) for run in range(runs)]
    for first in range(0, runs if batched else 0, _BATCH_RUNS):
        jobs.append(_Batch(study, scenario, tuple(batched), range(first, min(first + _BATCH_RUNS, runs))))
    return jobs


def _named(estimators: Iterable[Contender]) -> dict[str, Contender]:
    named: dict[str, Contender] = {}
    for each in [estimators] if isinstance(estimators, str | type | Estimator) else estimators:
        is_class = isinstance(each, type) and issubclass(each, Estimator) and not inspect.isabstract(each)
        if not (is_class or isinstance(each, str)):
            raise InputError(
                f"estimators: {each!r} cannot run. Give a name, or a subclass of Estimator (the class "
                "itself) that has predict, update and estimate."
            )
        name = each if isinstance(each, str) else each.__name__
        if named.setdefault(name, each) != each:
            raise InputError(f"estimators: two are called {name!r}. Rename one.")
    if not named:
        raise InputError("estimators: the list is empty. Name at least one.")
    return named


def _check_count(name: str, value: int, most: int) -> None:
    if not (isinstance(value, Integral) and 1 <= value <= most):
        raise InputError(f"{name}: {value!r} will not do. Give a whole number from 1 to {most:,}.")
