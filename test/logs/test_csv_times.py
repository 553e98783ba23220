"""A CSV log's tables come onto one clock, whatever their units and time zones."""

from datetime import datetime, timedelta, timezone

import pytest
from csv_support import assert_same, case_tables, changed, opened, said, scaled

from relfc_ros.errors import InputError

START = datetime(2025, 3, 4, 23, 59, 50, tzinfo=timezone.utc)
UNIX = START.timestamp()


def dated(hours, form):
    zone = timezone(timedelta(hours=hours))
    return lambda cell: (START + timedelta(seconds=float(cell))).astimezone(zone).strftime(form)


def retimed(*changes):
    """The tables with the times of the measurements changed by the first, and the others by the last."""
    return {
        name: changed(table, "time", None, changes[0 if name == "measurements" else -1])
        for name, table in case_tables().items()
    }


ZONED, LOCAL = "%Y-%m-%dT%H:%M:%S.%f%z", "%Y-%m-%d %H:%M:%S,%f"
CLOCKS = {
    "ms": ([scaled(1e3)], "milliseconds"),
    "µs since boot": ([scaled(1e6, 2e9)], "microseconds"),
    "ns since boot": ([scaled(1e9, 1.7e12)], "nanoseconds"),
    "Unix ms": ([scaled(1e3, UNIX * 1e3)], "milliseconds"),
    "Unix ns": ([scaled(1e9, UNIX * 1e9)], "nanoseconds"),
    "s and ms": ([scaled(1), scaled(1e3)], "truth.csv were read as milliseconds"),
    "ms and s": ([scaled(1e3), scaled(1)], "measurements.csv were read as milliseconds"),
    "dates and Unix µs": ([dated(1, ZONED), scaled(1e6, UNIX * 1e6)], "microseconds"),
    "two zones": ([dated(5.5, ZONED), dated(-8, ZONED)], ""),
    "local and Unix": ([dated(2, LOCAL), scaled(1, UNIX)], "taken as UTC+2"),
    "zoned and local": ([dated(0, ZONED), dated(-5, LOCAL)], "taken as UTC-5"),
    "day first": ([dated(0, "%d.%m.%Y %H:%M:%S,%f"), dated(0, LOCAL)], ""),
    "across midnight": ([dated(0, "%H:%M:%S.%f")], ""),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_times_in_another_form_give_the_same_log(tmp_path, clock):
    changes, note = CLOCKS[clock]
    log = opened(tmp_path / "a", retimed(*changes))
    assert_same(log, opened(tmp_path / "b", case_tables()))
    assert note in said(log)


def test_seconds_and_nanoseconds_are_joined(tmp_path):
    split = {
        name: [
            ["sec", "nanosec", *header[1:]],
            *([*divmod(int(float(t) * 1e9), 10**9), *r] for t, *r in rows),
        ]
        for name, (header, *rows) in case_tables().items()
    }
    assert_same(opened(tmp_path / "a", split), opened(tmp_path / "b", case_tables()))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([dated(0, LOCAL), dated(-1, LOCAL)], "inputs.csv.*1.0 h apart, as two time zones"),
        ([scaled(1), scaled(1, UNIX)], "inputs.csv.*one clock"),
        ([scaled(1), scaled(1, 1000)], "inputs.csv.*one clock"),
    ],
)
def test_tables_on_two_clocks_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        opened(tmp_path, retimed(*changes))


def test_rare_sightings_stay_in_seconds_if_the_header_or_the_truth_says_so(tmp_path):
    tables = retimed(scaled(30))
    tables["truth"] = changed(tables["truth"], "x", None, scaled(30))
    stated = {"measurements": changed(tables["measurements"], "time", "time_s")}
    for name, given in (("a", tables), ("b", stated)):
        assert max(event.time for event in opened(tmp_path / name, given).events()) == 585


def test_too_few_times_to_tell_the_unit_are_noted(tmp_path):
    few = {"measurements": retimed(scaled(1e3))["measurements"][:30]}
    assert "read as seconds, but may be milliseconds" in said(opened(tmp_path, few))


def test_inputs_that_end_before_the_sightings_are_noted(tmp_path):
    tables = retimed(scaled(1, 100), scaled(1))
    del tables["truth"]
    assert "last row was held throughout" in said(opened(tmp_path, tables))
