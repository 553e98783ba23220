"""Reads the sheets of an Excel workbook as CSV text."""

import csv
import io
import warnings
from datetime import timedelta
from pathlib import Path

from relfc_ros.errors import InputError
from relfc_ros.logs.tables.grids import Source

READABLE = (".xlsx", ".xlsm")
WORKBOOKS = (*READABLE, ".xls", ".xlsb", ".ods", ".fods", ".numbers")
HOW_TO_SAVE = "Open it in a spreadsheet program, and choose File, Save As, CSV UTF-8 for each sheet."


def read_sheets(path: Path) -> dict[str, Source]:
    """Return the sheets that are not empty, by title. A formula gives the value that was last saved."""
    if path.suffix.lower() not in READABLE:
        raise InputError(f"{path} is a workbook, and of those only .xlsx is read. {HOW_TO_SAVE}")
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path} is a workbook, and openpyxl is not installed. {HOW_TO_SAVE}") from None
    sheets = {}
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and charts, which are not needed
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                sheets[sheet.title] = [list(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
    except Exception as error:  # the zip, XML and cell parsers each have their own kinds
        raise InputError(f"{path} cannot be read as a workbook ({error}). {HOW_TO_SAVE}") from None
    return {
        title: Source(f"{path}[{title}]", _lines(rows), is_sheet=True)
        for title, rows in sheets.items()
        if any(map(any, rows))
    }


def _text(value: object) -> str:
    """A cell's value on one line, so that line numbers are row numbers."""
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else " ".join(str(value).split())


def _lines(rows: list[list[str]]) -> list[str]:
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().split("\n")
