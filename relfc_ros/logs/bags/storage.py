"""What the storage formats of a bag have in common."""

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
    """Nothing can be taken from a storage file. The text says why, and does not name the file."""


@dataclass(frozen=True)
class Channel:
    """A topic as a storage file describes it. `definition` is empty where the file has none."""

    topic: str
    type: str
    serialization: str
    definition_format: str
    definition: str


class Storage(ABC):
    """One storage file, surveyed when it is made, and open only while it is read."""

    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.counts: Counter[int] = Counter()  # messages present, by channel id
        self.spans: list[tuple[int, int]] = []  # first and last receive times of groups of messages
        self.faults: list[str] = []

    @abstractmethod
    def messages(self, topics: Mapping[int, str]) -> Iterator[Message]:
        """The messages of the channel ids in `topics`, by receive time and then as written."""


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
