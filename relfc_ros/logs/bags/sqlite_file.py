"""Reads a bag's SQLite file without writing anything to it or beside it."""

import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path

from relfc_ros.logs.bags.sqlite_salvage import page_size, salvage
from relfc_ros.logs.bags.storage import Channel, Message, Record, Storage, UnreadableFileError

MAGIC = b"SQLite format 3\0"


class SqliteFile(Storage):
    """A bag's storage file in SQLite format.

    Whatever needs writing, to apply a pending log or to repair damage, is done on a copy in the folder
    `scratch`.
    """

    def __init__(self, path: Path, scratch: Path) -> None:
        super().__init__()
        self._path = _with_logs_applied(path.resolve(), scratch)
        if not self._is_sound():
            self._path = salvage(self._path, scratch / "salvaged.db3")
            self.faults.append("is cut short or damaged, so only its intact messages were read")
        try:
            with self._connect() as database:
                self._survey(database)
        except sqlite3.Error as error:
            raise UnreadableFileError(f"is a SQLite database, but not a bag ({error})") from None
        if self.faults and not self.channels:
            raise UnreadableFileError("is cut short or damaged, and has lost its list of topics")

    def messages(self, topics: Mapping[int, str]) -> Iterator[Message]:
        query = (
            "SELECT topic_id, timestamp, CAST(data AS BLOB) FROM messages "
            f"WHERE topic_id IN ({','.join(map(str, topics))}) ORDER BY timestamp, id"
        )
        with self._connect() as database:
            for channel, time, data in database.execute(query):
                yield topics[channel], time, data or b""

    def written(self) -> Iterator[Record]:
        query = "SELECT topic_id, timestamp, CAST(data AS BLOB) FROM messages ORDER BY id"
        with self._connect() as database:
            for channel, time, data in database.execute(query):
                yield channel, time, data or b""

    def _connect(self) -> "closing[sqlite3.Connection]":
        # Read-only mode alone would still create -shm and -wal files.
        uri = f"{self._path.as_uri()}?mode=ro&immutable=1"
        database = sqlite3.connect(uri, uri=True, check_same_thread=False)
        database.text_factory = lambda text: text.decode(errors="replace")
        return closing(database)

    def _is_sound(self) -> bool:
        if self._path.stat().st_size % page_size(self._path):
            return False  # SQLite would fill the last page with zeros
        try:
            with self._connect() as database:
                return bool(database.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",))
        except (sqlite3.Error, UnicodeDecodeError):
            return False

    def _survey(self, database: sqlite3.Connection) -> None:
        definitions = {}
        with suppress(sqlite3.OperationalError):  # the table came with Iron
            query = "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
            definitions = {name: (form, text) for name, form, text in database.execute(query)}
        query = "SELECT id, name, type, serialization_format FROM topics"
        for key, topic, name, serialization in database.execute(query):
            self.channels[key] = Channel(topic, name, serialization, *definitions.get(name, ("", "")))
        if database.execute("SELECT 1 FROM messages WHERE typeof(timestamp) != 'integer'").fetchone():
            raise UnreadableFileError("has receive times that are not whole numbers")
        self._count(database.execute("SELECT topic_id, timestamp FROM messages ORDER BY id"))


def _with_logs_applied(path: Path, scratch: Path) -> Path:
    """Return the database's path or, if a killed recorder left a log beside it, that of an updated copy."""
    logs = [Path(f"{path}{suffix}") for suffix in ("-wal", "-journal")]
    logs = [log for log in logs if log.is_file() and log.stat().st_size]
    if not logs:
        return path
    copy = scratch / "recovered.db3"
    for source in (path, *logs):
        shutil.copyfile(source, f"{copy}{source.name.removeprefix(path.name)}")
    # A failure here leaves a damaged copy, which the caller finds and reports.
    with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return copy
