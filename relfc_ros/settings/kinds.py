"""The kinds of value that a setting can have. Each one parses, and describes itself for the docs."""

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from relfc_ros.errors import InputError
from relfc_ros.plugins.class_name import ClassName


class SettingError(Exception):
    """A setting's value is invalid. `path` holds the keys that lead to it from the top of the document."""

    def __init__(self, problem: str, *path: str | int) -> None:
        super().__init__(problem)
        self.path = path


class ValueKind(Protocol):
    """The interface of a kind of value: `parse` converts one or raises SettingError.

    `description` says what is accepted, in error messages and in the reference.
    """

    @property
    def description(self) -> str: ...

    def parse(self, value: Any) -> Any: ...


def setting(kind: ValueKind, default: Any, meaning: str) -> Any:
    """Declare a field of a section. `dataclasses.MISSING` as the default makes it required."""
    metadata = {"kind": kind, "meaning": meaning}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def shown(value: Any) -> str:
    """Describe a value briefly, for quoting in an error message."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    text = repr(value)
    return text if len(text) <= 70 else text[:67] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known word nearest to `word`, or lists the choices if none is near."""
    by_case = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(word.lower()[:100], by_case, n=1):
        return f"Did you mean {by_case[close[0]]!r}?"
    names = list(by_case.values())
    return f"Choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def _refusal(value: Any, kind: ValueKind) -> SettingError:
    return SettingError(f"{shown(value)} cannot be used. Expected {kind.description}.")


def _word(value: Any) -> str | None:
    return str(value).strip().lower() if isinstance(value, str | bool) else None


@dataclass(frozen=True)
class Number:
    """A number from `low` to `high` inclusive. With `whole`, it must be an integer."""

    low: float = -1e6
    high: float = 1e6
    whole: bool = False

    @property
    def description(self) -> str:
        if (self.low, self.high) == (-1e6, 1e6):
            return "a number within ±1e6"
        return f"a {'whole ' if self.whole else ''}number from {self.low:.10g} to {self.high:.10g}"

    def parse(self, value: Any) -> float | int:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not self.low <= number <= self.high or (self.whole and not number.is_integer()):
            raise _refusal(value, self)
        return int(number) if self.whole else number


class Choice:
    """One of a fixed set of words, in upper or lower case."""

    def __init__(self, *options: str) -> None:
        self.options = options
        self.description = " or ".join(options) if len(options) < 3 else "one of " + ", ".join(options)

    def parse(self, value: Any) -> str:
        if (word := _word(value)) not in self.options:
            raise _refusal(value, self)
        return str(word)


class ChoiceOrClass:
    """One of a fixed set of words, or a user's class: as `module:Class`, or from Python the class itself."""

    def __init__(self, *options: str) -> None:
        self.options, self.description = options, f"one of {', '.join(options)}, or module:Class"

    def parse(self, value: Any) -> str:
        if isinstance(value, type | ClassName):
            return ClassName.of(value) if isinstance(value, type) else value
        if (word := _word(value)) in self.options:
            return str(word)
        module, _, name = value.strip().partition(":") if isinstance(value, str) else ("", "", "")
        if module.endswith(".py") and name:
            raise SettingError(f"{shown(value)} names a file. Give its module: no folder, and no .py.")
        if all(part.isidentifier() for part in (*module.split("."), name)):
            return ClassName(value.strip())
        hint = suggestion(word, self.options) if word else ""
        raise SettingError(f"{_refusal(value, self)} {hint if hint.endswith('?') else ''}".rstrip())


class Flag:
    """A boolean, written as true, yes or on, or as false, no or off."""

    description = "true or false"

    def parse(self, value: Any) -> bool:
        if (word := _word(value)) not in ("true", "yes", "on", "false", "no", "off"):
            raise _refusal(value, self)
        return word in ("true", "yes", "on")


@dataclass(frozen=True)
class OrOff:
    """A value of `kind`, or the word off (also false or no), which parses to False."""

    kind: ValueKind

    @property
    def description(self) -> str:
        return f"off, or {self.kind.description}"

    def parse(self, value: Any) -> Any:
        if _word(value) in ("off", "false", "no"):
            return False
        try:
            return self.kind.parse(value)
        except SettingError:
            raise _refusal(value, self) from None


@dataclass(frozen=True)
class Text:
    """A string that matches the regular expression `pattern` in full."""

    pattern: str = r".{1,255}"
    description: str = "text"

    def parse(self, value: Any) -> str:
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value):
            raise _refusal(value, self)
        return value


@dataclass(frozen=True)
class ListOf:
    """A list of values of the kind `item`, parsed to a tuple. `lengths` holds the lengths allowed."""

    item: ValueKind
    description: str = "a list"
    lengths: range | None = None

    def parse(self, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or (self.lengths and len(value) not in self.lengths):
            raise _refusal(value, self)
        return tuple(_parse_at(index, self.item, item) for index, item in enumerate(value))


@dataclass(frozen=True)
class MapOf:
    """A mapping whose keys are of the kind `key` and whose values are of the kind `item`."""

    key: ValueKind
    item: ValueKind
    description: str = "a mapping"

    def parse(self, value: Any) -> dict[Any, Any]:
        if not isinstance(value, Mapping):
            raise _refusal(value, self)
        return {_parse_at(key, self.key, key): _parse_at(key, self.item, value[key]) for key in value}


@dataclass(frozen=True)
class ByForm:
    """A setting that may be written in several forms: a word, a list or a mapping."""

    description: str
    word: ValueKind | None = None
    sequence: ValueKind | None = None
    mapping: ValueKind | None = None

    def parse(self, value: Any) -> Any:
        is_list = isinstance(value, list | tuple)
        kind = self.mapping if isinstance(value, Mapping) else self.sequence if is_list else self.word
        if kind is None:
            raise _refusal(value, self)
        return kind.parse(value)


@dataclass(frozen=True)
class Section:
    """A mapping that parses to `schema`, a frozen dataclass whose fields were declared with `setting`."""

    schema: type
    description = "a mapping of keys to values"

    def parse(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise _refusal(value, self)
        fields = {field.name: field for field in dataclasses.fields(self.schema)}
        for key in value:
            if key not in fields:
                raise SettingError(f"unknown key. {suggestion(str(key), fields)}", key)
        for name, field in fields.items():
            required = field.default is field.default_factory is dataclasses.MISSING
            if required and value.get(name) is None:
                raise SettingError(f"missing. Add it: {field.metadata['meaning']}", name)
        given = {key: item for key, item in value.items() if item is not None}
        return self.schema(**{key: _parse_at(key, fields[key].metadata["kind"], given[key]) for key in given})


class SomeOf:
    """A mapping of any of these `keys` of the section `schema`, parsed to a dict of those that are given.

    So is any section within it. `merged` applies the result.
    """

    def __init__(self, schema: type, *keys: str) -> None:
        kinds = {field.name: field.metadata["kind"] for field in dataclasses.fields(schema)}
        self._kinds: dict[str, ValueKind] = {
            key: SomeOf(kind.schema) if isinstance(kind := kinds[key], Section) else kind
            for key in keys or kinds
        }
        self.description = f"a mapping of any of {', '.join(self._kinds)}"

    def parse(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _refusal(value, self)
        for key in value:
            if key not in self._kinds:
                raise SettingError(
                    f"not a key that can be set here. {suggestion(str(key), self._kinds)}", key
                )
        return {
            key: _parse_at(key, self._kinds[key], item) for key, item in value.items() if item is not None
        }


def merged(section: Any, changes: Mapping[str, Any]) -> Any:
    """A section with these keys replaced. A section within it is merged likewise."""
    if not changes:
        return section
    values = dict(changes)
    for key, change in changes.items():
        if dataclasses.is_dataclass(inner := getattr(section, key)) and isinstance(change, Mapping):
            try:
                values[key] = merged(inner, change)
            except SettingError as error:
                raise SettingError(str(error), key, *error.path) from None
    return dataclasses.replace(section, **values)


def parsed(kind: ValueKind, value: Any, place: str) -> Any:
    """A value that is no part of a file. Raises InputError, which names its `place`."""
    try:
        return kind.parse(value)
    except SettingError as error:
        raise InputError(f"{place}: {error}") from None


def _parse_at(key: str | int, kind: ValueKind, value: Any) -> Any:
    try:
        return kind.parse(value)
    except SettingError as error:
        error.path = (key, *error.path)
        raise


def plain(value: Any) -> Any:
    """Convert parsed settings to plain lists and dicts, which parse to the same settings again."""
    if dataclasses.is_dataclass(value):
        items = ((field, plain(getattr(value, field.name))) for field in dataclasses.fields(value))
        return {
            field.name: item
            for field, item in items
            if item not in (None, {}, []) or (item == [] and field.default is None)
        }
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, ClassName) else value


NAME = Text(
    r"(?!.*__)[A-Za-z][A-Za-z0-9_]{0,63}",
    "a name that ROS accepts: a letter, then up to 63 letters, digits and single underscores",
)
TOPIC = Text(r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*", "a ROS topic name")
VECTOR = ListOf(Number(), "[x, y] or [x, y, z]", range(2, 4))
POSITIVE = Number(1e-6, 1e6)
NON_NEGATIVE = Number(0, 1e6)
PROBABILITY = Number(0, 1)
