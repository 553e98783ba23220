"""Reads CSV tables in the varied forms that spreadsheets and people save, and writes tables for both."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.logs.numerals import decimal_mark, parse_number
from relfc_ros.settings.text import UNDECODABLE, read_text

_DELIMITERS = ",;\t|"
_DELIMITER_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_TITLE_LINES = 200
_WITH_UNIT = re.compile(r"(\w+?)(?:\s*[(\[]\s*(.+?)\s*[)\]]|[ _]([mun]?s|[cmk]?m|rad|deg|degrees))")
_SI_UNITS = {"s", "sec", "seconds", "m", "metres", "meters", "m/s", "rad", "radians"}
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


@dataclass(frozen=True)
class Table:
    """A CSV table's text and number columns, by name. `lines` has each row's line number in the file."""

    path: Path
    lines: Array
    text: dict[str, list[str]]
    numbers: dict[str, Array]


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    names: list[str]  # in lower case, up to the last that is not empty


def find_table(folder: Path, name: str) -> Path | None:
    """Find the file `name`, such as `truth.csv`, in `folder`, in any letter case. None if it is absent."""
    try:
        found = sorted(path for path in folder.iterdir() if path.name.casefold() == name.casefold())
    except OSError as error:
        raise InputError(f"{folder} cannot be listed ({error.strerror}). Name a readable folder.") from None
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Keep only one.")
    return found[0] if found else None


def read_table(
    path: Path,
    text_columns: Sequence[str],
    number_columns: Sequence[str],
    optional_numbers: Sequence[str] = (),
) -> Table:
    """Read the named columns, given in lower case, and ignore any others.

    An optional column that is absent is left out of `numbers`. An empty cell in one is NaN, as is
    the text `NaN`. Every other cell must hold text, or a finite number.
    """
    lines = read_text(path).split("\n")
    required = [*text_columns, *number_columns]
    header = _find_header(path, lines, required)
    places = {
        name: place
        for name in (*required, *optional_numbers)
        if (place := _place(path, header, name)) is not None
    }
    row_lines = []
    cells: dict[str, list[str]] = {name: [] for name in places}
    for line, row in _rows(path, lines, header):
        row_lines.append(line)
        for name, place in places.items():
            cells[name].append(row[place])

    table = Table(path, np.array(row_lines, dtype=int), {}, {})
    for name in text_columns:
        table.text[name] = _text(table, name, cells.pop(name))
    mark = decimal_mark(list(chain(*cells.values())), header.delimiter)
    for name, column in cells.items():
        table.numbers[name] = _numbers(table, name, column, mark, optional=name not in required)
    return table


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Stream rows to a new file, which is removed again if that fails.

    Floats keep every digit, and NaN is an empty cell. Text that a spreadsheet would run as a formula
    gets a leading apostrophe, which `read_table` takes off.
    """
    try:
        stream = path.open("x", encoding="utf-8", newline="")
        try:
            with stream:
                csv.writer(stream).writerows(map(_written, row) for row in chain([header], rows))
        except BaseException:
            path.unlink()
            raise
    except FileExistsError:
        raise InputError(f"{path} already exists, and is never overwritten. Choose a new name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from None


def _written(value: object) -> object:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _names(cells: Iterable[str]) -> list[str]:
    """Normalise header cells: fold their case, and strip padding and the `#` that NumPy puts in front."""
    names = [cell.strip().lstrip("#").strip().casefold() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def _split_unit(name: str) -> tuple[str, str]:
    """Split a header into name and unit: `x (m)`, `x [m]` and `x_m` all give `x` and `m`."""
    match = _WITH_UNIT.fullmatch(name)
    return (match[1], match[2] or match[3]) if match else (name, "")


def _find_header(path: Path, lines: list[str], required: list[str]) -> _Header:
    """The first line that, split by some delimiter, names every required column."""
    delimiters = _DELIMITERS
    candidates = []
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for number, line in islice(filled, _TITLE_LINES):
        if declared := _DELIMITER_LINE.fullmatch(line):
            delimiters = declared[1].strip('"') + _DELIMITERS
            continue
        for delimiter in delimiters:
            names = _names(next(_split([line[: csv.field_size_limit()]], delimiter, strict=False)))
            present = {*names, *(_split_unit(name)[0] for name in names)}
            missing = [name for name in required if name not in present]
            if not missing:
                return _Header(number, delimiter, names)
            candidates.append((len(missing), number, -len(names), missing, names))
    needed = f"It needs a header row with the columns {', '.join(required)}."
    if not candidates:
        raise InputError(f"{path} is empty. {needed}")
    _, number, _, missing, names = min(candidates)
    raise InputError(
        f"{path}, line {number}: no column {missing[0]!r} in {_shown(', '.join(names))}. {needed}"
    )


def _place(path: Path, header: _Header, name: str) -> int | None:
    """Return a column's index, or None if it is absent. A bare name is preferred to one with a unit."""
    places = [index for index, found in enumerate(header.names) if found == name] or [
        index for index, found in enumerate(header.names) if _split_unit(found)[0] == name
    ]
    if not places:
        return None
    where = f"{path}, line {header.line}"
    if len(places) > 1:
        raise InputError(
            f"{where}: {name!r} heads both column {places[0] + 1} and column {places[1] + 1}. Keep only one."
        )
    found = header.names[places[0]]
    if found != name and _split_unit(found)[1] not in _SI_UNITS:
        raise InputError(
            f"{where}: the column {found!r} is not in seconds, metres or radians. Convert its values, "
            f"and name it {name!r}."
        )
    return places[0]


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(path: Path, lines: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and stripped cells, skipping blank rows, comments and repeated headers."""
    width = len(header.names)
    consumed = header.line

    def feed() -> Iterator[str]:
        nonlocal consumed
        for line in islice(lines, header.line, None):
            consumed += 1
            yield line.rstrip(" ") + "\n"

    line = consumed + 1
    try:
        for cells in _split(feed(), header.delimiter, strict=True):
            row = [cell.strip() for cell in cells]
            if any(row) and not _is_remark(row, header):
                if len(row) < width or any(row[width:]):
                    raise InputError(
                        f"{path}, line {line}: {_shown(lines[line - 1])} has {len(row)} cells, but the "
                        f"header names {width}. Give each column one cell, and put quotes around a "
                        f"cell that holds {header.delimiter!r}."
                    )
                yield line, row
            line = consumed + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: {_shown(lines[line - 1])} has a quote that does not close at the end "
            "of its cell, or a cell that is far too long. Correct that cell."
        ) from None


def _is_remark(row: list[str], header: _Header) -> bool:
    """Whether a row is a comment, or the header again where files were joined."""
    first = row[0]
    if first.startswith("#") and (len(row) < len(header.names) or not any(row[1:])):
        return True
    return first.casefold() == header.names[0] and _names(row) == header.names


def _text(table: Table, name: str, cells: list[str]) -> list[str]:
    for line, cell in zip(table.lines, cells):
        if not cell:
            raise _cell_error(table, line, name, cell, "is empty. Fill it in, or remove the row")
        if UNDECODABLE in cell:
            raise _cell_error(table, line, name, cell, "is not in UTF-8. Save the table as CSV UTF-8")
    return [cell.removeprefix("'") if _FORMULA.match(cell) else cell for cell in cells]


def _numbers(table: Table, name: str, cells: list[str], mark: str | None, optional: bool) -> Array:
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = math.nan if optional and cell.lower() in ("", "nan") else parse_number(cell, mark)
        except ValueError as error:
            raise _cell_error(table, table.lines[row], name, cell, str(error)) from None
    return values


def _cell_error(table: Table, line: int, name: str, cell: str, fault: str) -> InputError:
    return InputError(f"{table.path}, line {line}, column {name}: {_shown(cell)} {fault}.")


def _shown(text: str) -> str:
    return repr(text if len(text) <= 80 else f"{text[:77]}...")
