"""Reads the tables of a CSV log, and checks the values of each and that their times agree."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.tables import Table, find_table, read_table
from relfc_ros.sensing.sensor import MAX_DISTANCE
from relfc_ros.settings.text import read_text

MEASUREMENTS, INPUTS, ODOMETRY, TRUTH = "measurements.csv", "inputs.csv", "odometry.csv", "truth.csv"
POSITION, POLAR, VELOCITY = ("x", "y", "z"), ("range", "bearing", "elevation"), ("vx", "vy", "vz")

_COLUMNS = {  # text, required numbers, optional numbers
    MEASUREMENTS: (("agent", "neighbour"), ("time",), (*POSITION, *POLAR, "heading")),
    INPUTS: (("agent",), ("time", "vx", "vy"), ("vz",)),
    ODOMETRY: (("agent",), ("time", "vx", "vy", "turn_rate"), ("vz", "heading")),
    TRUTH: (("agent",), ("time",), POSITION),
}
_LATEST_TIME = 1e11  # s. Unix time in milliseconds passed it in 1973.
_LONGEST_STEP, _ENOUGH_STEPS = 10.0, 20  # a log with that many times, typically that far apart, is not in s
_FASTEST_TURN = 15.0  # rad/s
_LARGEST_ANGLES = {"bearing": math.tau, "elevation": math.pi / 2, "heading": math.tau}


def read_tables(folder: Path, note: Callable[[str], None]) -> dict[str, Table]:
    """Read and check a log's tables, and return those that exist and have rows, by file name.

    A column with no value in it is left out. Raises InputError if there are no measurements.
    """
    tables: dict[str, Table] = {}
    for name, columns in _COLUMNS.items():
        if not (path := find_table(folder, name)):
            continue
        if name == ODOMETRY and INPUTS in tables:
            note(f"{path} was not read, since {INPUTS} is there. Remove that to use the odometry.")
        elif name == ODOMETRY and not _names_turn_rate(path):
            note(f"{path} was not read. It needs the columns time, agent, vx, vy and turn_rate.")
        elif len((table := _checked(read_table(path, *columns))).lines):
            tables[name] = table
    if MEASUREMENTS not in tables:
        raise InputError(f"{folder / MEASUREMENTS} has no rows under its header. Add the sightings.")
    _check_times(list(tables.values()))
    return tables


def true_headings(truth: Table) -> Array | None:
    """Read the heading of each row of truth.csv, if it has any. It is read apart, as few logs use it."""
    table = _checked(read_table(truth.path, ("agent",), ("time",), (*POSITION, "heading")))
    return table.numbers.get("heading")


def columns(table: Table, names: tuple[str, ...]) -> Array:
    """Return the named columns as an array (rows, len(names)). Raises InputError if one is missing."""
    for name in names:
        if name not in table.numbers:
            raise InputError(
                f"{table.path}: no values in a column {name!r}. This log needs {', '.join(names)} there."
            )
    return np.array([table.numbers[name] for name in names]).T


def measured_columns(table: Table) -> tuple[str, ...]:
    """Return the names of the columns that hold the readings, Cartesian or polar, or raise InputError."""
    given = [name for name in (*POSITION, *POLAR) if name in table.numbers]
    for family, fewest in ((POSITION, 2), (POLAR, 1)):
        if len(given) >= fewest and tuple(given) == family[: len(given)]:
            return tuple(given)
    raise InputError(
        f"{table.path}: the columns with readings are {', '.join(given) or 'missing'}. "
        "Give either x, y and perhaps z; or range, and perhaps bearing and elevation."
    )


def _names_turn_rate(path: Path) -> bool:
    """Whether a file may be meant as our odometry.csv. A log can hold another program's, of that name."""
    return bool(re.search(r"(?i)turn.?rate", read_text(path)))


def _checked(table: Table) -> Table:
    """The table without its empty columns. Raises InputError for a value that cannot be meant."""
    for column in [key for key, values in table.numbers.items() if np.isnan(values).all()]:
        del table.numbers[column]
    for name, values in table.numbers.items():
        if name == "time":
            limit, cause = _LATEST_TIME, "is not in seconds. Divide milliseconds by 1e3, nanoseconds by 1e9"
        elif name in _LARGEST_ANGLES and not (name == "heading" and _is_unwrapped(table)):
            limit, cause = _LARGEST_ANGLES[name] + 1e-2, "is too large for radians. Convert from degrees"
        elif name == "turn_rate":
            limit, cause = _FASTEST_TURN, "is no robot's turn rate in rad/s. Convert from degrees"
        else:
            limit = MAX_DISTANCE if name in VELOCITY else math.inf
            cause = "is no robot's speed in m/s. Correct it, or remove the row"
        if (rows := np.flatnonzero(abs(values) > limit)).size:
            row = rows[0]
            raise InputError(
                f"{table.path}, line {table.lines[row]}, column {name}: {values[row]:.15g} {cause}."
            )
    return table


def _is_unwrapped(table: Table) -> bool:
    """Whether headings beyond 2π are accumulated turns in radians, rather than degrees.

    If they are, each robot's first heading is within one turn.
    """
    first = {}
    for row in np.argsort(-table.numbers["time"]):
        first[table.text["agent"][row]] = table.numbers["heading"][row]
    largest = np.nanmax(abs(table.numbers["heading"]))
    return not any(abs(heading) > math.tau for heading in first.values()) and not 45 < largest <= 360


def _check_times(tables: list[Table]) -> None:
    sightings, *others = tables
    for table in tables:
        steps = np.diff(np.unique(table.numbers["time"]))
        if len(steps) and np.median(steps) < _LONGEST_STEP:
            break
    else:
        steps = np.diff(np.unique(sightings.numbers["time"]))
        if len(steps) >= _ENOUGH_STEPS:
            raise InputError(
                f"{sightings.path}, column time: rows are typically {np.median(steps):.15g} apart, which is "
                "not in seconds. Divide milliseconds by 1e3, nanoseconds by 1e9."
            )
    first, last = sightings.numbers["time"].min(), sightings.numbers["time"].max()
    for table in others:
        start, end = table.numbers["time"].min(), table.numbers["time"].max()
        # An input holds for ever, so its table may well end early, but not by an era.
        grace = 1e6 if "vx" in table.numbers else 0.0
        if start > last + 1 or end < first - 1 - grace:
            raise InputError(
                f"{table.path}, column time: it runs from {start:.15g} to {end:.15g}, but "
                f"{sightings.path.name} from {first:.15g} to {last:.15g}. Put both on one clock, in seconds."
            )
