"""Compares results run by run. Both met the same random numbers in a run, so most of the scatter cancels."""

import math
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.metrics.result import SUMMARY, Result

#: The measures that tables compare. The other two say what a filter believes, and not how well it does.
COMPARED = ("estimation_error", "formation_error", "min_distance", "drift")
_ROUNDING = 1e-9  # a smaller difference is none


class Interval(NamedTuple):
    """A mean over runs, and its 95% confidence interval by Student's t. What the runs do not give is NaN."""

    mean: float
    low: float
    high: float

    @staticmethod
    def of(values: Array) -> "Interval":
        count = len(values)
        if not np.isfinite(values).all():
            return Interval(math.nan, math.nan, math.nan)
        mean = float(values.mean())
        half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / count**0.5) if count > 1 else math.nan
        return Interval(mean, mean - half, mean + half)

    @property
    def is_clear(self) -> bool:
        """Whether it excludes 0. For a difference: whether the runs tell the two apart."""
        return self.low > _ROUNDING or self.high < -_ROUNDING

    def text(self, sign: str = "") -> str:
        """As "0.0123 ± 0.0045", to two digits of the interval or six of the mean. `sign` may be "+"."""
        half = self.high - self.mean
        if not math.isfinite(half):
            return "-" if math.isnan(self.mean) else f"{self.mean:{sign}.3g}"
        least = max(half, abs(self.mean) / 1e4, _ROUNDING)
        digits = max(1 - math.floor(math.log10(least)), 0) if least > _ROUNDING else 0
        return f"{self.mean:{sign}.{digits}f} ± {half:.{digits}f}"


Pair = tuple[str, str]
Differences = dict[Pair, dict[str, Interval]]


def paired_differences(results: Mapping[str, Result], pairs: Iterable[Pair] | None = None) -> Differences:
    """For each pair (a, b) and each measure of the summary, the mean over the runs of a minus b.

    By default each result is paired with each one before it.
    """
    if len({result.count for result in results.values()}) > 1:
        raise InputError("results: they differ in their numbers of runs, so they cannot be paired.")
    return {
        (a, b): {
            measure: Interval.of(results[a].runs(measure) - results[b].runs(measure)) for measure in SUMMARY
        }
        for a, b in ([pair[::-1] for pair in combinations(results, 2)] if pairs is None else pairs)
    }


def difference_rows(differences: Differences) -> list[list[str]]:
    """A table's rows: the pair, and each of COMPARED in words."""
    return [
        [f"{a} - {b}", *(_cell(intervals[measure]) for measure in COMPARED)]
        for (a, b), intervals in differences.items()
    ]


def caption(runs: int) -> str:
    """What must be said beside those rows."""
    if runs == 1:
        return "One run cannot tell them apart. Compare several runs."
    return (
        f"Paired differences over {runs:,} runs, with 95% confidence intervals. "
        "n.s.: the runs cannot tell the two apart."
    )


def mean_rows(results: Mapping[str, Result]) -> list[list[str]]:
    """The same table's rows for the results themselves."""
    return [
        [name, *(Interval.of(result.runs(measure)).text() for measure in COMPARED)]
        for name, result in results.items()
    ]


def _cell(difference: Interval) -> str:
    return difference.text("+") + " n.s." * (math.isfinite(difference.mean) and not difference.is_clear)
