"""Guesses the scenario's settings for a log that has none."""

import re
from collections.abc import Iterable, Mapping, Sequence

from relfc_ros.errors import InputError
from relfc_ros.logs.events import Log
from relfc_ros.sensing.sightings import Kind
from relfc_ros.settings.loader import Overrides, parse_section
from relfc_ros.settings.schema import Settings


def guessed_settings(
    log: Log,
    sighted: Iterable[tuple[str, str]],
    kind: Kind,
    dimension: int,
    start: Mapping[str, Sequence[float]],
    overrides: Overrides,
) -> Settings:
    """Return settings with default noise, and a link wherever one robot has sighted another.

    `sighted` holds (observer, target) names. A range sensor needs each robot's position in `start`. What was
    assumed is added to the log's notes.
    """
    pairs = {frozenset(pair) for pair in sighted if pair[0] != pair[1]}
    names = sorted({name for pair in pairs for name in pair}, key=natural_order)
    if not names:
        raise InputError(
            f"{log.name} has no sighting of one robot by another, so there is nothing to analyse."
        )
    formation = {"agents": names, "edges": sorted(map(sorted, pairs)), "dimension": dimension}
    if kind == Kind.RANGE:
        if not start.keys() >= set(names):
            raise InputError(
                f"{log.name} has ranges alone, which give no direction. "
                "Give a scenario with `formation.start`, by --scenario."
            )
        formation["start"] = {name: start[name] for name in names}
        log.note("Ranges give no direction, so the filters start from the first true positions.")
    document = {"formation": formation, "control": {"law": "none"}, "sensor": {"kind": kind.name.lower()}}
    document["heading"] = {"shared": True, "drift": 0}  # as the vectors and headings of a log are
    log.note(
        f"{log.name} has no scenario. Assumed: {dimension}-D, a {kind.name.lower()} sensor, the robots "
        f"{', '.join(names)}, links where they sight each other, and the default noise, "
        "which relfc calibrate can fit."
    )
    return parse_section(Settings, document, log.name, overrides)


def guessed_for_lasers(log: Log, robots: Iterable[str], overrides: Overrides) -> Settings:
    """The same for robots that have recorded only their scans and their odometry."""
    names = sorted(robots, key=natural_order)
    document = {
        "formation": {"agents": names},
        "control": {"law": "none", "rate": 10},
        "sensor": {"kind": "laser"},
        "laser": {"nan_is_clear": True},
        "heading": {"shared": False},
    }
    log.note(
        f"{log.name} has no scenario. Assumed, where nothing else is set: the robots {', '.join(names)} "
        "see each other by laser, are 0.1 m thick there, and have it at their centres, facing forward."
    )
    return parse_section(Settings, document, log.name, overrides)


def natural_order(name: str) -> str:
    """A sort key that puts r2 before r10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
