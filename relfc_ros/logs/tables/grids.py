"""Splits CSV text into a header and rows of cells, in the varied forms that spreadsheets and people save."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from relfc_ros.errors import InputError
from relfc_ros.logs.tables.headers import Column, assign
from relfc_ros.settings.text import read_text

_DELIMITERS = ",;\t|"
_DELIMITER_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_TITLE_LINES = 200


class Source(NamedTuple):
    """The lines of a CSV file, or of a worksheet as CSV. `name` stands for it in messages."""

    name: str
    lines: list[str]
    is_sheet: bool = False  # then no cell was split by mistake, and one may stand under no header

    @classmethod
    def of_file(cls, path: Path) -> "Source":
        return cls(str(path), read_text(path).split("\n"))


class Header(NamedTuple):
    """A table's header row. `names` has its cells, without padding."""

    line: int
    delimiter: str
    names: list[str]


def find_header(source: Source, columns: Sequence[Column]) -> Header:
    """Return the first line that, split by some delimiter, names the required columns and one more.

    Failing that, the first that names the required ones. Raises InputError if there is none.
    """
    required, candidates = [column.name for column in columns if column.is_required], []
    for header in _possible_headers(source):
        found = assign(header.names, columns)
        missing = [name for name in required if name not in found]
        if not missing and len(found) > len(required):
            return header
        candidates.append((len(missing), header.line, -len(header.names), missing, header))
    needed = f"It needs a header row with the columns {', '.join(required)}."
    if not candidates:
        raise InputError(f"{source.name} is empty. {needed}")
    *_, missing, header = min(candidates)
    if missing:
        present = quoted(", ".join(header.names))
        raise InputError(
            f"{source.name}, line {header.line}: no column {missing[0]!r} in {present}. {needed}"
        )
    return header


def rows_under(source: Source, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and stripped cells, skipping blank rows, comments and repeated headers."""
    width = len(header.names)
    lines = (text.rstrip(" ") + "\n" for text in islice(source.lines, header.line, None))
    reader, line = _split(lines, header.delimiter, strict=True), header.line + 1

    def error(problem: str) -> InputError:
        return InputError(f"{source.name}, line {line}: {quoted(source.lines[line - 1])} {problem}.")

    try:
        for cells in reader:
            row = list(map(str.strip, cells))
            if any(row) and not _is_remark(row, header):
                if len(row) != width and (len(row) < width or any(row[width:])):
                    raise error(
                        f"has {len(row)} cells, but the header names {width}. Give each column one cell, "
                        f"and put quotes around a cell that holds {header.delimiter!r}"
                    )
                yield line, row
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise error(
            "has a quote that does not close at the end of its cell, or a cell that is far too long. "
            "Correct that cell"
        ) from None


def quoted(text: str) -> str:
    """Quote a user's text for a message, and shorten it if it is long."""
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


def _possible_headers(source: Source) -> Iterator[Header]:
    delimiters = _DELIMITERS
    filled = ((number, line) for number, line in enumerate(source.lines, 1) if line.strip())
    for number, line in islice(filled, _TITLE_LINES):
        if declared := _DELIMITER_LINE.fullmatch(line):
            delimiters = declared[1].strip('"') + _DELIMITERS
            continue
        for delimiter in [mark for mark in delimiters if mark in line] or delimiters[:1]:
            names = _names(next(_split([line[: csv.field_size_limit()]], delimiter, strict=False)))
            while names and not names[-1] and not source.is_sheet:
                names.pop()
            yield Header(number, delimiter, names)


def _names(cells: Iterable[str]) -> list[str]:
    """Strip header cells of padding, and of the `#` that NumPy puts in front."""
    return [cell.strip().lstrip("#").strip() for cell in cells]


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _is_remark(row: list[str], header: Header) -> bool:
    """Whether a row is a comment, or the header again where files were joined."""
    first, width = row[0], len(header.names)
    if first.startswith("#") and (len(row) < width or not any(row[1:])):
        return True
    if first.lstrip("# ").casefold() != header.names[0].casefold():
        return False
    return list(map(str.casefold, _names(row[:width]))) == list(map(str.casefold, header.names))
