"""Opens a log of any format, given its path."""

import os
from collections.abc import Sequence
from pathlib import Path

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.columns import INPUTS, MEASUREMENTS
from relfc_ros.logs.csv_logs.files import find_csv_log, table_files
from relfc_ros.logs.csv_logs.log import CsvLog
from relfc_ros.logs.events import Log
from relfc_ros.settings.loader import Overrides


def open_log(
    paths: Sequence[str | Path], scenario: str | Path | None = None, overrides: Overrides | None = None
) -> Log:
    """Open a CSV log, or one or more bags, as a `Log`. A folder of bags stands for them all.

    `scenario` replaces the log's own, and `overrides` change single settings of either.
    """
    places = list({os.path.realpath(path): Path(path) for path in map(os.path.expanduser, paths)}.values())
    for place in places:
        if not os.path.exists(place):
            raise InputError(
                f"{place}: no such log. Name a rosbag2 folder, a ROS 1 .bag, or a folder of CSV tables."
            )
        if tables := find_csv_log(place):
            if len(places) > 1:
                raise InputError(f"{place} is a CSV log, and only bags can be joined. Name it alone.")
            return CsvLog(tables, scenario, overrides or {})
    from relfc_ros.logs.bag_logs.log import BagLog  # its libraries take a while to load

    return BagLog([bag for place in places for bag in _bags_in(place)], scenario, overrides or {})


def not_a_log(place: Path) -> InputError:
    """Return the error for a file or a folder that holds no log."""
    tables = [path.name for path in (table_files(place) if place.is_dir() else [place])]
    advice = f" If the sightings are in {' or '.join(tables[:5])}, save them as {MEASUREMENTS}."
    return InputError(
        f"{place} is neither a bag nor a CSV log. Name a rosbag2 folder, a ROS 1 .bag, "
        f"or a folder with {MEASUREMENTS} and {INPUTS}.{advice if tables else ''}"
    )


def _bags_in(place: Path) -> list[Path]:
    from relfc_ros.logs.bags.reader import is_bag

    if is_bag(place) or (place.is_file() and place.suffix.lower() != ".csv"):
        return [place]
    if place.is_dir() and (bags := sorted(filter(is_bag, place.iterdir()))):
        return bags
    raise not_a_log(place)
