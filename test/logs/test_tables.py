"""CSV tables and text files give the same values however they were saved, or say why not."""

import csv
import math

import numpy as np
import pytest

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.files import find_file
from relfc_ros.logs.tables.grids import Source
from relfc_ros.logs.tables.headers import LENGTH, TIME, Column
from relfc_ros.logs.tables.table import read_table, write_table
from relfc_ros.settings.text import read_text

PLAIN = "time,agent,x,z\n0.5,r1,-1.25,3\n1669637622.125,r2,1.234,\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
COLUMNS = [Column("agent", is_required=True), Column("x", LENGTH, is_required=True), Column("z", LENGTH)]


def read(tmp_path, content):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(Source.of_file(path), [Column("time", TIME, is_required=True), *COLUMNS])


SAVED = {
    "plain": PLAIN,
    **{
        f"{encoding}{' marked' * len(mark)}": (mark + PLAIN).encode(encoding)
        for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        for mark in ("", "\ufeff")
    },
    "code page in a title": ("Essai à 20 °C\n" + PLAIN).encode("cp1252"),
    "windows lines": PLAIN.replace("\n", "\r\n"),
    "old mac lines": PLAIN.replace("\n", "\r"),
    "semicolons": EUROPEAN,
    "semicolons and points": PLAIN.replace(",", ";"),
    "tabs": EUROPEAN.replace(";", "\t"),
    "declared delimiter": "sep=^\n" + PLAIN.replace(",", "^"),
    "quoted commas": 'time,agent,x,z\n"0,5","r1","-1,25",3\n"1669637622,125",r2,"1,234",""',
    "padded": PLAIN.replace(",", " , ").replace("time", " TIME").replace("agent", "Agent"),
    "title": 'Run 3, "time, agent\n\n' + PLAIN,
    "blank rows and columns": PLAIN.replace("\n", ",,\n,,,,,\n\n"),
    "comments": "# " + PLAIN + "# done, at last\n",
    "repeated header": PLAIN.replace("3\n", "3\n\ufefftime,agent,x,z\n"),
    "units": PLAIN.replace("time,agent,x,z", "time (s),agent,x [m],z_m"),
    "row of units": "time,agent,x,z\n[s],,cm,(mm)\n0.5,r1,-125,3000\n1669637622.125,r2,123.4,n/a\n",
    "dates": PLAIN.replace("0.5", "1970-01-01T01:00:00.5+01:00")
    .replace("1669637622", "2022-11-28 12:13:42")
    .replace(".125", ".125Z"),
    "other columns": ',z,note,x,agent,time\n0,3,"a,\nb",−1.25,r1,5e-1\n1,,,1.234,r2,"1,669,637,622.125"\n',
    "spaced thousands": EUROPEAN.replace("1669637622", "1\xa0669\xa0637\xa0622"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_gives_the_same_values_however_it_was_saved(tmp_path, form):
    table = read(tmp_path, SAVED[form])
    assert table.text == {"agent": ["r1", "r2"]}
    np.testing.assert_equal(
        table.numbers, {"time": [0.5, 1669637622.125], "x": [-1.25, 1.234], "z": [3, math.nan]}
    )


def test_line_numbers_count_titles_blank_rows_and_cells_of_several_lines(tmp_path):
    table = read(tmp_path, 'Title\n\ntime,agent,x,note\n1,a,2,"one\ntwo"\n\n3,b,4,\n')
    assert table.lines.tolist() == [4, 7]


def test_a_header_alone_is_a_table_without_rows(tmp_path):
    assert read(tmp_path, "time,agent,x").numbers["x"].shape == (0,)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Title\ntime,robot,x\n", "line 2: no column 'agent'"),
        ("time,agent,x,X\n", "line 1: 'x' heads both column 3 and column 4"),
        ("time,agent,x,z (px)\n", r"'z \(px\)' is in no known unit"),
        ("time [m],agent,x\n", r"'time \[m\]' is in no known unit"),
        ("time,agent,x\n03/04/2025 10:00:00,a,2\n", "line 2, column time: .* the day or the month"),
        ("time,agent,x\n2025-02-30T10:00:00,a,2\n", "line 2, column time: .* is not a date"),
        ("time,agent,x\n2025-03-04T10:00:00Z,a,2\n2025-03-04T10:00:01,a,2\n", "line 3.*without a time zone"),
        ("time,agent,x,z\n1,a,2\n", "line 2: '1,a,2' has 3 cells"),
        ("time,agent,x,,\n1,a,2,5,\n", "line 2.*header names 3"),
        ('time,agent,x,note\n1,a,2,"open\n2,a,3,\n', "line 2.*quote"),
        ("time,agent,x\n1,é,2\n".encode("cp1252"), "line 2, column agent.*UTF-8"),
        ("time,agent,x,z\n1,a,2,high\n", "line 2, column z: 'high'"),
        ("time,agent,x\n#N/A,a,2\n", "line 2, column time: '#N/A'"),
        ("time;agent;x\n0,5;a;1.234\n", "'1.234' is ambiguous"),
        ("time;agent;x\n1;a;1.234\n", "'1.234' is ambiguous"),
        ("time\tagent\tx\n1\ta\t1,234\n", "'1,234' is ambiguous"),
        ('time,agent,x\n0.5,a,"1,234"\n', "'1,234' is ambiguous"),
        ("time;agent;x\n0,5;a;0.5\n1;a;1,234\n", "'1,234' is ambiguous"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "not text"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("cell", ["", "nan", "-Inf", "1e999", "1_000", "1.234.567", "3 m", "1 2", "0x10"])
def test_a_required_cell_must_be_a_finite_number(tmp_path, cell):
    with pytest.raises(InputError, match=f"line 3, column x: '{cell}' is not a finite number"):
        read(tmp_path, f"time,agent,x\n1,a,2\n2,a,{cell}\n")


def test_a_table_is_found_in_another_letter_case(tmp_path):
    assert find_file(tmp_path, "truth.csv") is None
    (tmp_path / "Truth.CSV").touch()
    assert find_file(tmp_path, "truth.csv") == tmp_path / "Truth.CSV"


def test_written_floats_and_text_come_back_unchanged_and_no_cell_is_a_formula(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "'=d", 'e,"f"', "'g"]
    values = np.random.default_rng(0).normal(size=7) * np.logspace(-30, 30, 7)
    path = tmp_path / "out.csv"
    write_table(path, ["agent", "x", "z"], ((name, x, math.nan) for name, x in zip(names, values)))
    table = read_table(Source.of_file(path), COLUMNS)
    assert table.text["agent"] == names
    np.testing.assert_equal(table.numbers, {"x": values})
    assert table.unused == {"z": "there is no value"}
    assert not any(row[0][0] in "=+-@" for row in csv.reader(path.read_text().splitlines()))


def test_writing_neither_overwrites_a_file_nor_leaves_half_of_one(tmp_path):
    path = tmp_path / "out.csv"
    with pytest.raises(ZeroDivisionError):
        write_table(path, ["x"], ([1 / value] for value in (1, 0)))
    assert not path.exists()
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_table(path, ["x"], [])
    assert path.read_text() == "mine"


@pytest.mark.parametrize(("name", "message"), [("absent", "no such file"), ("", "folder"), ("big", "limit")])
def test_a_path_that_gives_no_usable_text_is_refused(tmp_path, name, message):
    (tmp_path / "big").write_text("x" * 11)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, limit=10)
