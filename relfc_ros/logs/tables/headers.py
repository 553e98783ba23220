"""Recognises a table's columns by their headers, such as `Range (mm)`, `bearing_deg` or `%time`."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from relfc_ros.settings.text import UNDECODABLE

Units = Mapping[str, float]  # by spelling, without punctuation: how many make the SI unit. "" is no unit.


def _units(spellings: Mapping[str, float]) -> dict[str, float]:
    return {word: count for words, count in spellings.items() for word in words.split()}


def _per_second(units: Units) -> dict[str, float]:
    """The units of a rate. Punctuation is gone by now, so `m/s` is `ms`, and `m s^-1` is `ms1`."""
    endings = ("s", "s1", "sec", "second", "ps", "pers", "persec", "persecond")
    return {"": 1.0} | {unit + ending: count for unit, count in units.items() if unit for ending in endings}


# A legacy code page's ° and µ both arrive as UNDECODABLE.
FRACTIONS = _units(
    {
        "ms msec msecs millis millisec millisecond milliseconds": 1e3,
        f"us {UNDECODABLE}s usec usecs micros microsec microsecond microseconds": 1e6,
        "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds": 1e9,
    }
)
TIME = {"": 1.0} | _units({"s sec secs second seconds": 1.0, "min minutes": 1 / 60}) | FRACTIONS
LENGTH = {"": 1.0} | _units(
    {
        "m metre metres meter meters": 1.0,
        "cm centimetres centimeters": 1e2,
        "mm millimetres millimeters": 1e3,
        "km": 1e-3,
        "ft feet": 1 / 0.3048,
        "in inch inches": 1 / 0.0254,
    }
)
ANGLE = {"": 1.0} | _units(
    {"rad radian radians": 1.0, "mrad": 1e3, f"deg degree degrees {UNDECODABLE}": 180 / math.pi}
)
SPEED = _per_second(LENGTH) | {"kmh": 3.6}
TURN_RATE = _per_second(ANGLE) | {"dps": ANGLE["deg"], "rpm": 60 / math.tau}
PLAIN = {"": 1.0}

_BRACKETED = re.compile(r"(.*?)[(\[{]([^(\[{]*)[)\]}]\s*", re.DOTALL)
_WORD = re.compile(rf"[^\W_]+|{UNDECODABLE}")
_FILLERS = {"in", "per", "unix", "utc", "iso", "8601", "iso8601", "since", "epoch", "start"}  # around a unit
_WRAPPERS = {"field", "msg", "header", "pose", "twist", "transform"}  # a ROS message's outer fields


class Match(NamedTuple):
    """How a header names a column. Of several headers, the one with the lowest `rank` is read."""

    rank: tuple[float, ...]
    unit: str


@dataclass(frozen=True)
class Column:
    """A column that a table may have. It holds numbers in one of `units`, or text if there are none.

    `others` are its other names, best first, in lower case, parted by spaces and without punctuation. The
    name `-` stands for a header that is only a unit.
    """

    name: str
    units: Units | None = None
    others: str = ""
    is_required: bool = False
    is_spare: bool = False  # most logs do without it, so a bad cell costs the column and not the log

    @cached_property
    def _names(self) -> list[str]:
        return [name.strip("-") for name in (self.name.replace("_", ""), *self.others.split())]

    def match(self, header: str) -> Match | None:
        """Return how `header` names this column, or None if it does not.

        A bracket after the column's own name is taken for its unit, even one that `units` lacks.
        """
        bracketed = _BRACKETED.fullmatch(header)
        words, bracket = (_words(bracketed[1]), bracketed[2].strip()) if bracketed else (_words(header), "")
        start = next((index for index, word in enumerate(words) if word not in _WRAPPERS), 0)
        for end in range(len(words), start - 1, -1):
            name, rest = "".join(words[start:end]), words[end:]
            if name not in self._names:
                continue
            unit = _unit(rest + (_words(bracket) or [bracket]) * bool(bracket and self.units))
            units, order = self.units or PLAIN, self._names.index(name)
            if (unit in units and (name or unit)) or (bracket and not (order or start or rest)):
                is_exact = header.casefold() == self.name
                return Match((order, start, not is_exact, bool(unit), units.get(unit, math.inf)), unit)
        return None


def assign(headers: Sequence[str], columns: Sequence[Column]) -> dict[str, list[tuple[int, str]]]:
    """Return the index and the unit of the best header for each column that has one, or of all that tie.

    A header serves one column: the first in `columns` for which it is the best.
    """
    free, found = dict(enumerate(headers)), {}
    for column in columns:
        if matches := {index: match for index in free if (match := column.match(free[index]))}:
            best = min(match.rank for match in matches.values())
            found[column.name] = [(index, unit) for index, (rank, unit) in matches.items() if rank == best]
            del free[found[column.name][0][0]]
    return found


def is_unit(cell: str) -> bool:
    """Whether a cell holds just a unit, as in a row of units under the header."""
    unit = _unit(_words(cell))
    return bool(unit) and any(unit in units for units in (TIME, LENGTH, ANGLE, SPEED, TURN_RATE))


def _words(text: str) -> list[str]:
    """Split at punctuation and at camel case, and fold the case."""
    text = unicodedata.normalize("NFKC", re.sub("[°º˚]", " deg ", text[:200]))
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().replace("μ", "u"))


def _unit(words: list[str]) -> str:
    return "in" if words == ["in"] else "".join(word for word in words if word not in _FILLERS)
