"""Opens a log of any format, given its path."""

import os
from collections.abc import Sequence
from pathlib import Path

from relfc_ros.errors import InputError
from relfc_ros.logs import csv_tables
from relfc_ros.logs.csv_log import CsvLog
from relfc_ros.logs.events import Log
from relfc_ros.logs.tables import find_table
from relfc_ros.settings.loader import Overrides

_CSV_FILES = (csv_tables.MEASUREMENTS, csv_tables.INPUTS, csv_tables.TRUTH)


def open_log(
    paths: Sequence[str | Path], scenario: str | Path | None = None, overrides: Overrides | None = None
) -> Log:
    """Open a CSV log, or one or more bags, as a `Log`. A folder of bags stands for them all.

    `scenario` replaces the log's own, and `overrides` change single settings of either.
    """
    places = list({os.path.realpath(path): Path(path) for path in map(os.path.expanduser, paths)}.values())
    for place in places:
        if not os.path.exists(place):
            raise InputError(f"{place}: no such log. Name a rosbag2 folder, or a folder of CSV tables.")
        folder = place.parent if place.name.casefold() in _CSV_FILES else place
        if folder.is_dir() and find_table(folder, csv_tables.MEASUREMENTS):
            if len(places) > 1:
                raise InputError(f"{place} is a CSV log, and only bags can be joined. Name it alone.")
            return CsvLog(folder, scenario, overrides or {})
    from relfc_ros.logs.bag_log import BagLog  # its libraries take a while to load

    return BagLog([bag for place in places for bag in _bags_in(place)], scenario, overrides or {})


def _bags_in(place: Path) -> list[Path]:
    from relfc_ros.logs.bags.reader import is_bag

    if is_bag(place) or (place.is_file() and place.suffix.lower() != ".csv"):
        return [place]
    if place.is_dir() and (bags := sorted(filter(is_bag, place.iterdir()))):
        return bags
    raise InputError(
        f"{place} is neither a bag nor a CSV log. Name a rosbag2 folder, "
        f"or a folder with {csv_tables.MEASUREMENTS} and {csv_tables.INPUTS}."
    )
