"""Parses YAML into plain lists, dicts and strings, and keeps the line number of each item.

Scalars stay text, and the schema decides what they mean. So `1e-3` is a number and `no` is a name,
whatever YAML 1.1 would have made of them.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from relfc_ros.errors import InputError

MAX_BYTES = 16_000_000
MAX_DEPTH = 20
MAX_VALUES = 2_000_000  # with every alias expanded

_TAB = re.compile(r"^ *(\t)[ \t]*[^#\s]", re.MULTILINE)
_ODD_SPACE = re.compile(r"^(?:[^#\n\"']*[:,-])? *([\xa0\u2000-\u200b\u202f\u3000])", re.MULTILINE)
_NULLS = {"", "~", "null", "Null", "NULL"}
_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}


class _Mapping(dict):
    lines: dict[str, int]


class _Sequence(list):
    lines: dict[int, int]


def parse_document(text: str, source: str) -> Any:
    """Parse the one YAML document in `text`, or return None if it is empty. `source` names it in errors."""
    _refuse_spaces(_ODD_SPACE, text, source)
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        return _Builder(events, source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        _refuse_spaces(_TAB, text, source)
        raise InputError(
            f"{source}:{line}: not valid YAML: {error.problem}. Check the brackets, quotes and indentation."
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{source}: not valid YAML: {cause}. Save it as plain text.") from None


def _refuse_spaces(pattern: re.Pattern[str], text: str, source: str) -> None:
    """Name the first character that looks like a space, where YAML needs a plain one."""
    if found := pattern.search(text):
        line, name = text.count("\n", 0, found.end()) + 1, unicodedata.name(found[1], "tab").lower()
        raise InputError(
            f"{source}:{line}: this line has a {name} where YAML needs plain spaces. Replace it."
        )


def line_of(document: Any, path: Sequence[str | int]) -> int | None:
    """The line number of the value at `path` or, if that is absent, of the nearest item that encloses it."""
    line = None
    for key in path:
        if key not in getattr(document, "lines", {}):
            break
        line, document = document.lines[key], document[key]
    return line


class _Builder:
    """Builds values from parser events, within the limits above."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        result = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, depth=0)
                if result is not None and value is not None:
                    raise self._error(event, "a second YAML document starts here. Keep one to a file.")
                result = result if value is None else value
        return result

    def _value(self, event: Any, depth: int) -> Any:
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no complete anchor before it.")
            value, size = self._anchors[str(event.anchor)]
            self._add(event, size)
            return value
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep, which no scenario needs.")
        if event.tag is not None and event.tag not in _STANDARD_TAGS:
            raise self._error(event, f"the tag {event.tag} is not supported. Write a plain value.")
        self._add(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth)
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _sequence(self, depth: int) -> _Sequence:
        items = _Sequence()
        items.lines = {}
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self._value(event, depth + 1))
        return items

    def _mapping(self, depth: int) -> _Mapping:
        items = _Mapping()
        items.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, depth + 1)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a word.")
            if key in items.lines:
                raise self._error(
                    event, f"{key!r} is used twice; it is also on line {items.lines[key]}. Keep one."
                )
            items.lines[key] = event.start_mark.line + 1
            items[key] = self._value(next(self._events), depth + 1)
            if key == "<<":
                self._merge(event, items, items.pop(key))
        return items

    def _merge(self, event: Any, items: _Mapping, merged: Any) -> None:
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self._error(event, "only a mapping can be merged with <<.")
            for key, value in other.items():
                items.setdefault(key, value)

    def _add(self, event: Any, values: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise self._error(event, f"more than {MAX_VALUES:,} values once aliases are expanded.")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._source}:{event.start_mark.line + 1}: {problem}")
