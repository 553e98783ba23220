"""Reruns and scores estimators in one pass over a log, beside the estimates that the robots recorded."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement, compress
from pathlib import Path
from typing import Any

import numpy as np

from relfc_ros.analysis.edge_estimates import EdgeEstimates
from relfc_ros.analysis.log_statistics import LogStatistics
from relfc_ros.analysis.passes import no_sightings, started_events
from relfc_ros.analysis.paths import Paths
from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.rerun import Rerun, feed
from relfc_ros.analysis.scores import PublishedEstimates, Scores
from relfc_ros.errors import InputError
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.logs.events import Estimated, Event, Log, Truth
from relfc_ros.logs.tables.table import write_table
from relfc_ros.scenario.classes import import_classes
from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.settings.robot import UNFILTERED

RECORDED = "recorded"

_PLOT_PERIOD = 0.2  # s between samples of the uncertainty


class Evaluation:
    """Reruns several estimators on one log, or else its scenario's, and scores them against its ground truth.

    Call `run` once. Then `scores`, `statistics`, `paths` and `dropped` hold the results. Errors count
    from `score_from` seconds into the log. `paths`, which only a report shows, is empty unless `keeps_paths`.
    """

    def __init__(
        self, log: Log, estimators: Sequence[str] | None, score_from: float = 0.0, keeps_paths: bool = True
    ) -> None:
        self.score_from, self._keeps_paths = score_from, keeps_paths
        self.log, own = log, log.scenario.settings.estimator.kind
        scenarios = {kind: log.scenario.with_estimator(kind) for kind in estimators or ()} or {
            own: log.scenario
        }
        for scenario in scenarios.values():
            import_classes(scenario, with_law=False)
        self._start, self._events = started_events(log, across_resets=True)
        self.statistics = LogStatistics(log.scenario, self._start)
        self.scores = {kind: Scores(len(self.statistics.edges)) for kind in scenarios}
        #: The estimator by which the log is judged: the scenario's, or else the first that has a gate.
        self.main_kind = min(scenarios, key=lambda kind: (kind in UNFILTERED, kind != own))
        self.scenario = scenarios[self.main_kind]
        self.paths = Paths(log.scenario, self._start)
        self.dropped: Counter[str] = Counter()
        self._readings = Readings(log.scenario)
        self._reruns = {
            kind: Rerun(scenario, self._start, None, partial(self._judge, self.scores[kind]), self._readings)
            for kind, scenario in scenarios.items()
        }
        self._estimates = EdgeEstimates(log.scenario, self._readings, self._reruns)
        self._published: PublishedEstimates | None = None
        self._plotted = -math.inf

    def run(self, export: Path | None = None) -> "Evaluation":
        """Process the whole log, and return this evaluation.

        If `export` is given, the estimates are written to that new CSV file, at most once a control period.
        """
        if export:
            axes = "xyz"[: self.scenario.dimension]
            spreads = [f"covariance_{a}{b}" for a, b in combinations_with_replacement(axes, 2)]
            rows = (row for time in self._steps() for row in self._rows(time))
            write_table(export, ["time", "estimator", "agent", "neighbour", *axes, *spreads], rows)
        else:
            for _ in self._steps():
                pass
        return self

    def all_scores(self) -> dict[str, Scores]:
        """Return `scores`, plus the scores of the log's own estimates under RECORDED, if it has any."""
        return self.scores | ({RECORDED: self._published.scores} if self._published else {})

    def learned(self) -> dict[str, list[Learned]]:
        """Return the hardware's errors at the end of the log, for each estimator that learns any."""
        return {kind: values for kind, rerun in self._reruns.items() if (values := rerun.learned())}

    def unplaced(self, kind: str) -> list[tuple[int, int]]:
        """Return the sighted edges that an estimator has not placed at the end of the log."""
        statistics = self.statistics
        is_unplaced = statistics.scored & ~self._estimates.at(statistics.end)[kind].placed
        return list(compress(statistics.edges, is_unplaced))

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the header and rows of a summary table, with a row for each entry of `all_scores`."""
        rows = [[kind, *scores.summary().values()] for kind, scores in self.all_scores().items()]
        return ["estimator", "RMSE/m", "NEES", "rejected", "NIS"], rows

    def edge_figures(self) -> list[dict[str, Any]]:
        """Return each directed edge's count and rate of sightings, longest gap and mean delays.

        Rates are in Hz, and gaps and delays in s. A figure is NaN where the log does not give it.
        """
        statistics, names = self.statistics, self.scenario.names
        return [
            {
                "agent": names[observer],
                "neighbour": names[target],
                "sightings": rhythm.count,
                "rate": rhythm.count / (statistics.end - statistics.start or math.nan),
                "longest_gap": max(rhythm.longest_gap, statistics.end - rhythm.last),
                "sensor_delay": rhythm.mean_delay,
                "link_delay": link.mean_delay
                if (link := statistics.links.get((observer, target)))
                else math.nan,
            }
            for (observer, target), rhythm in zip(statistics.edges, statistics.sightings)
        ]

    def _steps(self) -> Iterator[float]:
        """Process every event. About once a control period, yield a time whose events are all in."""
        now, due, period = self._start, self._start, self.scenario.settings.control.period
        for event in self._events:
            if event.time > now + SAME_TIME:
                if now >= due:
                    due = now + period - SAME_TIME
                    self._note_uncertainty(now)
                    yield now
                now = event.time
            self._take(event)
        self._note_uncertainty(now)
        yield now
        self.statistics.end = now
        for rerun in self._reruns.values():
            rerun.settle()
        self.dropped = self.log.dropped + self._readings.dropped
        if not self.statistics.sighted.any():
            raise no_sightings(self.log, self.dropped)
        if self.score_from > now - self._start:
            raise InputError(
                f"--score-from: {self.score_from:g} s is past the end of {self.log.name}, "
                f"at {now - self._start:.6g} s."
            )

    def _take(self, event: Event) -> None:
        if isinstance(event, Truth):
            self._compare(event)
            self._note_path(event.time, event)
        elif isinstance(event, Estimated):
            self._note_recorded(event)
        else:
            batches = feed(event, self._readings, self._reruns.values())
            self._estimates.take(event)
            self.statistics.take(event, batches)
            if self._keeps_paths:
                self.paths.take(event)

    def _judge(self, scores: Scores, observer: int, target: int, score: float, accepted: bool) -> None:
        scores.judge(self.statistics.edges[observer, target], score, accepted)

    def _note_path(self, time: float, frame: Truth | None) -> None:
        if self._keeps_paths and self.paths.is_due(time, has_truth=frame is not None):
            truth = frame and (frame.positions, self._readings.true_axes(frame))
            self.paths.add(time, self._estimates.at(time)[self.main_kind], self.statistics.scored, truth)

    def _compare(self, frame: Truth) -> None:
        if frame.time - self._start < self.score_from - SAME_TIME:
            return
        truth, sighted = self._readings.true_vectors(frame), self.statistics.scored
        for kind, estimate in self._estimates.at(frame.time).items():
            self.scores[kind].compare(frame.time - self._start, estimate, truth, sighted)
        if self._published:
            self._published.compare(frame.time, truth, sighted)

    def _note_uncertainty(self, time: float) -> None:
        elapsed = time - self._start
        if elapsed - self._plotted >= min(max(_PLOT_PERIOD, elapsed / 500), elapsed / 10):
            self._plotted = elapsed
            self._note_path(time, None)
            for kind, estimate in self._estimates.at(time).items():
                self.scores[kind].note_uncertainty(elapsed, estimate, self.statistics.scored)
            if self._published:
                self._published.note_uncertainty(time, self.statistics.sighted)

    def _note_recorded(self, event: Estimated) -> None:
        self._published = self._published or PublishedEstimates(
            self.statistics.edges, self.scenario.dimension, self._start
        )
        edges, positions = self._published.add(*event)
        if edges.size and (kind := self.log.recorded_kind) in self._reruns:
            rerun = self._reruns[kind].poses(event.robot, event.time).estimate
            rows = edges - self.statistics.first_edges[event.robot]
            differences = abs(rerun.positions[rows] - positions)[self.statistics.scored[edges]]
            if differences.size and not differences.max() <= self.scores[kind].difference:
                self.scores[kind].difference = float(differences.max())

    def _rows(self, time: float) -> Iterator[list[object]]:
        names, upper = self.scenario.names, np.triu_indices(self.scenario.dimension)
        for kind, estimate in self._estimates.at(time).items():
            if not self.scenario.settings.heading.shared:  # in each observer's body frame
                headings = np.array([self._readings.heading(robot, time) for robot in range(len(names))])
                estimate = estimate.turned(-headings[self.scenario.directed_edges[0]])
            numbers = np.hstack([estimate.positions, estimate.covariances[:, upper[0], upper[1]]]).tolist()
            for (observer, target), values, is_placed in zip(self.statistics.edges, numbers, estimate.placed):
                if is_placed:
                    yield [time, kind, names[observer], names[target], *values]
