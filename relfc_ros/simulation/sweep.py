"""Parameter sweeps, which run one study for each value of a setting."""

import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from relfc_ros.errors import InputError
from relfc_ros.metrics.comparison import Differences, paired_differences
from relfc_ros.metrics.result import Result, summary_rows
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import Overrides
from relfc_ros.simulation.contenders import Choices, Contenders, label
from relfc_ros.simulation.study import run_studies


class Point(NamedTuple):
    """One value of a sweep, with the scenario that it gave and each estimator's result."""

    value: Any  # as it was given
    scenario: Scenario
    results: dict[str, Result]


class Sweep(NamedTuple):
    """The results of a sweep: the setting's dotted key, and one point for each of its values."""

    key: str
    points: list[Point]

    def rows(self) -> list[list[Any]]:
        """Return a row for each value and estimator: those two, then the figures of `Result.summary`."""
        return [[label(value), *row] for value, _, results in self.points for row in summary_rows(results)]

    def differences(self) -> Differences:
        """The paired differences at each value; or with one result at each, from each value to the next."""
        if len(self.points[0].results) == 1:
            named = {label(value): result for value, _, results in self.points for result in results.values()}
            return paired_differences(named, [pair[::-1] for pair in pairwise(named)])
        return {
            (f"{label(value)}: {first}", second): intervals
            for value, _, results in self.points
            for (first, second), intervals in paired_differences(results).items()
        }


def as_number(value: Any) -> float | None:
    """Return a swept value as a finite number, or None if it is not one. The command line gives only text."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def run_sweep(
    source: str | Path,
    key: str,
    values: Iterable[Any],
    estimators: Choices | None = None,
    runs: int = 1,
    *,
    laws: Choices | None = None,
    overrides: Overrides | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """`run_study` with the dotted `key` set to each of `values`, all on the same random numbers.

    It takes a file or a bundled name, since links and gains are chosen anew for each value.
    """
    values = list(values)
    if not values:
        raise InputError(f"{key}: there is no value to sweep. Give at least one.")
    if key in (overrides or {}):
        raise InputError(f"{key}: it is both set and swept. Leave one out.")
    if {"estimator.kind": estimators, "control.law": laws}.get(key) is not None:
        raise InputError(f"{key}: the list that is compared would override it. Leave one out.")
    scenarios = [load_scenario(source, {**(overrides or {}), key: value}) for value in values]
    studies = run_studies(scenarios, Contenders(estimators, laws), runs, workers, scheduler, progress)
    return Sweep(key, list(map(Point, values, scenarios, studies)))
