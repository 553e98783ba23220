"""Reads an MCAP file, even a damaged one.

The `mcap` library needs the closing summary to read in time order, and stops at the first fault.
So the records are walked here, and the library parses their fields.
"""

import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from relfc_ros.logs.bags.storage import CUT_SHORT, Block, BlockFile, Channel, Record

MAGIC = b"\x89MCAP0\r\n"

_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel id, receive time
_BLOCK_BYTES = 2**20  # of unchunked messages that are read together
# The lz4 library raises RuntimeError.
_DAMAGE = (McapError, struct.error, ValueError, OverflowError, zstandard.ZstdError, RuntimeError)


class McapFile(BlockFile):
    """A bag's storage file in MCAP format.

    Every chunk is checked and counted on opening, since an index may promise more than the file holds.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, records.Schema] = {}
        self._channels: dict[int, records.Channel] = {}
        self._declared: int | None = None
        with path.open("rb") as stream:
            self._survey(stream)
        for key, channel in self._channels.items():
            if schema := self._schemas.get(channel.schema_id):
                described = schema.name, channel.message_encoding, schema.encoding
                self.channels[key] = Channel(channel.topic, *described, schema.data.decode(errors="replace"))
            else:
                self.channels[key] = Channel(channel.topic, "", channel.message_encoding, "", "")
        if self._declared not in (None, self.counts.total()):
            self.faults.append(f"declares {self._declared:,} messages but holds {self.counts.total():,}")

    def _records(self, data: bytes) -> Iterator[Record]:
        for opcode, body in _unpack(data):
            if opcode == Opcode.MESSAGE:
                channel, time = _MESSAGE.unpack_from(body)
                yield channel, time, body[_MESSAGE.size :]

    def _survey(self, stream: BinaryIO) -> None:
        file_size = self._path.stat().st_size
        offset = stream.seek(len(MAGIC))
        while len(head := stream.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode == Opcode.FOOTER and offset + _RECORD.size + length + len(MAGIC) == file_size:
                return
            if opcode == 0:  # a power cut leaves zeros
                break
            record = head + stream.read(min(length, file_size - stream.tell()))
            try:
                self._note(record, offset)
            except _DAMAGE:
                if stream.tell() < file_size:
                    self.faults.append(f"has a damaged record at byte {offset:,}, which was left out")
            offset += len(record)
        self.faults.append(CUT_SHORT)

    def _note(self, record: bytes, offset: int) -> None:
        """Take in one top-level record. If it is damaged, none of its messages is counted."""
        seen = []
        for opcode, body in _unpack(record):
            if opcode == Opcode.MESSAGE:
                seen.append(_MESSAGE.unpack_from(body))
            elif opcode == Opcode.SCHEMA:
                schema = records.Schema.read(_fields(body))
                self._schemas.setdefault(schema.id, schema)
            elif opcode == Opcode.CHANNEL:
                channel = records.Channel.read(_fields(body))
                self._channels.setdefault(channel.id, channel)
            elif opcode == Opcode.STATISTICS:
                self._declared = records.Statistics.read(_fields(body)).message_count
        if not seen:
            return
        self._count(seen)
        start = min(time for _, time in seen)
        last = self._blocks[-1] if self._blocks and record[0] == Opcode.MESSAGE else None
        if last and last.offset + last.size == offset and last.size < _BLOCK_BYTES:
            last.size += len(record)
            last.start = min(last.start, start)
        else:
            self._blocks.append(Block(offset, len(record), start))


def _fields(body: bytes) -> ReadDataStream:
    return ReadDataStream(BytesIO(body))


def _unpack(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the opcode and body of each whole record in `data`, including the records inside chunks."""
    offset = 0
    while offset + _RECORD.size <= len(data):
        opcode, length = _RECORD.unpack_from(data, offset)
        offset += _RECORD.size + length
        body = data[offset - length : offset]
        whole = offset <= len(data)
        if opcode == Opcode.CHUNK:
            yield from _unpack(_contents(records.Chunk.read(_fields(body)), whole))
        elif whole:
            yield opcode, body


def _contents(chunk: records.Chunk, whole: bool) -> bytes:
    """Decompress and check a chunk's records. If the chunk is not `whole`, return as much as can be read."""
    data = chunk.data
    if chunk.compression == "zstd":
        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data)
    elif chunk.compression:
        raise ValueError(f"unknown compression {chunk.compression!r}")
    if len(data) > chunk.uncompressed_size or (whole and len(data) < chunk.uncompressed_size):
        raise ValueError("wrong size")
    if whole and chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("wrong checksum")
    return data
