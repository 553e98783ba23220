"""Generates the Markdown tables of docs/scenario.md from the schema."""

import dataclasses
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relfc_ros.settings.kinds import ListOf, MapOf, Section, plain
from relfc_ros.settings.schema import Settings

_MARK = "<!-- `make reference` writes the rest of this page from the schema. -->"


def with_reference(page: str) -> str:
    """Return `page` with everything after its marker comment replaced by freshly generated tables."""
    return f"{page.partition(_MARK)[0]}{_MARK}\n\n{_tables()}"


def _tables() -> str:
    """Return the reference as Markdown, with one heading and one table for each section."""
    lines = []
    for field in sorted(dataclasses.fields(Settings), key=lambda field: field.name != "formation"):
        if field.name != "version":
            lines += [f"### {field.name}", "", field.metadata["meaning"], ""]
        if field.name not in ("version", "sensors"):  # whose keys are those of `sensor` and `bridge`
            lines += ["| key | value | default | meaning |", "|---|---|---|---|", *_rows(field, ""), ""]
    return "\n".join(lines)


def _rows(field: dataclasses.Field, key: str) -> Iterator[str]:
    kind, prefix = field.metadata["kind"], key
    if isinstance(kind, ListOf | MapOf) and isinstance(kind.item, Section):
        kind, prefix = kind.item, key + ("[i]" if isinstance(kind, ListOf) else ".NAME")
    if not isinstance(kind, Section):
        yield f"| `{key}` | {kind.description} | {_default(field.default)} | {field.metadata['meaning']} |"
        return
    if key:
        yield f"| `{key}` | | | {field.metadata['meaning']} |"
    for inner in dataclasses.fields(kind.schema):
        yield from _rows(inner, f"{prefix}.{inner.name}".lstrip("."))


def _default(value: Any) -> str:
    if value is dataclasses.MISSING or value in (None, ()):
        return ""
    return str(plain(value)).lower() if isinstance(value, bool) else str(plain(value))


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text(encoding="utf-8")), encoding="utf-8")
