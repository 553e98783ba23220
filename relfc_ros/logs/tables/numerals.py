"""Parses numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Collection

import numpy as np

from relfc_ros.arrays import Array

# Spaces and apostrophes between groups of three digits mean the same everywhere.
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ \xa0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?", re.ASCII)
_UNCLEAR = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+[{mark}]\d+)",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[0-9.eE+-]*")
_LONGEST = 400  # characters: enough for any double written out in full
_MISSING = re.compile(
    r"[+-]?(?:nan(?:\(ind\))?|\.?inf(?:inity)?|∞)|#?n/?a|<na>|null|none|#(?:div/0|num|value)!|[-–—?]*",
    re.IGNORECASE,
)


def decimal_mark(cells: Collection[str], delimiter: str) -> str | None:
    """The decimal mark of a table's number cells, or None if they leave it open.

    `1,234` alone may be a thousand times `1.234`. Cells with only one reading, such as `0,25`,
    decide. Without any, the mark that is usual beside the delimiter is believed.
    """
    shown = [mark for mark in ".," if any(_shows(cell, mark) for cell in cells if mark in cell)]
    if shown:
        return shown[0] if len(shown) == 1 else None
    return "," if delimiter == ";" else "."


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value: it is empty, or holds NaN, inf, N/A, null or the like."""
    return bool(_MISSING.fullmatch(cell))


def parse_number(cell: str, mark: str | None) -> float:
    """Return a cell's finite value. `mark` is the table's decimal mark, or None if that is unknown.

    Raises a ValueError whose text completes the sentence "<cell> ...".
    """
    if (mark is None or mark not in cell) and _UNCLEAR.fullmatch(cell):
        raise ValueError(
            "is ambiguous: its mark may be a decimal mark or a thousands separator. Save the table "
            "with commas between cells, decimal points and no thousands separators"
        )
    value = _read(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    if value is None or not math.isfinite(value):
        raise ValueError(
            "is not a finite number. Give a plain number, with any unit in the header, or remove the row"
        )
    return value


def plain_numbers(cells: Collection[str], mark: str | None) -> Array | None:
    """A quick `parse_number` for a whole column. It is None unless each cell is as a program writes it."""
    if mark != "." or not _PLAIN.fullmatch("".join(cells)) or max(map(len, cells), default=0) > _LONGEST:
        return None
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _shows(cell: str, mark: str) -> bool:
    return not _UNCLEAR.fullmatch(cell) and _read(cell, mark) is not None


def _read(cell: str, mark: str) -> float | None:
    if len(cell) > _LONGEST:
        return None
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if _SPACED.fullmatch(cell):
        cell = re.sub(r"[^\d.,+-]", "", cell)
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", "."))
