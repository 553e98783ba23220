"""Results go to stdout; everything else goes to stderr."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from relfc_ros.metrics.result import LABELS, Result, summary_rows, varied

HEADERS = {measure: label.replace(" / ", "/") for measure, label in LABELS.items()}


def say(text: str) -> None:
    """Print a notice or a warning on stderr."""
    print(printable(text), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    """Print strict JSON, in which a figure that could not be measured is null."""
    print(json.dumps(_finite(value), allow_nan=False))


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths)).rstrip())


def print_events(results: Mapping[str, Result]) -> None:
    """Print on stderr what went wrong in the runs."""
    for name, result in results.items():
        if result.events:
            say(f"{name}: " + "; ".join(f"{count:,} {event}" for event, count in result.events.items()))
        for warning in result.warnings.values():
            say(f"{name}: {warning}")


def results_json(results: Mapping[str, Result]) -> dict[str, Any]:
    """Each estimator's summary, and the warnings about its runs."""
    return {
        "estimators": {name: result.summary() for name, result in results.items()},
        "warnings": {name: list(result.warnings.values()) for name, result in results.items()},
    }


def print_results(results: Mapping[str, Result], as_json: bool) -> None:
    """Print the summary of `relfc up`."""
    print_events(results)
    if as_json:
        print_json(results_json(results))
        return
    print_table([varied(results), *HEADERS.values()], summary_rows(results))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.5g}" if math.isfinite(value) else "-"
    return "-" if value is None else printable(str(value)).replace("\n", " ")


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file or the network cannot drive the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text
    )


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
