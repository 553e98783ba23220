"""What one estimator or law achieved, over time and over runs."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.settings.kinds import suggestion

MEASURES = ("covariance_trace", "estimation_error", "formation_error", "nees")  # taken over time
LABELS = {
    "covariance_trace": "covariance trace / m²",
    "estimation_error": "estimation error / m",
    "formation_error": "formation error / m",
    "nees": "NEES",
    "min_distance": "closest / m",
    "drift": "drift / (m/min)",
}
SUMMARY = tuple(LABELS)
MAX_SAMPLES = 1000  # moments of a run that are measured, evenly spaced and ending with its last step


def sample_stride(steps: int) -> int:
    """The number of steps from one measured moment to the next, in a run of `steps` steps."""
    return math.ceil(steps / MAX_SAMPLES)


@dataclass(frozen=True, eq=False)
class Result:
    """The measures of R runs. Its size does not depend on their steps, and grows by six numbers for a run."""

    times: Array  # (T,), in s from the start
    sums: Array  # (T, 4): each of MEASURES, summed over the runs
    squares: Array  # (T, 4): likewise, squared
    figures: Array  # (R, 6): each run's SUMMARY
    paths: Array  # (T, N, D): the first run's true positions
    is_leader: Array  # (N,): at its end
    links: Array  # (L, 2): between the robots that are then in the formation
    events: Counter[str] = field(default_factory=Counter)  # what went wrong, and how often
    warnings: dict[str, str] = field(default_factory=dict)  # a sentence for each kind of trouble in any run
    varied: str = "estimator"  # in what it differs from the other results of its study

    @staticmethod
    def of_runs(
        times: Array, measures: Array, closest: ArrayLike, drifts: ArrayLike, **rest: Any
    ) -> "Result":
        """From the (R, T, 4) MEASURES, and each run's `min_distance` and `drift`."""
        tail = math.ceil(len(times) / 10)
        figures = np.column_stack([measures[:, -1, 0], measures[:, -tail:, 1:].mean(axis=1), closest, drifts])
        return Result(times, measures.sum(axis=0), (measures**2).sum(axis=0), figures, **rest)

    @property
    def count(self) -> int:
        """The number of runs."""
        return len(self.figures)

    @property
    def min_distance(self) -> float:
        """The closest that two robots ever came, in m."""
        return float(self.runs("min_distance").min())

    @property
    def drift(self) -> float:
        """Of the swarm's centre beyond what was commanded, in m/min; the runs' mean."""
        return float(self.runs("drift").mean())

    def runs(self, measure: str) -> Array:
        """(R,): one of the summary's measures in each run, in their order."""
        return self.figures[:, _column(measure, SUMMARY)].copy()

    def mean(self, measure: str) -> Array:
        """(T,): one of MEASURES, averaged over the runs."""
        return self.sums[:, _column(measure, MEASURES)] / self.count

    def spread(self, measure: str) -> Array:
        """(T,): its standard deviation over the runs."""
        mean_square = self.squares[:, _column(measure, MEASURES)] / self.count
        return np.sqrt(np.maximum(mean_square - self.mean(measure) ** 2, 0.0))

    def summary(self) -> dict[str, float]:
        """The trace at the last step, the other measures over the last tenth, `min_distance` and `drift`."""
        return dict(zip(SUMMARY, self.figures.mean(axis=0).tolist())) | {"min_distance": self.min_distance}

    def joined(self, later: "Result") -> "Result":
        """The result of these runs and the `later` ones together."""
        return replace(
            self,
            sums=self.sums + later.sums,
            squares=self.squares + later.squares,
            figures=np.concatenate([self.figures, later.figures]),
            events=self.events + later.events,
            warnings=later.warnings | self.warnings,
        )


def varied(results: Mapping[str, Result]) -> str:
    """What a study's results are named after, as the heading of a column."""
    return next(iter(results.values())).varied


def run_count(results: Mapping[str, Result]) -> int:
    """The number of runs in each of a study's results."""
    return next(iter(results.values())).count


def summary_rows(results: Mapping[str, Result]) -> list[list[Any]]:
    """A table's row for each result: its name, and the figures of its summary."""
    return [[name, *result.summary().values()] for name, result in results.items()]


def _column(measure: str, known: tuple[str, ...]) -> int:
    if measure not in known:
        raise InputError(f"{measure!r} is not a measure here. {suggestion(str(measure), known)}")
    return known.index(measure)
