"""Reads the tables of a CSV log into the columns that the rest expects, and checks their values."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.columns import (
    COLUMNS,
    INPUTS,
    MEASUREMENTS,
    ODOMETRY,
    POLAR,
    POSITION,
    QUATERNION,
    TRUTH,
    VELOCITY,
)
from relfc_ros.logs.csv_logs.files import find_sources, named_columns
from relfc_ros.logs.csv_logs.motion import is_odometry, names_odometry, to_inputs, to_odometry, use_speed
from relfc_ros.logs.csv_logs.robot_names import name_robots
from relfc_ros.logs.csv_logs.times import put_on_one_clock
from relfc_ros.logs.tables.grids import Source, quoted
from relfc_ros.logs.tables.headers import ANGLE, LENGTH, Column
from relfc_ros.logs.tables.table import Table, read_table
from relfc_ros.sensing.sensor import MAX_DISTANCE
from relfc_ros.sensing.sightings import Kind

_FROM_POSES = "positions, from which the velocities were worked out"
_FASTEST_TURN = 15.0  # rad/s
_LARGEST_ANGLES = {"bearing": math.tau, "elevation": math.pi / 2, "heading": math.tau}


def read_tables(place: Path, note: Callable[[str], None], known: Iterable[str] = ()) -> dict[str, Table]:
    """Read and check the tables of a folder or a workbook, and return those that have rows, by file name.

    Values are in SI units, and times on one clock. Robots have their `known` names, or else ones that ROS
    accepts. There is never both INPUTS and ODOMETRY. Raises InputError if there are no measurements.
    """
    tables: dict[str, Table] = {}
    sources = find_sources(place, note)
    for name in filter(sources.__contains__, COLUMNS):
        if name == ODOMETRY and INPUTS in tables:
            note(f"{sources[name].name} was not read, since {INPUTS} is there. Remove one of the two.")
        elif table := _read(name, sources[name], note):
            tables[name] = table
    if MEASUREMENTS not in tables:
        where = sources[MEASUREMENTS].name if MEASUREMENTS in sources else place
        raise InputError(f"{where} has no rows under its header. Add the sightings.")
    put_on_one_clock(list(tables.values()), note)
    name_robots(list(tables.values()), known, note)
    if INPUTS in tables and is_odometry(tables[INPUTS], tables.get(TRUTH)):
        tables[ODOMETRY] = tables.pop(INPUTS)
        note(f"{tables[ODOMETRY].source} gives turns, so it was read as odometry in the body frame.")
    if INPUTS in tables:
        to_inputs(tables[INPUTS])
    if ODOMETRY in tables:
        to_odometry(tables[ODOMETRY])
    for name in tables.keys() - {TRUTH}:
        check_values(tables[name])
    return tables


def measured_columns(table: Table) -> tuple[str, ...]:
    """Return the names of the columns that hold the readings, Cartesian or polar, or raise InputError."""
    given = [name for name in (*POSITION, *POLAR) if name in table.numbers]
    for family, fewest in ((POSITION, 2), (POLAR, 1), (POLAR[1:], 1)):
        if len(given) >= fewest and tuple(given) == family[: len(given)]:
            return tuple(given)
    present = ", ".join(header for name in given for header in table.headers[name])
    raise InputError(
        f"{table.source}: the columns with readings are {present or 'missing'}. Give either x, y and perhaps "
        f"z; or range, bearing or both, and perhaps elevation. {_unused(table)}".strip()
    )


def sensor_kind(table: Table) -> Kind:
    """Return the kind of sensor that the columns of the measurements imply."""
    measured = measured_columns(table)
    if measured[0] == "bearing":
        return Kind.BEARING
    return Kind.POSITION if "x" in measured else Kind.RANGE_BEARING if measured[1:] else Kind.RANGE


def column_notes(table: Table) -> Iterator[str]:
    """Say which headers were read as another name or converted, and which were not used."""
    if others := [
        f"{' and '.join(map(quoted, headers))} as {_FROM_POSES if name == 'vx' and headers[1:] else name}"
        for name, headers in table.headers.items()
        if headers and [header.casefold() for header in headers] != [name]
    ]:
        yield f"{table.source}: read {', '.join(others)}."
    if table.unused:
        yield _unused(table)


def check_values(table: Table) -> None:
    """Raise InputError for a value that cannot be meant."""
    for name, values in table.numbers.items():
        advice = f"If it is in degrees, head the column {name}_deg"
        if name in _LARGEST_ANGLES and not (name == "heading" and _is_unwrapped(table)):
            limit, cause = _LARGEST_ANGLES[name] + 1e-2, f"is too large for radians. {advice}"
        elif name == "turn_rate":
            limit, cause = _FASTEST_TURN, f"is no robot's turn rate in rad/s. {advice}_s"
        else:
            limit = MAX_DISTANCE if name in VELOCITY else math.inf
            cause = "is no robot's speed in m/s. Correct it, or remove the row"
        if (rows := np.flatnonzero(abs(values) > limit)).size:
            raise table.error(rows[0], name, f"{values[rows[0]]:.15g} {cause}")


def _read(name: str, source: Source, note: Callable[[str], None]) -> Table | None:
    """Read one table, or note why not. A log may hold another program's odometry.csv, which does no harm."""
    if name == ODOMETRY and not names_odometry(named_columns(source, name)):
        note(f"{source.name} was not read. It needs the columns time, agent, vx and turn_rate or heading.")
        return None
    table = read_table(source, COLUMNS[name])
    if not len(table.lines):
        note(f"{source.name} has no rows under its header.")
        return None
    if name == MEASUREMENTS:
        _choose_readings(table)
        if "sensor" in table.text:
            table.labels["sensor"] = table.text.pop("sensor")
    _find_heading(table)
    use_speed(table)
    return table


def _choose_readings(table: Table) -> None:
    """Settle what the columns of the measurements mean, where that depends on which others there are."""
    has = table.numbers.keys()
    own = {name for name in has & {*POSITION, *POLAR} if _has_own_name(table, name)}
    for kept, other in ((POSITION, POLAR), (POLAR, POSITION)):
        if kept[0] in own and own.isdisjoint(other):
            table.drop(*other)
    if "x" in has:
        reason = "that may be the neighbour's orientation; if it is the agent's, give it as heading"
        table.drop("theta", *QUATERNION, reason=reason)
    elif "theta" in has and "bearing" not in has:
        if "heading" in has or "range" not in own:
            table.derive("bearing", table.numbers["theta"], "theta")
        table.drop("theta", reason="that may be a bearing or a heading; name it as one of them")
    measured_columns(table)


def _has_own_name(table: Table, name: str) -> bool:
    return bool(Column(name, LENGTH | ANGLE).match(table.headers[name][0]))


def _find_heading(table: Table) -> None:
    """If there is no heading column, take theta or the yaw of a quaternion for it."""
    numbers = table.numbers
    if "heading" not in numbers and "theta" in numbers:
        table.derive("heading", numbers["theta"], "theta")
    elif "heading" not in numbers and {"qz", "qw"} <= numbers.keys():
        x, y, z, w = (numbers.get(name, 0.0) for name in QUATERNION)
        sine, cosine = 2 * (w * z + x * y), w**2 + x**2 - y**2 - z**2
        table.derive(
            "heading", np.where(np.hypot(sine, cosine) > 0, np.arctan2(sine, cosine), np.nan), *QUATERNION
        )
    table.drop("theta", *QUATERNION)


def _unused(table: Table) -> str:
    """A sentence that lists the unused headers, or "" if there are none."""
    by_reason = defaultdict(list)
    for header, reason in table.unused.items():
        by_reason[reason].append(quoted(header))
    parts = [", ".join(headers) + f" ({reason})" * bool(reason) for reason, headers in by_reason.items()]
    return f"Columns of {table.source} that were not used: {'; '.join(parts)}." if parts else ""


def _is_unwrapped(table: Table) -> bool:
    """Whether headings beyond 2π are accumulated turns in radians, rather than degrees.

    If they are, each robot's first heading is within one turn.
    """
    if table.units.get("heading"):
        return True
    first = {}
    for row in np.argsort(-table.numbers["time"]):
        first[table.text["agent"][row]] = table.numbers["heading"][row]
    largest = np.fmax.reduce(abs(table.numbers["heading"]))
    return not any(abs(heading) > math.tau for heading in first.values()) and not 45 < largest <= 360
