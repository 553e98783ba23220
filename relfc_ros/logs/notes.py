"""Merges notes that say the same of several robots, topics or files."""

import re
from collections import Counter
from collections.abc import Iterable

_PARTICULAR = re.compile(r"[\d/_]")  # in a word that is a number, a path or a robot's name
_FEWEST = 3  # notes that are merged. Two read better as they are.
_LISTED = 10


def merged(notes: Iterable[str]) -> list[str]:
    """Replace notes that differ only in names and numbers by the first, with a list of what differs."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for words in (note.split(" ") for note in dict.fromkeys(notes)):
        groups.setdefault(tuple("" if _PARTICULAR.search(word) else word for word in words), []).append(words)
    return [note for group in groups.values() for note in _as_one(group)]


def left_out(dropped: Counter[str]) -> list[str]:
    """Notes on the messages that could not be used, from their counts by place and reason."""
    return [f"Left out {count:,} of {what}." for what, count in (+dropped).items()]


def _as_one(group: list[list[str]]) -> list[str]:
    if len(group) < _FEWEST:
        return [" ".join(words) for words in group]
    differing = [place for place, words in enumerate(zip(*group)) if len(set(words)) > 1]
    others = [", ".join(words[place].rstrip(".,:;") for place in differing) for words in group[1:]]
    more = f"; and {len(others) - _LISTED} more" * (len(others) > _LISTED)
    return [f"{' '.join(group[0])} Likewise: {'; '.join(others[:_LISTED])}{more}."]
