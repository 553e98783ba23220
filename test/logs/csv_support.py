"""A small CSV log to vary, and what the reader makes of a log."""

import csv
from pathlib import Path

import numpy as np
from log_support import write_csv

from relfc_ros.logs.events import Moved, Sensed, Truth
from relfc_ros.logs.opening import open_log

CASES = Path(__file__).parent / "cases"


def case_tables(case="polar_right"):
    """A case's tables as lists of rows. It has the truth and the inputs of polar_right, unless its own."""
    tables = {}
    for path in (*(CASES / "polar_right").iterdir(), *(CASES / case).iterdir()):
        tables[path.stem] = list(csv.reader(path.read_text().splitlines()))
    if "odometry" in tables:
        del tables["inputs"]
    return tables


def changed(table, column, header=None, change=lambda cell: cell):
    """A copy of a table in which one column has another header, or other cells."""
    index = table[0].index(column)
    cells = [header or column, *(change(row[index]) for row in table[1:])]
    return [[*row[:index], cell, *row[index + 1 :]] for row, cell in zip(table, cells)]


def scaled(factor, offset=0):
    return lambda cell: float(cell) * factor + offset


def opened(folder, tables, overrides=None):
    return open_log([write_csv(folder, **tables)], None, overrides)


def numbers(log):
    """All the numbers in a log's events, with times counted from the first."""
    events, found = list(log.events()), []
    for event in events:
        found += [event.time - events[0].time, event.robot]
        if isinstance(event, Sensed):
            found += [*event.measurement.values.ravel(), event.measurement.heading or 0]
        elif isinstance(event, Moved | Truth):
            found += np.ravel(event[2]).tolist()
    return np.array(found)


def assert_same(log, other):
    np.testing.assert_allclose(numbers(log), numbers(other), atol=1e-5)


def said(log):
    return "\n".join(log.notes)
