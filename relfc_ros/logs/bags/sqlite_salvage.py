"""Recovers the rows that a damaged SQLite bag still holds.

SQLite reaches rows through a tree whose inner pages may lie after the rows themselves, so a cut can
hide everything before it. Here every leaf page is read directly, as SQLite's file format lays it
out, and each row is recognised by its shape.
"""

import mmap
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from relfc_ros.logs.bags.storage import UnreadableFileError

Value = int | str | bytes | None

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}  # by serial type
_CONSTANTS = {0: None, 8: 0, 9: 1}
_TABLES = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data);
CREATE TABLE topics (id INTEGER PRIMARY KEY, name, type, serialization_format);
CREATE TABLE message_definitions (id INTEGER PRIMARY KEY, topic_type, encoding, encoded_message_definition);
CREATE INDEX by_time ON messages (timestamp);
"""


def page_size(path: Path) -> int:
    """The size in bytes of a database's pages."""
    with path.open("rb") as stream:
        size = int.from_bytes(stream.read(18)[16:], "big")
    if size != 1 and (size < 512 or size.bit_count() != 1):
        raise UnreadableFileError("has a damaged SQLite header")
    return 65536 if size == 1 else size


def salvage(source: Path, target: Path) -> Path:
    """Copy the intact topics, definitions and messages of `source` to the new database `target`."""
    with (
        source.open("rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data,
        closing(sqlite3.connect(target)) as database,
    ):
        database.executescript(_TABLES)
        for key, values in _rows(data, page_size(source)):
            match values:
                case [None, int(), int(), bytes(), *_]:
                    table = "messages"
                case [None, str(), "ros2msg" | "ros2idl", str(), *_]:
                    table = "message_definitions"
                case [None, str(), str(type_name), str(), *_] if "/" in type_name:
                    table = "topics"
                case _:
                    continue
            database.execute(f"INSERT OR IGNORE INTO {table} VALUES (?, ?, ?, ?)", (key, *values[1:4]))
        database.commit()
    return target


def _rows(data: mmap.mmap, size: int) -> Iterator[tuple[int, list[Value]]]:
    """Yield the id and values of each intact row. The first page is skipped: it holds only the schema."""
    for start in range(size, len(data), size):
        page = data[start : start + size]
        if page[0] != _TABLE_LEAF:
            continue
        for cell in range(min(int.from_bytes(page[3:5], "big"), size // 4)):
            with suppress(IndexError, KeyError, ValueError, struct.error):
                (offset,) = struct.unpack_from(">H", page, 8 + 2 * cell)
                length, offset = _varint(page, offset)
                key, offset = _varint(page, offset)
                if key < 2**63 and length < len(data):
                    yield key, _values(_payload(data, size, start + offset, length))


def _payload(data: mmap.mmap, size: int, offset: int, length: int) -> bytes:
    """A row's bytes: those in its own page, then those in its chain of overflow pages."""
    local = length
    if length > size - 35:
        least = (size - 12) * 32 // 255 - 23
        local = least + (length - least) % (size - 4)
        if local > size - 35:
            local = least
    payload = bytearray(data[offset : offset + local])
    link = offset + local
    while len(payload) < length:
        (number,) = struct.unpack_from(">I", data, link)
        link = (number - 1) * size
        wanted = min(size - 4, length - len(payload))
        if number < 2 or link + 4 + wanted > len(data):
            raise ValueError("the row runs past the end of the file")
        payload += data[link + 4 : link + 4 + wanted]
    return bytes(payload)


def _values(payload: bytes) -> list[Value]:
    header_size, cursor = _varint(payload, 0)
    values: list[Value] = []
    end = header_size
    while cursor < header_size:
        kind, cursor = _varint(payload, cursor)
        if kind in _CONSTANTS:
            values.append(_CONSTANTS[kind])
            continue
        start, end = end, end + (_INTEGER_BYTES[kind] if kind < 12 else (kind - 12) // 2)
        field = payload[start:end]
        if kind < 12:
            values.append(int.from_bytes(field, "big", signed=True))
        else:
            values.append(field.decode() if kind % 2 else field)
    if end != len(payload):
        raise ValueError("the values do not fill the row")
    return values


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The variable-length integer at `offset`, and the offset after it."""
    value = 0
    for position in range(offset, offset + 8):
        value = value << 7 | data[position] & 0x7F
        if data[position] < 0x80:
            return value, position + 1
    return value << 8 | data[offset + 8], offset + 9
