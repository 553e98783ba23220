"""A study's or a sweep's numbers as CSV. A figure that could not be measured is an empty cell."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from relfc_ros.metrics.result import MEASURES, Result
from relfc_ros.report.files import FORMAT_COLUMN
from relfc_ros.simulation.sweep import Sweep


def study_csv(results: Mapping[str, Result]) -> str:
    """A row for each estimator and sampled time, with each measure's mean and deviation over the runs."""
    rows = []
    for name, result in results.items():
        columns = [result.times.round(9), *map(result.mean, MEASURES), *map(result.spread, MEASURES)]
        rows += [[name, *row] for row in np.transpose(columns).tolist()]
    return _text(["estimator", "time", *MEASURES, *(f"{measure}_std" for measure in MEASURES)], rows)


def sweep_csv(sweep: Sweep) -> str:
    """A row for each value and estimator, with its summary."""
    return _text([sweep.key, "estimator", *MEASURES, "min_distance", "drift"], sweep.rows())


def _text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    cells = (["" if isinstance(x, float) and not math.isfinite(x) else x for x in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([[*header, FORMAT_COLUMN], *([*row, 1] for row in cells)])
    return text.getvalue()
