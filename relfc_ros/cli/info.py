"""`relfc info`: describes a log: the topics that a bag really holds, or the tables of a CSV log."""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np

from relfc_ros.cli import options
from relfc_ros.cli.output import print_json, print_table, say
from relfc_ros.logs.bags.reader import Bag, is_bag
from relfc_ros.logs.csv_logs.columns import MEASUREMENTS
from relfc_ros.logs.csv_logs.files import find_csv_log, table_files
from relfc_ros.logs.csv_logs.reading import column_notes, read_tables, sensor_kind
from relfc_ros.logs.guessing import natural_order
from relfc_ros.logs.opening import not_a_log
from relfc_ros.logs.tables.table import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "log", type=Path, metavar="LOG", help="a bag's folder or file, or a folder of CSV tables"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    place = Path(os.path.expanduser(arguments.log))
    if tables := find_csv_log(place):
        _describe_tables(tables, arguments.json)
    elif _holds_other_tables(place):
        raise not_a_log(place)
    else:
        _describe_bag(place, arguments.json)


def _holds_other_tables(place: Path) -> bool:
    if place.is_dir():
        return not is_bag(place) and bool(table_files(place))
    return place.is_file() and place.suffix.lower() == ".csv"


def _describe_tables(place: Path, as_json: bool) -> None:
    notes: list[str] = []
    tables = read_tables(place, notes.append)
    notes = [*dict.fromkeys(notes), *(note for table in tables.values() for note in column_notes(table))]
    for note in notes:
        say(note)
    start = min(table.numbers["time"].min() for table in tables.values())
    listed = {Path(name).stem: _summary(table, start) for name, table in tables.items()}
    total, duration = sum(own["rows"] for own in listed.values()), max(own["end"] for own in listed.values())
    robots = sorted({name for own in listed.values() for name in own["robots"]}, key=natural_order)
    sensor = sensor_kind(tables[MEASUREMENTS]).name.lower()
    if as_json:
        whole = {"rows": total, "duration": duration, "robots": robots, "sensor": sensor}
        print_json(whole | {"tables": listed, "warnings": notes})
        return
    polar = [np.isnan(tables[MEASUREMENTS].numbers.get(name, [])) for name in ("range", "bearing")]
    if sensor == "range_bearing" and (partial := np.count_nonzero(polar[0] != polar[1])):
        sensor_words = f"with ranges and bearings; {partial:,} have only one of the two"
    else:
        sensor_words = f"from a {sensor} sensor"
    print(f"{total:,} rows in {duration:,.3f} s, {sensor_words}. Robots: {', '.join(robots)}")
    rows = [
        [name, own["rows"], len(own["robots"]), own["start"], own["end"], ", ".join(own["columns"])]
        for name, own in listed.items()
    ]
    print_table(["table", "rows", "robots", "from/s", "to/s", "columns"], rows)


def _summary(table: Table, start: float) -> dict[str, Any]:
    """Describe a table, with times counted from the log's `start`."""
    return {
        "file": table.source,
        "rows": len(table.lines),
        "robots": sorted(
            {name for column in table.text.values() for name in column if name}, key=natural_order
        ),
        "start": float(table.numbers["time"].min() - start),
        "end": float(table.numbers["time"].max() - start),
        "columns": {name: headers for name, headers in table.headers.items() if headers},
        "unused": list(table.unused),
    }


def _describe_bag(place: Path, as_json: bool) -> None:
    with Bag(place) as bag:
        topics, duration = bag.topics, (bag.end - bag.start) / 1e9
    for warning in bag.warnings:
        say(warning)
    total = sum(topic.count for topic in topics.values())
    if as_json:
        listed = {name: vars(topic) for name, topic in topics.items()}
        print_json({"messages": total, "duration": duration, "topics": listed, "warnings": bag.warnings})
        return
    print(f"{total:,} messages on {len(topics):,} topics in {duration:,.3f} s")
    if topics:
        rows = [[name, topic.type, topic.count] for name, topic in topics.items()]
        print_table(["topic", "type", "messages"], rows)
