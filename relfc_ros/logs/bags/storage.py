"""The base class and types that a bag's storage formats share, and the merging of their messages by time."""

import heapq
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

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
        self.spans: list[tuple[int, int]] = []  # first and last receive times of groups of messages
        self.faults: list[str] = []

    @abstractmethod
    def messages(self, topics: Mapping[int, str]) -> Iterator[Message]:
        """Yield the messages of `topics` (channel id -> name), by receive time and then as written."""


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
