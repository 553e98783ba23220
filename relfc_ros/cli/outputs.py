"""Checks a command's output files before the work, so that no result and no file of the user's is lost.

An output replaces only an earlier output of its own kind, and never one of the command's inputs.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.columns import COLUMNS
from relfc_ros.report.files import is_csv, is_latex, is_ours
from relfc_ros.settings.loader import find_scenario

_LOG_FILES = (*COLUMNS, "metadata.yaml")


class FileKind(NamedTuple):
    """What an option writes."""

    name: str
    is_one: Callable[[Path], bool]  # whether an existing file is of this kind, and so may be replaced


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(512)


def _is_report(path: Path) -> bool:
    return _head(path).startswith(b"<!doctype html>") and is_ours(path)


def _is_picture(path: Path) -> bool:
    return _head(path).startswith((b"\x89PNG", b"%PDF", b"<?xml")) and is_ours(path)


def _is_designed(path: Path) -> bool:
    """`relfc design` spells out every section and writes no comment. People do neither."""
    if not _head(path).startswith(b"version: "):
        return False
    text = path.read_text(encoding="utf-8", errors="replace")
    try:
        document = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return "# " not in text and {"formation", "link", "safety", "topics"} <= set(document)
    except yaml.YAMLError:
        return False


REPORT = FileKind("a report that relfc wrote", _is_report)
PICTURE = FileKind("a picture that relfc drew", _is_picture)
RESULTS = FileKind("a table of results that relfc wrote", lambda path: is_csv(_head(path)))
TABLE = FileKind("a LaTeX table that relfc wrote", lambda path: is_latex(_head(path)))
DESIGN = FileKind("as relfc design wrote it", _is_designed)
NEW = FileKind("a new file", lambda _: False)
FOLDER = FileKind("a folder", lambda _: True)  # its writer checks it


def check_outputs(
    outputs: Mapping[str, tuple[Path | str | None, FileKind]],
    scenario: str | None,
    logs: Iterable[Path | str] = (),
) -> None:
    """Raise InputError unless each output, by its flag, can be written without a loss."""
    taken = {_identity(Path(path)): "the log" for path in logs}
    if scenario:
        taken[_identity(find_scenario(scenario))] = "the scenario"
    for flag, (given, kind) in outputs.items():
        if not given:
            continue
        path = Path(given)
        if (owner := taken.setdefault(_identity(path), flag)) != flag:
            raise InputError(f"{flag} {path}: that would overwrite {owner}. Choose another name.")
        try:
            if kind is not FOLDER:
                _check_writable(path, flag)
                _check_replaceable(path, flag, kind)
        except OSError as error:
            raise InputError(f"{flag} {path}: {error.strerror}. Choose another name.") from None


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    try:
        found = path.expanduser().stat()
        return found.st_dev, found.st_ino
    except (OSError, RuntimeError):
        return os.path.realpath(path)


def _check_writable(path: Path, flag: str) -> None:
    if os.path.isdir(path):
        raise InputError(f"{flag} {path}: that is a folder. Name a file.")
    if not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(f"{flag} {path}: there is no folder {path.parent} to write in. Create it first.")
    if not os.path.exists(path):
        target = Path(os.path.realpath(path))
        target.touch(exist_ok=False)
        target.unlink()
    elif not os.access(path, os.W_OK):
        raise InputError(f"{flag} {path}: that file is read-only. Choose another name.")


def _check_replaceable(path: Path, flag: str, kind: FileKind) -> None:
    if path.is_file() and path.stat().st_size and not kind.is_one(path.resolve()):
        raise InputError(f"{flag} {path}: that file exists, and is not {kind.name}. Choose another name.")
    if path.name.casefold() in _LOG_FILES and any((path.parent / name).exists() for name in _LOG_FILES):
        raise InputError(f"{flag} {path}: that name would make it part of the log there. Choose another.")
