"""Chooses the scenario for a bag: the user's, the one recorded in it, or a guess."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from relfc_ros.agent.io import message_types, topics
from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.events import Log
from relfc_ros.logs.guessing import guessed_for_lasers, guessed_settings
from relfc_ros.logs.untrusted import without_classes
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Kind
from relfc_ros.settings.kinds import merged
from relfc_ros.settings.loader import Overrides, parse_settings

_SAMPLED = 50  # of each robot's first inputs
_SENSOR = re.compile(rf"/(\w+)/{topics.MEASUREMENTS}(?:/(\w+))?")
_SCANS = re.compile(r"/(\w+)/scan")
_COMMON_FRAMES = ("", topics.COMMON_FRAME, topics.WORLD_FRAME, "map")


def choose_scenario(
    log: Log, bags: Sequence[Bag], source: str | Path | None, overrides: Overrides
) -> tuple[Scenario, Scenario | None]:
    """Return the scenario to use, and the recorded one, which is None if it is absent or unusable.

    They are the same object if neither `source` nor `overrides` is given and one was recorded.
    """
    texts: dict[str, str] = {}  # each scenario's text, and where it was first found
    for bag in bags:
        if topics.SCENARIO in bag.topics and bag.topics[topics.SCENARIO].type == message_types.TEXT:
            for _, _, data in bag.messages([topics.SCENARIO]):
                texts.setdefault(bag.decode(topics.SCENARIO, data).data, f"{bag.path}, {topics.SCENARIO}")
    if not texts:
        return load_scenario(source, overrides) if source else _guessed(log, bags, overrides), None
    text, place = next(iter(texts.items()))
    try:
        recorded = _as_it_ran(log, text, place, {})
    except InputError as error:
        if not source:
            raise InputError(f"{error} Or give another scenario, by --scenario.") from None
        recorded = None
    if source:
        return load_scenario(source, overrides), recorded
    if len(texts) > 1:
        log.note(f"Several different scenarios were recorded. The first, in {place}, was used.")
    assert recorded
    return _as_it_ran(log, text, place, overrides) if overrides else recorded, recorded


def _as_it_ran(log: Log, text: str, place: str, overrides: Overrides) -> Scenario:
    """A recorded scenario. Under version 1 the robots took any shared heading for a compass."""
    settings = parse_settings(text, place, overrides)
    if text.startswith("version: 1\n") and settings.heading.drift is None:
        settings = merged(settings, {"heading": {"drift": 0.0}})
    if not overrides:
        log.recorded_kind = settings.estimator.kind
    return resolve(without_classes(settings, overrides, log.note), place)


def unusable(name: str, bags: Sequence[Bag], needed: str) -> InputError:
    """Build the error for bags with no sightings, which lists their topics and says what is `needed`."""
    present = {topic: found for bag in bags for topic, found in bag.topics.items() if found.count}
    listed = [f"{topic} ({found.type})" for topic, found in list(present.items())[:12]]
    listed += [f"{len(present) - 12} more, which relfc info lists"] * (len(present) > 12)
    damage = "".join(f" {warning}" for bag in bags for warning in bag.warnings)
    return InputError(
        f"{name} has no sightings. It has {', '.join(listed) or 'no messages'}. It needs {needed}.{damage}"
    )


def _guessed(log: Log, bags: Sequence[Bag], overrides: Overrides) -> Scenario:
    sighted, dimensions = set(), set()
    kinds: dict[str, set[int]] = defaultdict(set)  # this and the next by sensor, where "" has no name
    frames: dict[str, set[str]] = defaultdict(set)
    carried: dict[str, set[str]] = defaultdict(set)  # by robot
    is_spatial = shares_sightings = False
    for bag in bags:
        types = {name: topic.type for name, topic in bag.topics.items() if topic.count}
        sensors = {
            name: match
            for name in types
            if types[name] == message_types.MEASUREMENTS and (match := _SENSOR.fullmatch(name))
        }
        for topic, _, data in bag.messages(list(sensors)):
            message = bag.decode(topic, data)
            robot, sensor = sensors[topic].groups("")
            sighted |= {(robot, neighbour) for neighbour in message.neighbours}
            kinds[sensor] |= set(message.kinds.tolist())
            frames[sensor].add(message.header.frame_id)
            carried[robot].add(sensor)
            is_spatial |= bool(message.values[2::3].any())
        for topic in (name for name in types if types[name] == message_types.CONTROL_INPUT):
            first = [bag.decode(topic, data) for _, _, data in islice(bag.messages([topic]), _SAMPLED)]
            message = first[0]
            shares_sightings = shares_sightings or any(len(each.sightings) for each in first)
            dimensions.add(len(message.velocity))
            if any(each.yaw != 0 for each in message.neighbours):  # it is 0 only with a shared heading
                overrides = {"heading.shared": False, **overrides}
    if not sighted and len(names := _robots_with_lasers(bags)) > 1:
        return resolve(guessed_for_lasers(log, names, overrides), log.name)
    if not sighted:
        needed = (
            f"/<robot>/{topics.MEASUREMENTS} ({message_types.MEASUREMENTS}), "
            "or /<robot>/scan and /<robot>/odom of two robots or more, "
            "or --scenario with a `bridge` section that maps a driver's topics"
        )
        raise unusable(log.name, bags, needed)
    named = sorted(kinds.keys() - {""})
    guess: dict[str, Any] = {"sensor": None} if named else {}
    usual = {*_COMMON_FRAMES, *(topics.odometry_frame(pair[0]) for pair in sighted)}
    for sensor in named or [""]:
        key = f"sensors.{sensor}" if sensor else "sensor"
        guess[f"{key}.kind"] = _kind(kinds[sensor]).name.lower()
        if others := sorted(frames[sensor] - usual):
            guess[f"{key}.frame"] = "body"
            log.note(
                f"Readings in the frame {others[0]!r} were taken as body-frame ones, with odometry's heading."
            )
    for robot in {name for pair in sighted for name in pair} if named else ():
        guess[f"robots.{robot}.sensors"] = sorted(carried[robot] - {""})
    overrides = guess | dict(overrides)
    if dimensions and not shares_sightings:  # so the robots ran no filter that uses them
        overrides = {"estimator.kind": "jrkf", **overrides}
    kind = _kind(set().union(*kinds.values()))
    dimension = max(dimensions & {2, 3}, default=2 + is_spatial)
    return resolve(guessed_settings(log, sighted, kind, dimension, {}, overrides), log.name)


def _robots_with_lasers(bags: Sequence[Bag]) -> list[str]:
    types = {name: topic.type for bag in bags for name, topic in bag.topics.items() if topic.count}
    robots = [
        match[1] for name in types if (match := _SCANS.fullmatch(name)) and types[name] == message_types.SCAN
    ]
    return [robot for robot in robots if types.get(f"/{robot}/odom") == message_types.ODOMETRY]


def _kind(seen: set[int]) -> Kind:
    """The kind that says most, of those that were seen."""
    return min(
        (kind for kind in Kind if kind in seen),
        default=Kind.POSITION,
        key=lambda kind: (kind == Kind.RANGE, kind),
    )
