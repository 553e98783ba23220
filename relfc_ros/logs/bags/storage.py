"""The base class and types that a bag's storage formats share, and the merging of their messages by time."""

import heapq
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path

CUT_SHORT = "is cut short or damaged, so only the messages before the break were read"

_SET_BACK = 10**9  # ns by which a receive time must fall to show that the recorder's clock was set back

Record = tuple[int, int, bytes]
"""Channel id, receive time in nanoseconds, and serialised data."""

Message = tuple[str, int, bytes]
"""Topic, receive time in nanoseconds, and serialised data."""

Part = tuple[int, Callable[[], Iterator[Message]]]
"""The time of a part's first message, and a function that gives its messages in order."""


class UnreadableFileError(Exception):
    """Raised when nothing can be read from a storage file. The text says why, and does not name the file."""


@dataclass(frozen=True)
class Channel:
    """A topic as a storage file describes it. `definition` is empty where the file has none."""

    topic: str
    type: str
    serialization: str
    definition_format: str
    definition: str


class Storage(ABC):
    """The base class of a bag's storage files. One is surveyed when made, and is open only while read."""

    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.counts: Counter[int] = Counter()  # messages present, by channel id
        self.faults: list[str] = []
        #: The earliest receive time after zero, and the latest. A recorder that runs on a simulator's clock
        #: files messages at zero until it has heard that clock.
        self.start: float = math.inf
        self.end = 0
        self.filed_at_zero = 0  # messages
        self._latest: dict[int, int] = {}  # the receive time last written, by channel id
        self._rewinds: Counter[int] = Counter()  # how often that fell

    @property
    def is_rewound(self) -> bool:
        """Whether the recorder's clock was set back, so that only the order of writing is that of events.

        That shows now and then in most channels, unlike a file that was written out of order.
        """
        lasting = [key for key, count in self.counts.items() if count >= 10]
        return 2 * sum(0 < self._rewinds[key] <= self.counts[key] / 10 for key in lasting) > len(lasting)

    @abstractmethod
    def messages(self, topics: Mapping[int, str]) -> Iterator[Message]:
        """Yield the messages of `topics` (channel id -> name), by receive time and then as written."""

    @abstractmethod
    def written(self) -> Iterator[Record]:
        """Yield all the messages, as they were written."""

    def _count(self, messages: Iterable[tuple[int, int]]) -> None:
        """Take in the channel id and receive time of the next messages, as they were written."""
        for key, time in messages:
            self.counts[key] += 1
            if not time:
                self.filed_at_zero += 1
                continue
            if time < self._latest.get(key, time) - _SET_BACK:
                self._rewinds[key] += 1
            self._latest[key] = time
            self.start, self.end = min(self.start, time), max(self.end, time)


@dataclass
class Block:
    """Bytes of a file that are read together, and the earliest receive time in them."""

    offset: int
    size: int
    start: int


class BlockFile(Storage):
    """A storage file whose messages lie in blocks, such as compressed chunks, that are read one by one."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._blocks: list[Block] = []

    def messages(self, topics: Mapping[int, str]) -> Iterator[Message]:
        def in_order(block: Block) -> Iterator[Message]:
            found = [(topics[key], time, data) for key, time, data in self._read(block) if key in topics]
            return iter(sorted(found, key=itemgetter(1)))

        return merge([(block.start, partial(in_order, block)) for block in self._blocks])

    def written(self) -> Iterator[Record]:
        return (record for block in self._blocks for record in self._read(block))

    @abstractmethod
    def _records(self, data: bytes) -> Iterator[Record]:
        """Yield the messages in a block's bytes."""

    def _read(self, block: Block) -> Iterator[Record]:
        with self._path.open("rb") as stream:
            stream.seek(block.offset)
            return self._records(stream.read(block.size))


def unwound(storages: Sequence[Storage]) -> Iterator[tuple[Storage, Record]]:
    """Yield the files' messages as written, with receive times that carry on where they were set back."""
    offset = now = 0
    for storage in storages:
        for key, time, data in storage.written():
            if time and time + offset < now - _SET_BACK:
                offset = now + 1 - time
            now = max(now, time + offset)
            yield storage, (key, now, data)


def merge(parts: Sequence[Part]) -> Iterator[Message]:
    """Interleave parts by time, the earlier part first in a tie.

    Unlike `heapq.merge`, this opens a part only when it is due, so only parts that overlap in time
    are in memory together.
    """
    waiting = sorted(((start, index) for index, (start, _) in enumerate(parts)), reverse=True)
    opened: list[tuple[int, int, Message, Iterator[Message]]] = []
    while waiting or opened:
        if waiting and (not opened or waiting[-1] < opened[0][:2]):
            _, index = waiting.pop()
            rest = parts[index][1]()
        else:
            _, index, message, rest = heapq.heappop(opened)
            yield message
        if following := next(rest, None):
            heapq.heappush(opened, (following[1], index, following, rest))
