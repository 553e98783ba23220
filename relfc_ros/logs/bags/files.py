"""Finds and opens the storage files that make up a bag, and reads its metadata.yaml."""

import re
import sqlite3
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import yaml
import zstandard

from relfc_ros.logs.bags import mcap_file, ros1_file, sqlite_file
from relfc_ros.logs.bags.storage import Storage, UnreadableFileError
from relfc_ros.settings.text import read_text

METADATA = "metadata.yaml"
METADATA_KEY = "rosbag2_bagfile_information"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_STORAGE_NAME = re.compile(r"(?!\._).*\.(db3|mcap)(\.zstd?)?", re.IGNORECASE | re.DOTALL)
_ROS1_NAME = re.compile(r"(?!\._).*(?<!\.orig)\.bag(\.active)?", re.IGNORECASE | re.DOTALL)
# As rosbag record --split names its files: a prefix, perhaps each file's own date, and a number.
_SPLIT_NAME = re.compile(r"(.*?)(?:\d{4}(?:-\d\d){5})?_(\d+)\.bag(?:\.active)?", re.DOTALL)
_COMPRESSED_SUFFIX = re.compile(r"\.zstd?$", re.IGNORECASE)


@dataclass(frozen=True)
class Metadata:
    """The contents of metadata.yaml: the files' names, and the message counts in total and by topic."""

    files: list[str]
    count: int
    topic_counts: list[tuple[str, int]]


def read_metadata(folder: Path, warnings: list[str]) -> Metadata | None:
    """Read the folder's metadata.yaml. If it is missing or damaged, add to `warnings` and return None."""
    path = folder / METADATA
    try:
        declared = yaml.safe_load(read_text(path, limit=2**26))[METADATA_KEY]
        return Metadata(
            # Old versions put the folder's name in front. Only the folder itself is ever read.
            [PureWindowsPath(name).name for name in declared["relative_file_paths"]],
            int(declared["message_count"]),
            [
                (str(entry["topic_metadata"]["name"]), int(entry["message_count"]))
                for entry in declared["topics_with_message_count"] or ()
            ],
        )
    except (yaml.YAMLError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        fault = "is damaged" if path.exists() else "is missing, as after a killed recorder"
        warnings.append(f"{path} {fault}. Every storage file in the folder was read.")
        return None


def storage_files(folder: Path) -> list[Path]:
    """List the rosbag2 storage files in a folder in natural order, with bag_2 before bag_10."""
    return _files_named(folder, _STORAGE_NAME)


def ros1_files(folder: Path) -> list[Path]:
    """List the ROS 1 bags in a folder in natural order. The folder of a rosbag2 recording has none.

    The .orig.bag copies that the rosbag tool leaves behind are not listed.
    """
    is_rosbag2 = storage_files(folder) or (folder / METADATA).is_file()
    return [] if is_rosbag2 else _files_named(folder, _ROS1_NAME)


def recordings(paths: Sequence[Path]) -> list[list[Path]]:
    """Group paths by the recorder that wrote them: the files of a split ROS 1 bag together, others alone.

    A folder of ROS 1 bags stands for its files. A split bag's numbers begin at 0.
    """
    named = [file for path in paths for file in (path.is_dir() and ros1_files(path)) or [path]]
    series: dict[object, list[tuple[int, Path]]] = {}
    for path in dict.fromkeys(named):
        split = _SPLIT_NAME.fullmatch(path.name)
        key, number = ((path.parent, split[1]), int(split[2])) if split else (path, 0)
        series.setdefault(key, []).append((number, path))
    groups = []
    for numbered in series.values():
        numbers, parts = zip(*sorted(numbered))
        is_one = numbers[0] == 0 and len(set(numbers)) == len(numbers)
        groups += [list(parts)] if is_one else [[part] for part in parts]
    return groups


def choose_files(folder: Path, metadata: Metadata | None, warnings: list[str]) -> list[list[Path]]:
    """Choose the storage files to read, as a list of paths for each part of a split bag.

    Playing a compressed bag leaves an uncompressed copy, so a part may have two files. Disagreements with the
    metadata are added to `warnings`.
    """
    parts: dict[str, list[Path]] = {}
    for path in storage_files(folder):
        parts.setdefault(_plain_name(path.name), []).append(path)
    if metadata is None:
        return list(parts.values())
    listed = dict.fromkeys(map(_plain_name, metadata.files))
    if missing := [name for name in listed if name not in parts]:
        warnings.append(f"{folder}: {METADATA} lists files that are missing: {', '.join(missing)}.")
    if unlisted := [name for name in parts if name not in listed]:
        renamed = len(missing) == len(listed)
        outcome = "read instead" if renamed else f"not read (move {METADATA} away to read them)"
        warnings.append(
            f"{folder}: files that {METADATA} does not list were {outcome}: {', '.join(unlisted)}."
        )
        if renamed:
            return list(parts.values())
    return [paths for name, paths in parts.items() if name in listed]


def first_bytes(path: Path) -> bytes:
    """Read enough of the start of a file to tell its format."""
    with path.open("rb") as stream:
        return stream.read(len(sqlite_file.MAGIC))


def open_storage(path: Path, scratch: Path) -> Storage:
    """Open and survey a storage file, telling its format from its content, or raise UnreadableFileError.

    Decompressed or repaired copies go into a new folder under `scratch`.
    """
    try:
        scratch = Path(tempfile.mkdtemp(dir=scratch))
        if not first_bytes(path).startswith(ZSTD_MAGIC):
            return _open_plain(path, scratch)
        whole = _decompress(path, scratch / "plain")
        storage = _open_plain(scratch / "plain", scratch)
    except (OSError, sqlite3.Error) as error:
        raise UnreadableFileError(f"cannot be read ({error})") from None
    if not whole and not storage.faults:
        storage.faults.append("has damaged compression, so some of its messages may be wrong")
    return storage


def _open_plain(path: Path, scratch: Path) -> Storage:
    start = first_bytes(path)
    if start.startswith(mcap_file.MAGIC):
        return mcap_file.McapFile(path)
    if start.startswith(sqlite_file.MAGIC):
        return sqlite_file.SqliteFile(path, scratch)
    if start.startswith(ros1_file.MAGIC):
        return ros1_file.Ros1File(path)
    raise UnreadableFileError("is neither MCAP nor SQLite nor a ROS 1 bag" if start else "holds no data")


def _decompress(source: Path, target: Path) -> bool:
    """Write out as much as can be decompressed, and say whether that was without fault."""
    with source.open("rb") as compressed, target.open("wb") as plain:
        try:
            with zstandard.ZstdDecompressor().stream_writer(plain, closefd=False) as writer:
                while piece := compressed.read(2**16):
                    writer.write(piece)
        except zstandard.ZstdError:
            return False
    return True


def _files_named(folder: Path, name: re.Pattern[str]) -> list[Path]:
    found = [path for path in folder.iterdir() if name.fullmatch(path.name) and path.is_file()]
    return sorted(found, key=_natural_order)


def _plain_name(name: str) -> str:
    return _COMPRESSED_SUFFIX.sub("", name)


def _natural_order(path: Path) -> list[int | str]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", path.name))]
