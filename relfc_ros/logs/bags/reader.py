"""Reads a rosbag2 recording without ROS, and without changing any of its files."""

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
from relfc_ros.logs.bags import files, mcap_file, sqlite_file
from relfc_ros.logs.bags.released import released_stores, upgraded
from relfc_ros.logs.bags.storage import Channel, Message, Part, Storage, UnreadableFileError, merge
from relfc_ros.logs.bags.types import stores_for

_REMEDY = "Name a rosbag2 folder, or one of its .mcap or .db3 files."


@dataclass(frozen=True)
class Topic:
    """A topic's type, and the number of its messages that can really be read."""

    type: str
    count: int


def is_bag(path: Path | str) -> bool:
    """Whether `path` looks like a bag. A ROS 1 bag does, so that `Bag` can say how to convert it."""
    path = _bag_path(path)
    try:
        if path.is_dir():
            return bool(files.storage_files(path)) or (path / files.METADATA).is_file()
        marks = mcap_file.MAGIC, sqlite_file.MAGIC, files.ZSTD_MAGIC, files.ROS1_MAGIC
        return path.is_file() and files.first_bytes(path).startswith(marks)
    except OSError:
        return False


class Bag:
    """Reads a bag folder or one storage file: SQLite or MCAP, split, compressed, unfinished or damaged.

    `topics` and `warnings` are complete once it is open. `start` and `end` are the first and last
    receive times in nanoseconds, and 0 in an empty bag.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = _bag_path(path)
        self.warnings: list[str] = []
        self.topics: dict[str, Topic] = {}
        self._channels: dict[str, Channel] = {}
        self._stores: dict[str, list[Typestore]] = {}
        self._scratch = tempfile.TemporaryDirectory(prefix="relfc_bag_")
        try:
            metadata, parts = self._find_parts()
            self._storages = self._open_parts(parts)
        except BaseException:
            self.close()
            raise
        self._gather_topics()
        if metadata:
            self._compare_counts(metadata)
        spans = [span for storage in self._storages for span in storage.spans]
        self.start = min((start for start, _ in spans), default=0)
        self.end = max((end for _, end in spans), default=0)

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Remove the temporary copies of compressed or damaged files."""
        self._scratch.cleanup()

    def messages(self, topics: Collection[str] | None = None) -> Iterator[Message]:
        """Stream (topic, receive time in ns, CDR) by receive time and, in a tie, as recorded."""
        parts: list[Part] = []
        for storage in self._storages:
            wanted = {
                key: channel.topic
                for key, channel in storage.channels.items()
                if (topics is None or channel.topic in topics)
                and channel.type == self.topics[channel.topic].type
                and storage.counts[key]
            }
            if wanted:
                parts.append((min(storage.spans)[0], partial(storage.messages, wanted)))
        try:
            for topic, time, data in merge(parts):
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
                "unknown, and the bag has no usable definition of it. Record it as CDR in MCAP, which "
                "keeps the definitions."
            )
        for store in stores:
            with suppress(SerdeError, IndexError, OverflowError):
                return upgraded(store.deserialize_cdr(data, channel.type), channel.type)
        raise InputError(
            f"{self.path}, topic {topic}: a message of {len(data):,} bytes is not a valid {channel.type}. "
            "It is corrupt, or from another version of that type. Leave the topic out, or record it again."
        )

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
    """Decompress a message that was compressed on its own, whose zstd mark no CDR header resembles.

    A corrupt one is returned unchanged, for `decode` to refuse.
    """
    try:
        return zstandard.ZstdDecompressor().decompressobj().decompress(data)
    except zstandard.ZstdError:
        return data
