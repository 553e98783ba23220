"""Parses dates and times of day, as in ISO 8601 and as spreadsheets and pandas write them."""

import re
from datetime import datetime, timezone
from enum import Enum

DAY = 86_400.0  # s

_DATE = re.compile(
    r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)[T _-]\s*(\d\d?):?(\d\d):?(\d\d)([.,]\d+)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"^(\d\d?)([-/.])(\d\d?)\2(\d{4})", re.ASCII)
_TIME_OF_DAY = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_MINUTES = re.compile(r"()()(\d{1,4}):([0-5]\d[.,]\d+)", re.ASCII)  # with no fraction, it may be hours
_ADVICE = "Give seconds, or ISO 8601 as in 2025-03-04T10:00:00.250"


class Clock(Enum):
    """How a time that is not a plain number was written."""

    ZONED = "a date with a time zone"
    LOCAL = "a date without a time zone"
    TIME_OF_DAY = "a time without a date"


def is_date(cell: str) -> bool:
    """Whether a cell is meant as a date or a time of day, rather than as a number."""
    return bool(re.search(r"\d[:T]\d|\d[-/]\d+[-/]\d", cell))


def parse_date(cell: str) -> tuple[float, Clock]:
    """Return a cell's time in s, since 1970 or since midnight. A date without a zone is taken as UTC.

    Raises a ValueError whose text completes the sentence "<cell> ...".
    """
    if match := _TIME_OF_DAY.fullmatch(cell) or _MINUTES.fullmatch(cell):
        days, hours, minutes, seconds = map(_number, match.groups())
        return days * DAY + hours * 3600 + minutes * 60 + seconds, Clock.TIME_OF_DAY
    if not (match := _DATE.fullmatch(_YEAR_LAST.sub(_year_first, cell))):
        raise ValueError(f"cannot be read as a time. {_ADVICE}")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError as error:
        raise ValueError(f"is not a date: {error}. Correct it, or remove the row") from None
    ahead = (_number(match["hours"]) * 3600 + _number(match["minutes"]) * 60) * (-1) ** (match["sign"] == "-")
    return whole - ahead + _number(match[7]), Clock.ZONED if match["zone"] else Clock.LOCAL


def _year_first(date: re.Match[str]) -> str:
    """Reorder 31.01.2024, 31/01/2024 or 1/31/2024. With dots, the day always comes first."""
    first, second = int(date[1]), int(date[3])
    if date[2] != "." and first != second and max(first, second) <= 12:
        raise ValueError(f"is ambiguous: the day or the month may come first. {_ADVICE}")
    day, month = (second, first) if second > 12 else (first, second)
    return f"{date[4]}-{month:02}-{day:02}"


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0
