"""What the tests of a log share: the form of an answer, the choice among answers, and their wording."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from relfc_ros.logs.csv_logs.log import CsvLog
from relfc_ros.logs.events import Log

FEWEST = 8  # comparisons from which to name a cause
EVERYTHING = ("sensor", "disturbance")  # the sections that calibration fits
_GAIN = 2.0  # a cause must shrink the misfit by this factor
_AS_GOOD = 1.3  # times the least misfit
_NAMED = 4  # robots
#: For a length in each unit: its number over the number in metres, and the unit's name.
UNITS = {
    "mm": (1000, "millimetres"),
    "cm": (100, "centimetres"),
    "in": (39.37, "inches"),
    "ft": (3.281, "feet"),
}

_Answer = TypeVar("_Answer")


class Cause(NamedTuple):
    """A fault of a log or its scenario, in words that say how to mend it."""

    text: str
    spoils: tuple[str, ...] = ()  # the sections, "sensor" or "disturbance", that cannot be fitted meanwhile
    is_decisive: bool = True  # whether noise settings are beside the point until it is mended


class Remedy(NamedTuple):
    """How to mend a fault: in a CSV log, in the scenario's `bridge`, or else at its source."""

    table: str
    bridge: str = ""
    otherwise: str = "Mend the node that publishes them."

    def for_log(self, log: Log, robots: Sequence[int] = ()) -> str:
        """`robots` are those that have the fault, if not all do. A bridge's settings hold for all."""
        is_partial = 0 < len(robots) < len(log.scenario.names)
        if isinstance(log, CsvLog):
            whom = ", ".join(log.scenario.names[robot] for robot in robots)
            return self.table + f" That is for the rows of {whom} alone." * is_partial
        return (
            self.bridge
            if any(log.scenario.settings.bridges) and self.bridge and not is_partial
            else self.otherwise
        )


def about_sensor(text: str, name: str) -> str:
    """Words that speak of `sensor` and `bridge`, for the sensor of this name in `sensors`, if it has one."""
    if not name:
        return text
    text = re.sub(r"(robots\.\w+\.)(?:sensor\.)?(?=mount|tag|\w*sigma)", rf"\1sensors.{name}.", text)
    text = re.sub(r"(?<= )(?:sensor\.|(bridge\.))(?=[a-z])", rf"sensors.{name}.\1", text)
    return f"By the sensor {name}: {text}"


def simplest(as_it_is: float, answers: Iterable[tuple[float, _Answer]]) -> _Answer | None:
    """Choose among (misfit, answer) pairs, which are listed with the simplest first.

    It is the first that fits about as well as the best. None if no misfit is well below `as_it_is`.
    """
    listed = [(misfit, answer) for misfit, answer in answers if _GAIN * misfit < as_it_is]
    bound = _AS_GOOD * min([misfit for misfit, _ in listed], default=0.0) + as_it_is / 100
    return next((answer for misfit, answer in listed if misfit <= bound), None)


def unit_of(ratio: float) -> str | None:
    """The key of `UNITS` that makes lengths about `ratio` times too long, if there is one."""
    for unit, (factor, _) in UNITS.items():
        if abs(ratio / factor - 1) < (0.35 if factor >= 100 else 0.12):
            return unit
    return None


def whose(robots: Sequence[int], names: Sequence[str]) -> str:
    """The start of a sentence, such as "r1's and r3's" or "All robots'"."""
    if len(robots) == len(names):
        return "All robots'"
    *others, last = [f"{names[robot]}'s" for robot in robots[:_NAMED]] + (
        [f"{len(robots) - _NAMED} more robots'"] if robots[_NAMED:] else []
    )
    return f"{', '.join(others)} and {last}" if others else last
