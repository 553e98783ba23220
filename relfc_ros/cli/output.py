"""Results go to stdout; everything else goes to stderr."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from relfc_ros.metrics.result import Result

RESULT_HEADER = [
    "estimator",
    "covariance trace/m²",
    "estimation error/m",
    "formation error/m",
    "NEES",
    "closest/m",
]


def say(text: str) -> None:
    """A notice or warning."""
    print(printable(text), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    """Strict JSON: a figure that could not be measured is null."""
    print(json.dumps(_finite(value), allow_nan=False))


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths)).rstrip())


def print_events(results: Mapping[str, Result]) -> None:
    """What went wrong in the runs, on stderr."""
    for name, result in results.items():
        if result.events:
            say(f"{name}: " + "; ".join(f"{count:,} {event}" for event, count in result.events.items()))


def print_results(results: Mapping[str, Result], as_json: bool) -> None:
    """The summary of `relfc up` and `relfc simulate`."""
    summaries = {name: result.summary() for name, result in results.items()}
    print_events(results)
    if as_json:
        print_json({"estimators": summaries})
        return
    print_table(RESULT_HEADER, [[name, *summary.values()] for name, summary in summaries.items()])
    if len(results) > 1:
        print("Better estimates matter most for the shape when measurements are scarce; in the thesis, with")
        print("a sighting on every edge at every step, every estimator holds it about equally well.")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.5g}" if math.isfinite(value) else "-"
    return "-" if value is None else printable(str(value)).replace("\n", " ")


def printable(text: str) -> str:
    """Names from files and from the network must not be able to drive the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text
    )


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
