"""A log's tables are found in files and in workbooks, and those that are not read are named."""

import sys
from datetime import datetime, timedelta

import openpyxl
import pytest
from csv_support import assert_same, case_tables, changed, opened, said

from relfc_ros.errors import InputError
from relfc_ros.logs.opening import open_log


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_sheet_for_each_table_is_a_log(tmp_path):
    def date(cell):
        return datetime(2025, 3, 4) + timedelta(seconds=float(cell))

    sheets = {
        name.title(): [["Run 3"], [], *changed(rows, "time", None, date)]
        for name, rows in case_tables().items()
    }
    sheets["Truth"] = [*sheets["Truth"][:2], *changed(sheets["Truth"][2:], "x", None, float)]
    sheets["Truth"][5] += [None, "a remark"]
    log = open_log([workbook(tmp_path / "run.xlsx", Notes=[["sunny"]], **sheets)])
    assert_same(log, opened(tmp_path / "csv", case_tables()))
    assert "the sheets 'Notes'" in said(log) and "'column 6'" in said(log)


def test_an_error_in_a_workbook_names_its_sheet_and_row(tmp_path):
    rows = [["time", "agent", "neighbour", "x", "y"], [], [0, "a", "b", "far", 1]]
    workbook(tmp_path / "measurements.xlsx", Cover=[["Run 3"]], Data=rows)
    with pytest.raises(InputError, match=r"measurements\.xlsx\[Data\], line 3, column x: 'far'"):
        open_log([tmp_path])


@pytest.mark.parametrize("suffix", [".xls", ".ods", ".numbers", ".xlsx"])
def test_another_format_or_a_damaged_workbook_is_refused_with_how_to_save_it(tmp_path, suffix):
    (tmp_path / f"measurements{suffix}").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match="Save As, CSV"):
        open_log([tmp_path])


def test_without_openpyxl_a_workbook_is_refused_likewise(tmp_path, monkeypatch):
    path = workbook(tmp_path / "run.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"not installed.*Save As, CSV"):
        open_log([path])


def test_tables_that_are_not_read_are_named(tmp_path):
    for name in ("ground_truth.csv", "measurements.xlsx", "odometry.ods", "~$lock.xlsx", "photo.png"):
        (tmp_path / name).touch()
    assert "not read: ground_truth.csv, measurements.xlsx, odometry.ods. " in said(
        opened(tmp_path, case_tables())
    )
