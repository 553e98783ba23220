"""Puts the times of a CSV log's tables on one clock, in seconds."""

from collections.abc import Callable, Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.tables.dates import DAY, Clock
from relfc_ros.logs.tables.table import Table

_UNITS = {1.0: "seconds", 1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}  # by ticks a second
_UNIX_TIMES = (1e9, 4e9)  # s: the years 2001 to 2096
_LATEST_TIME = 1e11  # s
_LONGEST_STEP = 10.0  # s that typically pass between a robot's rows
_SHORTEST_STEP = 0.9e-3
_ENOUGH_TIMES = 20  # to tell the unit by the steps
_FASTEST = 20.0  # m/s
_ZONE_STEP, _FARTHEST_ZONE = 1800.0, 14 * 3600.0  # s
_ADVICE = "To state the unit, head the column time_s, time_ms, time_us or time_ns."

Note = Callable[[str], None]


def put_on_one_clock(tables: Sequence[Table], note: Note) -> None:
    """Convert each table's times in place. The first table holds the sightings, and the others follow it.

    A unit that no header gives is told from the times themselves, and noted. Raises InputError if a table
    still lies apart from the first.
    """
    for table in tables:
        _add_fraction(table)
        _pass_midnight(table)
    sightings, *others = tables
    ticks = None if _has_unit(sightings) else _own_ticks(sightings, others)
    if ticks == 1 and _may_be_milliseconds(sightings):
        note(f"The times in {sightings.source} were read as seconds, but may be milliseconds. {_ADVICE}")
    _convert(sightings, ticks or 1.0)
    guesses = {sightings.source: ticks}
    for table in others:
        guesses[table.source] = None if _has_unit(table) else _fitting_ticks(table, sightings, ticks)
        _convert(table, guesses[table.source] or 1.0)
    for count, unit in _UNITS.items():
        if count > 1 and (sources := [source for source, guess in guesses.items() if guess == count]):
            note(f"The times in {', '.join(sources)} were read as {unit}, as their values imply. {_ADVICE}")
    for table in others:
        _match_zone(table, sightings, note)
        _check_overlap(table, sightings, note)


def _add_fraction(table: Table) -> None:
    """Join whole seconds and their fraction, as in ROS's `sec` and `nanosec`."""
    if (fraction := table.numbers.get("fraction")) is None:
        return
    times = table.numbers["time"]
    if (times % 1 == 0).all() and times.max() < _LATEST_TIME and ((fraction >= 0) & (fraction < 1)).all():
        table.derive("time", times + fraction, "time", "fraction")
        table.units["time"] = "s"
    table.drop("fraction")


def _pass_midnight(table: Table) -> None:
    times = table.numbers["time"]
    if table.clock == Clock.TIME_OF_DAY and np.diff(np.unique(times)).max(initial=0) > DAY / 2:
        times[times < DAY / 2] += DAY


def _has_unit(table: Table) -> bool:
    return bool(table.clock or table.units["time"])


def _own_ticks(table: Table, others: Sequence[Table]) -> float:
    """Return the ticks a second that give Unix times, or else likely steps between rows."""
    times, step = table.numbers["time"], _typical_step(table)
    for ticks in _UNITS:
        if _UNIX_TIMES[0] < np.median(times) / ticks < _UNIX_TIMES[1] and step / ticks < 1e3:
            return ticks
    alike = [other for other in others if not _has_unit(other) and _shared(_span(other), _span(table)) > 0.1]
    is_sparse = _is_short(table) or any(_is_in_seconds(other, step) for other in alike)
    longest = 1e3 * _LONGEST_STEP if is_sparse else _LONGEST_STEP
    return next((n for n in _UNITS if step / n < longest and abs(times).max() / n < _LATEST_TIME), 1e9)


def _may_be_milliseconds(table: Table) -> bool:
    """Whether the times are whole numbers that, as seconds, are far apart or last for hours."""
    times = table.numbers["time"]
    is_slow = _typical_step(table) >= _LONGEST_STEP or np.ptp(times) > 1e3 * _LONGEST_STEP
    return bool(is_slow and (times % 1 == 0).all())


def _is_in_seconds(table: Table, sighting_step: float) -> bool:
    """Whether a table's rows would be too dense in milliseconds, or its robots too fast."""
    if 0 < _typical_step(table) < 1e3 * _SHORTEST_STEP:
        return True
    if sighting_step > 10 * _LONGEST_STEP or not {"x", "y"} <= table.numbers.keys():
        return False
    rows, steps = _steps(table)
    speeds = np.hypot(*np.diff(table.columns(("x", "y"))[rows], axis=0).T)[steps > 0] / steps[steps > 0]
    return bool((1e3 * speeds > _FASTEST).sum() > len(speeds) / 4)


def _fitting_ticks(table: Table, sightings: Table, their_ticks: float | None) -> float:
    """Return the ticks a second with which a table covers the sightings. Theirs are the first choice."""
    span, wanted, step, own = _span(table), _span(sightings), _typical_step(table), _own_ticks(table, [])
    usual, possible = their_ticks or own, [ticks for ticks in _UNITS if step / ticks > _SHORTEST_STEP]
    if _gap(span / usual, wanted) > 1:
        fallback = own if span[0] > _UNIX_TIMES[0] else usual
        return next((ticks for ticks in (own, *possible) if _gap(span / ticks, wanted) <= 1), fallback)
    if _is_short(table):
        return usual
    return next((ticks for ticks in (usual, *possible) if _shared(span / ticks, wanted) > 0.1), usual)


def _convert(table: Table, ticks: float) -> None:
    table.numbers["time"] /= ticks
    if (rows := np.flatnonzero(abs(table.numbers["time"]) > _LATEST_TIME)).size:
        problem = f"{table.numbers['time'][rows[0]]:.15g} s is no time. Give the right unit, as in time_ns"
        raise table.error(rows[0], "time", problem)


def _match_zone(table: Table, sightings: Table, note: Note) -> None:
    """If only one of two tables has dates without a zone, take the zone that makes them overlap."""
    if (table.clock == Clock.LOCAL) == (sightings.clock == Clock.LOCAL):
        return
    span, wanted = _span(table), _span(sightings)
    ahead = _ZONE_STEP * round((span[0] - wanted[0]) / _ZONE_STEP) if _gap(span, wanted) > 1 else 0.0
    if abs(ahead) <= _FARTHEST_ZONE and _gap(span - ahead, wanted) <= 1:
        table.numbers["time"] -= ahead
        local, zone = (table, ahead) if table.clock == Clock.LOCAL else (sightings, 0.0 - ahead)
        note(f"{local.source} gives no time zone. It was taken as UTC{zone / 3600:+g}, to fit the rest.")


def _check_overlap(table: Table, sightings: Table, note: Note) -> None:
    span, wanted = _span(table), _span(sightings)
    if (gap := _gap(span, wanted)) <= 1:
        return
    hours = float(abs(span[0] - wanted[0])) / 3600
    is_zone = 0.9 < hours < 26.1 and abs(hours - round(2 * hours) / 2) < 0.05
    problem = (
        f"{table.source}, column time: it runs from {span[0]:.15g} to {span[1]:.15g} s, but "
        f"{sightings.source} from {wanted[0]:.15g} to {wanted[1]:.15g} s."
        + f" They are {hours:.1f} h apart, as two time zones would be."
        * is_zone
    )
    # A velocity holds for ever, so its table may well end early, but not by an era.
    if "vx" not in table.numbers or span[0] > wanted[1] or gap > 1e6 or (is_zone and table.clock):
        raise InputError(f"{problem} Put both on one clock.")
    if not _is_short(table):
        note(f"{problem} Each robot's last row was held throughout.")


def _steps(table: Table) -> tuple[Array, Array]:
    """Return the rows in order of robots and time, and the steps between them: 0 where the robots change."""
    robots = np.unique(list(map("\n".join, zip(*table.text.values()))), return_inverse=True)[1]
    rows = np.lexsort((table.numbers["time"], robots))
    return rows, np.diff(table.numbers["time"][rows]) * (np.diff(robots[rows]) == 0)


def _typical_step(table: Table) -> float:
    """The median time from one row of a robot, or of a pair, to its next. 0 if none has two."""
    steps = _steps(table)[1]
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _is_short(table: Table) -> bool:
    return len(np.unique(table.numbers["time"])) <= _ENOUGH_TIMES


def _span(table: Table) -> Array:
    return np.array([table.numbers["time"].min(), table.numbers["time"].max()])


def _gap(one: Array, other: Array) -> float:
    """The time between two spans, which is negative if they overlap."""
    return max(one[0], other[0]) - min(one[1], other[1])


def _shared(one: Array, other: Array) -> float:
    """The overlap of two spans, as a share of all that they cover."""
    return -_gap(one, other) / (np.ptp([*one, *other]) or 1.0)
