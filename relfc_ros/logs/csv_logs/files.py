"""Finds the files and worksheets that hold a CSV log's tables."""

from collections.abc import Callable
from pathlib import Path

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.columns import COLUMNS, MEASUREMENTS
from relfc_ros.logs.tables.grids import Source, find_header
from relfc_ros.logs.tables.headers import assign
from relfc_ros.logs.tables.workbooks import HOW_TO_SAVE, READABLE, WORKBOOKS, read_sheets

_TEXT = (".csv", ".tsv")
TABLE_SUFFIXES = (*_TEXT, *WORKBOOKS)  # if a table is there in several forms, the first is read


def find_file(folder: Path, name: str) -> Path | None:
    """Find the file `name`, such as `truth.csv`, in `folder`, in any letter case. None if it is absent."""
    found = [path for path in _listed(folder) if path.name.casefold() == name.casefold()]
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Keep only one.")
    return found[0] if found else None


def find_csv_log(place: Path) -> Path | None:
    """Return the folder or the workbook of the CSV log that `place` is or belongs to, or else None."""
    is_table = place.suffix.lower() in TABLE_SUFFIXES and _table_name(place.stem) in COLUMNS
    folder = place.parent if is_table and place.is_file() else place
    if folder.is_dir() and _file_of(folder, MEASUREMENTS, TABLE_SUFFIXES):
        return folder
    return place if place.is_file() and place.suffix.lower() in WORKBOOKS else None


def table_files(folder: Path) -> list[Path]:
    """Return the files that look like tables, without hidden ones and a spreadsheet's lock files."""
    suffixes = (*TABLE_SUFFIXES, ".dat", ".parquet")
    return [
        path
        for path in _listed(folder)
        if not path.name.startswith((".", "~$"))
        and ({*map(str.lower, path.suffixes)} & {*suffixes} or _table_name(path.stem) in COLUMNS)
        and path.is_file()
    ]


def find_sources(place: Path, note: Callable[[str], None]) -> dict[str, Source]:
    """Return the source of each table in a folder or a workbook, and note the tables that are not read.

    A workbook holds the table that it is named for, and any other for which it has a sheet of that name.
    """
    files = _files_in(place, note) if place.is_dir() else {MEASUREMENTS: place}
    sources = {name: Source.of_file(path) for name, path in files.items() if path.suffix.lower() in _TEXT}
    for name, path in files.items():
        if name in sources:
            continue
        sheets = read_sheets(path)
        for title in list(sheets):
            if (table := _table_name(title)) in COLUMNS.keys() - sources.keys() - (files.keys() - {name}):
                sources[table] = sheets.pop(title)
        if name not in sources and sheets:
            fitting = [title for title, sheet in sheets.items() if named_columns(sheet, name)]
            sources[name] = sheets.pop([*fitting, *sheets][0])
        if sheets:
            note(f"{path}: not read: the sheets {', '.join(map(repr, sheets))}. {_names_to_give('sheet')}")
    return sources


def named_columns(source: Source, name: str) -> set[str]:
    """Return the columns of the table `name` that a source's header has. Empty if it lacks a required one."""
    try:
        return set(assign(find_header(source, COLUMNS[name]).names, COLUMNS[name]))
    except InputError:
        return set()


def _files_in(folder: Path, note: Callable[[str], None]) -> dict[str, Path]:
    files = {
        name: path
        for name in COLUMNS
        if (path := _file_of(folder, name, TABLE_SUFFIXES if name == MEASUREMENTS else (*_TEXT, *READABLE)))
    }
    if strays := [path for path in table_files(folder) if path not in files.values()]:
        names = ", ".join(path.name for path in strays[:10]) + f" and {len(strays) - 10} more" * (
            len(strays) > 10
        )
        is_foreign = any(path.suffix.lower() in {*WORKBOOKS} - {*READABLE} for path in strays)
        advice = f" Of workbooks, only .xlsx is read. {HOW_TO_SAVE}" * is_foreign
        note(f"{folder}: not read: {names}. {_names_to_give('file')}{advice}")
    return files


def _names_to_give(holder: str) -> str:
    return f"A log has one {holder} each for {', '.join(Path(name).stem for name in COLUMNS)}, named so."


def _file_of(folder: Path, name: str, suffixes: tuple[str, ...]) -> Path | None:
    return next(filter(None, (find_file(folder, Path(name).stem + suffix) for suffix in suffixes)), None)


def _table_name(title: str) -> str:
    return f"{title.strip().casefold().removesuffix('.csv')}.csv"


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be listed ({error.strerror}). Name a readable folder.") from None
