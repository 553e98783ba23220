"""Lets a scenario and its overrides spell the robots as a CSV log does."""

import copy
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.robot_names import Roster, ros_name
from relfc_ros.settings.document import MAX_BYTES, parse_document
from relfc_ros.settings.loader import Overrides, find_scenario, load_settings, parse_section
from relfc_ros.settings.schema import Settings
from relfc_ros.settings.text import read_text

NameOf = Callable[[str], str]

# The places in a scenario that hold robots' names: the keys of these mappings, and these values.
_KEYED = r"robots|formation\.(?:agents|start|shapes\.\w+\.agents)"
_VALUES = (
    r"formation\.(?:(?:agents|leaders|spares)\.\d+|edges\.\d+\.[01])|simulation\.faults\.\d+\.robot"
    r"|manoeuvre\.\d+\.(?:leave|join|follow)|(?:sensors\.\w+\.)?bridge\.ids\..+"
)
# A spelling may have dots in it, as in robots.1.0.tag, but no word after one.
_OVERRIDE = re.compile(rf"^((?:{_KEYED})\.)([^.]+(?:\.\d[^.]*)*)")


def load_respelled(source: str | Path, overrides: Overrides) -> Settings:
    """Read a scenario as `load_settings` does, with the robots under names that ROS accepts."""
    document = parse_document(read_text(find_scenario(source), MAX_BYTES), str(source))
    if document is None:
        return load_settings(source, overrides)  # which says that it is empty
    name_of = Roster(_listed_agents(document, overrides)).name_of
    try:
        document = _respelled(document, name_of)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return parse_section(Settings, document, str(source), respelled_overrides(overrides, name_of))


def respelled_overrides(overrides: Overrides, name_of: NameOf) -> Overrides:
    """Return the overrides with the robots renamed, in their keys and in their values."""
    places = {key: _OVERRIDE.sub(lambda match: match[1] + name_of(match[2]), key) for key in overrides}
    return {place: _respelled(overrides[key], name_of, place) for key, place in places.items()}


def _listed_agents(document: Any, overrides: Overrides) -> list[str]:
    """Return the names of the agents of a scenario that has not been checked yet, as far as it gives any."""
    formation = document.get("formation") if isinstance(document, Mapping) else None
    formation = formation if isinstance(formation, Mapping) else {}
    agents = overrides.get("formation.agents", formation.get("agents"))
    if isinstance(agents, Mapping | list | tuple):
        return [ros_name(str(agent)) for agent in agents]
    count = str(overrides.get("formation.count", formation.get("count")))
    return [f"r{index + 1}" for index in range(int(count))] if re.fullmatch(r"[0-9]{1,5}", count) else []


def _respelled(value: Any, name_of: NameOf, place: str = "") -> Any:
    """Return a copy of a scenario, or of its value at the dotted key `place`, with the robots renamed."""
    if isinstance(value, str):
        return name_of(value) if re.fullmatch(_VALUES, place) else value
    if not isinstance(value, dict | list):
        return value
    changed = copy.copy(value)  # which keeps a document's line numbers
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        name: Any = name_of(key) if isinstance(key, str) and re.fullmatch(_KEYED, place) else key
        if name != key:
            if name in changed:
                raise InputError(f"{place} has {name} twice, once as {key!r}. Keep one.")
            del changed[key]
        changed[name] = _respelled(value[key], name_of, f"{place}.{name}".lstrip("."))
    return changed
