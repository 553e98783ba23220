"""Reads a rosbag2 recording or a ROS 1 bag without ROS, and without changing any of its files."""

import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import zstandard
from rosbags.serde import SerdeError
from rosbags.typesys.store import Typestore

from relfc_ros.errors import InputError
from relfc_ros.logs.bags import files, mcap_file, ros1_file, sqlite_file
from relfc_ros.logs.bags.released import released_stores, upgraded
from relfc_ros.logs.bags.storage import Channel, Message, Part, Storage, UnreadableFileError, merge, unwound
from relfc_ros.logs.bags.types import stores_for

_REMEDY = "Name a rosbag2 folder, one of its .mcap or .db3 files, or a ROS 1 .bag file."
_LATE_START = 10**9  # ns after zero, beyond which messages that are filed at zero are not of that time


@dataclass(frozen=True)
class Topic:
    """A topic's type, and the number of its messages that can really be read."""

    type: str
    count: int


def is_bag(path: Path | str) -> bool:
    """Whether `path` looks like a bag. A folder of ROS 1 bags does, unless it has folders of bags too."""
    path = _bag_path(path)
    try:
        if path.is_dir() and files.ros1_files(path):
            return not any(is_bag(inner) for inner in path.iterdir() if inner.is_dir())
        if path.is_dir():
            return bool(files.storage_files(path)) or (path / files.METADATA).is_file()
        marks = mcap_file.MAGIC, sqlite_file.MAGIC, files.ZSTD_MAGIC, ros1_file.MAGIC
        return path.is_file() and files.first_bytes(path).startswith(marks)
    except OSError:
        return False


class Bag:
    """Reads a bag folder or file: SQLite, MCAP or ROS 1, split, compressed, unfinished or damaged.

    `later_files` are the rest of a split ROS 1 bag. `topics` and `warnings` are complete once it is open.
    `start` and `end` are the first and last receive times in nanoseconds, and 0 in an empty bag. The
    `filed_at_zero` messages that a recorder took before it had heard a simulator's clock do not count there.
    """

    def __init__(self, path: Path | str, *later_files: Path) -> None:
        self.path = _bag_path(path)
        self.warnings: list[str] = []
        self.topics: dict[str, Topic] = {}
        self._channels: dict[str, Channel] = {}
        self._stores: dict[str, list[Typestore]] = {}
        self._scratch = tempfile.TemporaryDirectory(prefix="relfc_bag_")
        try:
            metadata, parts = self._find_parts()
            parts += [[file] for file in later_files]
            self._storages = self._open_parts(parts)
        except BaseException:
            self.close()
            raise
        self._gather_topics()
        if metadata:
            self._compare_counts(metadata)
        self.is_ros1 = any(isinstance(storage, ros1_file.Ros1File) for storage in self._storages)
        # A folder may hold the bags of several ROS 1 recorders, which were not written one after another.
        is_one_recording = self.path.is_file() or not self.is_ros1
        self._is_rewound = is_one_recording and any(storage.is_rewound for storage in self._storages)
        self.start, self.end, self.filed_at_zero = self._extent()

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Remove the temporary copies of compressed or damaged files."""
        self._scratch.cleanup()

    def messages(self, topics: Collection[str] | None = None) -> Iterator[Message]:
        """Stream (topic, receive time in ns, data) by receive time and, in a tie, as recorded.

        Where the recorder's clock was set back, the times carry on from there.
        """
        wanted = {storage: self._channels_of(storage, topics) for storage in self._storages}
        parts: list[Part] = [
            (0 if storage.filed_at_zero else int(storage.start), partial(storage.messages, channels))
            for storage, channels in wanted.items()
            if channels
        ]
        as_written = (
            (wanted[storage][key], time, data)
            for storage, (key, time, data) in unwound(self._storages)
            if key in wanted[storage]
        )
        try:
            for topic, time, data in as_written if self._is_rewound and parts else merge(parts):
                yield topic, time, _decompressed(data) if data.startswith(files.ZSTD_MAGIC) else data
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{self.path} could not be read to its end ({error}). If it is still being recorded "
                "or copied, wait until that has finished."
            ) from None

    def can_decode(self, topic: str) -> bool:
        """Whether the bag has this topic, and its type is known."""
        return topic in self._channels and bool(self._stores_for(topic))

    def decode(self, topic: str, data: bytes) -> Any:
        """Deserialise one message of `topic` into an object with the type's fields, or raise InputError."""
        if topic not in self._channels:
            raise InputError(f"{self.path} has no topic {topic}. It has: {', '.join(self.topics) or 'none'}.")
        channel, stores = self._channels[topic], self._stores_for(topic)
        if not stores:
            raise InputError(
                f"{self.path}, topic {topic}: the type {channel.type!r} in {channel.serialization!r} is "
                "unknown, and the bag has no usable definition of it. Record it in MCAP as CDR, or with "
                "rosbag, which both keep the definitions."
            )
        for store in stores:
            with suppress(SerdeError, IndexError, OverflowError):
                is_ros1 = channel.serialization == ros1_file.SERIALIZATION
                deserialize = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
                return upgraded(deserialize(data, channel.type), channel.type)
        raise InputError(
            f"{self.path}, topic {topic}: a message of {len(data):,} bytes is not a valid {channel.type}. "
            "It is corrupt, or from another version of that type. Leave the topic out, or record it again."
        )

    def _channels_of(self, storage: Storage, topics: Collection[str] | None) -> dict[int, str]:
        """The topic of each channel of a file that has readable messages of `topics`, or of any."""
        return {
            key: channel.topic
            for key, channel in storage.channels.items()
            if (topics is None or channel.topic in topics)
            and channel.type == self.topics[channel.topic].type
            and storage.counts[key]
        }

    def _extent(self) -> tuple[int, int, int]:
        """Return `start`, `end` and `filed_at_zero`."""
        used = [storage for storage in self._storages if storage.end]
        start, end = int(min((each.start for each in used), default=0)), max((s.end for s in used), default=0)
        if self._is_rewound:
            times = (time for _, (_, time, _) in unwound(self._storages) if time)
            start = next(times)
            end = max(times)
        zeros = sum(storage.filed_at_zero for storage in self._storages)
        return (0, end, 0) if zeros and 0 < start <= _LATE_START else (start, end, zeros)

    def _stores_for(self, topic: str) -> list[Typestore]:
        if topic not in self._stores:
            channel = replace(self._channels[topic], topic="")
            stores = stores_for(channel)
            self._stores[topic] = stores and stores + released_stores(channel.type)
        return self._stores[topic]

    def _find_parts(self) -> tuple[files.Metadata | None, list[list[Path]]]:
        try:
            if self.path.is_file():
                return None, [[self.path]]
            if not self.path.is_dir():
                raise InputError(f"{self.path}: no such bag. {_REMEDY}")
            if found := files.ros1_files(self.path):
                return None, [[file] for file in found]
            metadata = files.read_metadata(self.path, self.warnings)
            return metadata, files.choose_files(self.path, metadata, self.warnings)
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be read ({error.strerror}). Check its permissions."
            ) from None

    def _open_parts(self, parts: list[list[Path]]) -> list[Storage]:
        storages, failures = [], []
        for twins in parts:
            opened = {}
            for path in twins:
                try:
                    opened[path] = files.open_storage(path, Path(self._scratch.name))
                except UnreadableFileError as error:
                    failures.append(f"{path} {error}.")
            if opened:
                path, storage = max(opened.items(), key=lambda item: item[1].counts.total())
                storages.append(storage)
                self.warnings += [f"{path} {fault}." for fault in storage.faults]
        if not storages:
            raise InputError(f"{failures[0] if failures else f'{self.path} has no storage file.'} {_REMEDY}")
        self.warnings += [f"{failure} It was left out." for failure in failures]
        return storages

    def _gather_topics(self) -> None:
        counts: Counter[Channel] = Counter()
        for storage in self._storages:
            for key, channel in storage.channels.items():
                counts[channel] += storage.counts[key]
        if orphans := sum(storage.counts.total() for storage in self._storages) - counts.total():
            self.warnings.append(
                f"{self.path}: {orphans:,} messages have lost their topic and were left out."
            )
        totals: Counter[str] = Counter()
        for channel, count in counts.most_common():
            chosen = self._channels.setdefault(channel.topic, channel)
            if channel.type == chosen.type:
                totals[channel.topic] += count
            elif count:
                self.warnings.append(
                    f"{self.path}, topic {channel.topic}: it was read as {chosen.type}, and {count:,} "
                    f"messages of type {channel.type} were left out."
                )
        self.topics = {name: Topic(self._channels[name].type, totals[name]) for name in sorted(totals)}

    def _compare_counts(self, metadata: files.Metadata) -> None:
        present = Counter({name: topic.count for name, topic in self.topics.items()})
        declared: Counter[str] = Counter()
        for name, count in metadata.topic_counts:
            declared[name] += count
        if metadata.count != present.total():
            self.warnings.append(
                f"{self.path}: {files.METADATA} declares {metadata.count:,} messages, but the bag holds "
                f"{present.total():,}."
            )
        elif differing := [name for name in declared if declared[name] != present[name]]:
            self.warnings.append(
                f"{self.path}: {files.METADATA} declares other counts than the bag holds for "
                f"{', '.join(differing)}."
            )


def _bag_path(path: Path | str) -> Path:
    """Return the path of the bag itself: a path to its metadata.yaml stands for its folder."""
    path = Path(path)
    return path.parent if path.name == files.METADATA else path


def _decompressed(data: bytes) -> bytes:
    """Decompress a message that was compressed on its own. No plain CDR message begins as zstd's do.

    A corrupt one is returned unchanged, for `decode` to refuse.
    """
    try:
        return zstandard.ZstdDecompressor().decompressobj().decompress(data)
    except zstandard.ZstdError:
        return data
