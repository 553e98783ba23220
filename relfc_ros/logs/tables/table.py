"""Reads a table's columns as text and as numbers in SI units, and writes tables."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.files import atomic
from relfc_ros.logs.tables.dates import Clock, is_date, parse_date
from relfc_ros.logs.tables.grids import Header, Source, find_header, quoted, rows_under
from relfc_ros.logs.tables.headers import TIME, Column, assign, is_unit
from relfc_ros.logs.tables.numerals import decimal_mark, is_missing, parse_number, plain_numbers
from relfc_ros.settings.text import UNDECODABLE

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


@dataclass
class Table:
    """A table's text and number columns, by name. `lines` has each row's line number in its source."""

    source: str
    lines: Array
    text: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)  # text that was set apart, and names no robot
    numbers: dict[str, Array] = field(default_factory=dict)
    headers: dict[str, list[str]] = field(default_factory=dict)  # from which each column was read
    units: dict[str, str] = field(default_factory=dict)  # as each column's header gives it, or ""
    unused: dict[str, str] = field(default_factory=dict)  # the other headers, each with the reason or ""
    clock: Clock | None = None  # how the times were written, unless as numbers

    def drop(self, *names: str, reason: str = "") -> None:
        """Set aside those of these number columns and labels that the table has."""
        for name in names:
            self.numbers.pop(name, None)
            self.labels.pop(name, None)
            self.unused |= dict.fromkeys(self.headers.pop(name, ()), reason)

    def derive(self, name: str, values: Array, *parts: str) -> None:
        """Put the number column `name` in place of the columns from which it was worked out."""
        headers = [header for part in parts for header in self.headers.pop(part, ())]
        for part in parts:
            self.numbers.pop(part, None)
        self.numbers[name], self.headers[name] = values, headers

    def columns(self, names: Sequence[str]) -> Array:
        """Return the named columns as an array (rows, len(names)). Raises InputError if one is missing."""
        for name in names:
            if name not in self.numbers:
                others = f" Not used: {', '.join(map(quoted, self.unused))}." if self.unused else ""
                raise InputError(
                    f"{self.source}: no values in a column {name!r}. "
                    f"This log needs {', '.join(names)} there.{others}"
                )
        return np.array([self.numbers[name] for name in names]).T

    def error(self, row: int, name: str, problem: str) -> InputError:
        """Return an error that names the place of a cell."""
        header = ", ".join(self.headers[name])
        return InputError(f"{self.source}, line {self.lines[row]}, column {header}: {problem}.")


def read_table(source: Source, columns: Sequence[Column]) -> Table:
    """Read those of `columns` that the source has, and list its other headers in `unused`.

    In a number column that is not required, a cell that stands for no value is NaN, and a column with no
    value is unused. Every other cell must hold text, a finite number or, as a time, a date.
    """
    header = find_header(source, columns)
    rows = list(rows_under(source, header))
    if rows and all(is_unit(cell) or not cell.strip("-[]()") for cell in rows[0][1]):
        header = _with_units(header, rows.pop(0)[1])
    table = Table(source.name, np.array([line for line, _ in rows], dtype=int))
    places = _places(table, header, columns)
    for place, name in enumerate(header.names):
        if place not in places.values() and (name or any(row[place] for _, row in rows)):
            table.unused[name or f"column {place + 1}"] = ""
    cells = {column: [row[place] for _, row in rows] for column, place in places.items()}
    numeric = [cells[column.name] for column in columns if column.units and column.name in cells]
    mark = decimal_mark(list(chain(*numeric)), header.delimiter)
    for column in columns:
        if column.name in cells and column.units:
            _add_numbers(table, column, cells[column.name], mark)
        elif column.name in cells:
            table.text[column.name] = _text(table, column.name, cells[column.name])
    return table


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Stream rows to a new file, which appears only once it is whole.

    Floats keep every digit, and NaN is an empty cell. Text that a spreadsheet would run as a formula
    gets a leading apostrophe, which `read_table` takes off.
    """
    try:
        with atomic(path, "x", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(map(_written, row) for row in chain([header], rows))
    except FileExistsError:
        raise InputError(f"{path} already exists, and is never overwritten. Choose a new name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from None


def _written(value: object) -> object:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _with_units(header: Header, cells: list[str]) -> Header:
    """Join a row of units to the header above it."""
    units = [cell.strip("-[]()") for cell in cells]
    return header._replace(
        names=[f"{name} [{unit}]" if unit else name for name, unit in zip(header.names, units)]
    )


def _places(table: Table, header: Header, columns: Sequence[Column]) -> dict[str, int]:
    """Return the index of each column that is present, and enter its header and unit in the table."""
    places, found, where = {}, assign(header.names, columns), f"{table.source}, line {header.line}"
    for column in columns:
        if column.name not in found:
            continue
        (place, unit), *rivals = found[column.name]
        is_known = not column.units or unit in column.units
        if column.is_spare and (rivals or not is_known):
            continue
        if rivals:
            raise InputError(
                f"{where}: {column.name!r} heads both column {place + 1} and column {rivals[0][0] + 1}. "
                "Keep only one."
            )
        if not is_known:
            raise InputError(
                f"{where}: the column {quoted(header.names[place])} is in no known unit of {column.name}. "
                f"Convert its values to seconds, metres and radians, and name it {column.name!r}."
            )
        places[column.name] = place
        table.headers[column.name], table.units[column.name] = [header.names[place]], unit
    return places


def _text(table: Table, name: str, cells: list[str]) -> list[str]:
    spellings = dict.fromkeys(cells)  # in the order of their first rows
    for cell in spellings:
        if UNDECODABLE in cell:
            problem = f"{quoted(cell)} is not in UTF-8. Save the table as CSV UTF-8"
            raise table.error(cells.index(cell), name, problem)
    texts = {cell: cell.removeprefix("'") if _FORMULA.match(cell) else cell for cell in spellings}
    return [texts[cell] for cell in cells]


def _add_numbers(table: Table, column: Column, cells: list[str], mark: str | None) -> None:
    assert column.units
    has_dates = column.units is TIME and any(map(is_date, cells[:1]))
    values = None if has_dates else plain_numbers(cells, mark)
    if values is None:
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = _date(table, cell) if has_dates else _number(column, cell, mark)
            except ValueError as error:
                if not column.is_spare:
                    raise table.error(row, column.name, f"{quoted(cell)} {error}") from None
                reason = f"{quoted(cell)} on line {table.lines[row]} is not a plain number"
                table.drop(column.name, reason=reason)
                return
    table.numbers[column.name] = values if has_dates else values / column.units[table.units[column.name]]
    if not column.is_required and np.isnan(values).all():
        table.drop(column.name, reason="there is no value")


def _number(column: Column, cell: str, mark: str | None) -> float:
    return math.nan if not column.is_required and is_missing(cell) else parse_number(cell, mark)


def _date(table: Table, cell: str) -> float:
    time, clock = parse_date(cell)
    if table.clock and clock != table.clock:
        raise ValueError(f"is {clock.value}, but the first row has {table.clock.value}. Write all alike")
    table.clock = clock
    return time
