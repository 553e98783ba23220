"""Reads a ROS 1 bag file, even one that is unfinished, unindexed or damaged.

The reader of `rosbags` needs the closing index, and holds an entry for every message in memory.
So the records are walked here, and the library parses their headers.
"""

import bz2
import os
import struct
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import lz4.frame
from rosbags.rosbag1.reader import Header, ReaderError, RecordType
from rosbags.typesys.msg import normalize_msgtype

from relfc_ros.logs.bags.storage import CUT_SHORT, Block, BlockFile, Channel, Record, UnreadableFileError

MAGIC = b"#ROSBAG"
SERIALIZATION = "ros1"

_VERSION = MAGIC + b" V2.0\n"
_LENGTH = struct.Struct("<I")
_LONGEST_HEADER = 2**16  # bytes
_RENAMED = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}  # which has the same fields
# The bz2 library raises OSError, and lz4 raises RuntimeError.
_DAMAGE = (ReaderError, struct.error, ValueError, OSError, RuntimeError)


class Ros1File(BlockFile):
    """A ROS 1 bag, whose topics and types are given the names that they would have in ROS 2."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as stream:
            if stream.read(len(_VERSION)) != _VERSION:
                raise UnreadableFileError("is a ROS 1 bag of an old version (rosbag fix updates it)")
            is_whole = self._survey(stream, path.stat().st_size)
        if not is_whole:
            if not self.counts:
                raise UnreadableFileError("is a ROS 1 bag that is cut short before its first message")
            self.faults.append(CUT_SHORT)

    def _records(self, data: bytes) -> Iterator[Record]:
        return (
            _message(header, body) for header, body in _unpack(data) if _kind(header) == RecordType.MSGDATA
        )

    def _survey(self, stream: BinaryIO, file_size: int) -> bool:
        """Take in every chunk, and say whether the file ends as a finished one does."""
        index = 0  # where the closing index begins; 0 until the recorder has finished
        try:
            while (offset := stream.tell()) < file_size:
                header, length = _head(stream)
                if _kind(header) == RecordType.BAGHEADER:
                    if header.get("encryptor"):
                        raise UnreadableFileError("is an encrypted ROS 1 bag (rosbag decrypt opens it)")
                    index = header.get_uint64("index_pos")
                is_chunk = _kind(header) == RecordType.CHUNK
                is_open = is_chunk and not length and not index  # its length is filled in when it is full
                end = file_size if is_open else min(stream.tell() + length, file_size)
                if is_chunk or _kind(header) == RecordType.CONNECTION:
                    stream.seek(offset)
                    self._note(stream.read(end - offset), offset)
                stream.seek(end)
        except (ReaderError, struct.error, ValueError):
            return 0 < index <= offset
        return 0 < index <= file_size

    def _note(self, record: bytes, offset: int) -> None:
        """Take in a chunk or a connection. If it is damaged, none of its messages is counted."""
        seen = []
        try:
            for header, body in _unpack(record):
                if _kind(header) == RecordType.MSGDATA:
                    seen.append(_message(header, body)[:2])
                elif _kind(header) == RecordType.CONNECTION:
                    self.channels.setdefault(header.get_uint32("conn"), _channel(header, body))
        except _DAMAGE:
            self.faults.append(f"has a damaged record at byte {offset:,}, which was left out")
        else:
            if seen:
                self._count(seen)
                self._blocks.append(Block(offset, len(record), min(time for _, time in seen)))


def _kind(header: Header) -> int:
    return header.get_uint8("op")


def _head(stream: BinaryIO) -> tuple[Header, int]:
    """Read a record's header, and the length of its body."""
    if _LENGTH.unpack(stream.read(_LENGTH.size))[0] > _LONGEST_HEADER:
        raise ValueError("not a header")
    stream.seek(-_LENGTH.size, os.SEEK_CUR)
    return Header.read(stream), _LENGTH.unpack(stream.read(_LENGTH.size))[0]


def _unpack(record: bytes) -> Iterator[tuple[Header, bytes]]:
    """Yield the header and body of a record or, for a chunk, of each whole record in it."""
    stream = BytesIO(record)
    header, length = _head(stream)
    body = stream.read()
    is_whole = len(body) == length
    if _kind(header) != RecordType.CHUNK:
        yield from [(header, body)] * is_whole
        return
    contents = _decompressed(body, header.get_string("compression"))
    if is_whole and len(contents) != header.get_uint32("size"):
        raise ValueError("wrong size")
    stream = BytesIO(contents)
    try:
        while stream.tell() < len(contents):
            header, length = _head(stream)
            if len(body := stream.read(length)) < length or "op" not in header:
                raise ValueError("not a whole record")
            yield header, body
    except (ReaderError, struct.error, ValueError):
        if is_whole:
            raise


def _decompressed(data: bytes, compression: str) -> bytes:
    """As much of a chunk's contents as `data` holds."""
    if compression == "bz2":
        return bz2.BZ2Decompressor().decompress(data)
    if compression == "lz4":
        return lz4.frame.LZ4FrameDecompressor().decompress(data)
    if compression != "none":
        raise ValueError(f"unknown compression {compression!r}")
    return data


def _message(header: Header, body: bytes) -> Record:
    return header.get_uint32("conn"), header.get_time("time"), body


def _channel(header: Header, body: bytes) -> Channel:
    described = Header.read(BytesIO(_LENGTH.pack(len(body)) + body))
    topic = "/" + "/".join(filter(None, header.get_string("topic").split("/")))
    kind = normalize_msgtype(described.get_string("type"))
    definition = described.get("message_definition", b"").decode(errors="replace")
    return Channel(topic, _RENAMED.get(kind, kind), SERIALIZATION, "ros1msg", definition)
