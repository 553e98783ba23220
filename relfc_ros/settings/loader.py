"""Loads settings from a file, a bundled scenario's name or YAML text, and writes them back as YAML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from relfc_ros.errors import InputError
from relfc_ros.resources import bundled_scenarios
from relfc_ros.settings.document import MAX_BYTES, line_of, parse_document
from relfc_ros.settings.kinds import Number, Section, SettingError, plain, shown, suggestion
from relfc_ros.settings.migration import upgrade
from relfc_ros.settings.schema import Settings
from relfc_ros.settings.text import read_text

Overrides = Mapping[str, Any]  # dotted key -> value, such as {"sensor.sigma": 0.1}


def load_settings(source: str | Path, overrides: Overrides | None = None) -> Settings:
    """Read a scenario file, or the bundled scenario of that name."""
    return parse_settings(read_text(find_scenario(source), MAX_BYTES), str(source), overrides)


def find_scenario(source: str | Path) -> Path:
    """Return the file that `source` names: a path, or else a bundled scenario. Raises InputError if none."""
    path, bundled = Path(source).expanduser(), bundled_scenarios()
    try:
        if str(source) in bundled and not path.is_file():
            return bundled[str(source)]
        if path.exists():
            return path
    except (OSError, ValueError) as error:
        raise InputError(f"{source}: cannot be opened: {error}") from None
    raise InputError(f"{source}: no such file. Give a path, or one of {', '.join(bundled)}.")


def scenario_folder(source: str | Path) -> Path:
    """The folder of the file that `source` names."""
    return find_scenario(source).absolute().parent


def parse_settings(text: str, source: str, overrides: Overrides | None = None) -> Settings:
    """Parse a scenario's YAML text, with `overrides` applied. `source` names it in errors."""
    document = parse_document(text, source)
    if document is None:
        raise InputError(f"{source}: the file is empty. A scenario needs a `formation` section.")
    return parse_section(Settings, document, source, overrides)


def parse_section(schema: type, document: Any, source: str, overrides: Overrides | None = None) -> Any:
    """Validate `document` against a schema. Errors name `source`, the line and the key."""
    changed = document
    try:
        for key, value in (*_upgrade(schema, document, overrides or {}).items(), *(overrides or {}).items()):
            changed = _with_value(changed, key.split("."), value)
        _check_new_sensors(document, changed)
        return Section(schema).parse(changed)
    except SettingError as error:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}"[:80] for key in error.path)[1:]
        line = None if place in (overrides or {}) else line_of(document, error.path)
        parts = [f"{source}:{line}" if line else source, place, str(error)]
        raise InputError(": ".join(filter(None, parts))) from None


def dump_settings(settings: Settings) -> str:
    """Return the settings as YAML, with every default spelled out so that a later release reads the same."""
    document = plain(settings)
    if settings.sensors:  # which takes its place
        del document["sensor"]
    ordered = {key: document[key] for key in ("version", "formation")} | document
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(ordered, Dumper=dumper, sort_keys=False, default_flow_style=None, width=110)


def _upgrade(schema: type, document: Any, overrides: Overrides) -> Overrides:
    """The changes that a scenario of an earlier version needs. It may be valid only with its `overrides`."""
    if schema is not Settings or not isinstance(document, Mapping):
        return {}
    try:
        if Number().parse(document.get("version")) != 1:
            return {}
    except SettingError:
        return {}
    try:
        return upgrade(Section(Settings).parse(document))
    except SettingError:
        for key, value in overrides.items():
            document = _with_value(document, key.split("."), value)
        return upgrade(Section(Settings).parse(document))


def _check_new_sensors(document: Any, changed: Any) -> None:
    """A misspelt name in an override would give every robot one more sensor. So a new one needs its kind."""
    known, wanted = (
        each.get("sensors") if isinstance(each, Mapping) else None for each in (document, changed)
    )
    known = known if isinstance(known, Mapping) else {}
    for name, keys in wanted.items() if isinstance(wanted, Mapping) else ():
        if name not in known and isinstance(keys, Mapping) and "kind" not in keys:
            advice = f"{suggestion(name, known)} " if known else ""
            raise SettingError(
                f"there is no such sensor. {advice}To add one, give its kind.", "sensors", name
            )


def _with_value(document: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    if document is not None and not isinstance(document, Mapping):
        raise SettingError(f"{shown(document)} stands where a section with {path[0]!r} was expected.")
    document = document or {}
    return {**document, path[0]: _with_value(document.get(path[0]), path[1:], value)}
