"""A study's or a sweep's numbers as CSV. A figure that could not be measured is an empty cell."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from relfc_ros.metrics.result import MEASURES, SUMMARY, Result, varied
from relfc_ros.report.files import FORMAT_COLUMN, write_file
from relfc_ros.simulation.sweep import Sweep


def write_study_csv(path: str | Path, results: Mapping[str, Result]) -> None:
    """A row for each estimator and sampled time, with each measure's mean and deviation over the runs."""
    rows = []
    for name, result in results.items():
        columns = [result.times.round(9), *map(result.mean, MEASURES), *map(result.spread, MEASURES)]
        rows += [[name, *row] for row in np.transpose(columns).tolist()]
    _write(path, [varied(results), "time", *MEASURES, *(f"{measure}_std" for measure in MEASURES)], rows)


def write_sweep_csv(path: str | Path, sweep: Sweep) -> None:
    """A row for each value and estimator, with its summary."""
    _write(path, [sweep.key, varied(sweep.points[0].results), *SUMMARY], sweep.rows())


def _write(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    cells = (["" if isinstance(x, float) and not math.isfinite(x) else x for x in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([[*header, FORMAT_COLUMN], *([*row, 1] for row in cells)])
    write_file(Path(path), text.getvalue().encode())
