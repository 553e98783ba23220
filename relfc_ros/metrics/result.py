"""What one estimator achieved, over time and over runs."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from relfc_ros.arrays import Array

MEASURES = ("covariance_trace", "estimation_error", "formation_error", "nees")
MAX_SAMPLES = 1000  # moments of a run that are measured, evenly spaced and ending with its last step


def sample_stride(steps: int) -> int:
    """The number of steps from one measured moment to the next, in a run of `steps` steps."""
    return math.ceil(steps / MAX_SAMPLES)


@dataclass(frozen=True, eq=False)
class Result:
    """One estimator's measures over time. Its size depends on neither the number of runs nor of steps."""

    times: Array  # (T,), in s from the start
    runs: int
    sums: Array  # (T, 4): each of MEASURES, summed over the runs
    squares: Array  # (T, 4): likewise, squared
    min_distance: float  # the closest that two robots ever came, in m
    paths: Array  # (T, N, D): the first run's true positions
    is_leader: Array  # (N,): at its end
    links: Array  # (L, 2): between the robots that are then in the formation
    events: Counter[str] = field(default_factory=Counter)  # what went wrong, and how often
    drift: float = math.nan  # of the swarm's centre beyond what was commanded, in m/min; the runs' mean
    warnings: dict[str, str] = field(default_factory=dict)  # a sentence for each kind of trouble in any run

    def mean(self, measure: str) -> Array:
        """(T,): one of MEASURES, averaged over the runs."""
        return self.sums[:, MEASURES.index(measure)] / self.runs

    def spread(self, measure: str) -> Array:
        """(T,): its standard deviation over the runs."""
        mean_square = self.squares[:, MEASURES.index(measure)] / self.runs
        return np.sqrt(np.maximum(mean_square - self.mean(measure) ** 2, 0.0))

    def summary(self) -> dict[str, float]:
        """The trace at the last step, the other measures over the last tenth, `min_distance` and `drift`."""
        tail = math.ceil(len(self.times) / 10)
        figures = {measure: float(self.mean(measure)[-tail:].mean()) for measure in MEASURES}
        figures["covariance_trace"] = float(self.mean("covariance_trace")[-1])
        return figures | {"min_distance": self.min_distance, "drift": self.drift}

    def joined(self, later: "Result") -> "Result":
        """The result of these runs and the `later` ones together."""
        return Result(
            self.times,
            self.runs + later.runs,
            self.sums + later.sums,
            self.squares + later.squares,
            min(self.min_distance, later.min_distance),
            self.paths,
            self.is_leader,
            self.links,
            self.events + later.events,
            (self.runs * self.drift + later.runs * later.drift) / (self.runs + later.runs),
            later.warnings | self.warnings,
        )
