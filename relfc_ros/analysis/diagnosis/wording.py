"""Puts the mistakes that were found in sightings, velocities and turns into sentences with a remedy."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from relfc_ros.analysis.diagnosis.causes import UNITS, Cause, Remedy, unit_of, whose
from relfc_ros.analysis.diagnosis.directions import LEAST_ANGLE
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.diagnosis.mistakes import ASTRAY, NONE, Found, Mistake
from relfc_ros.logs.events import Log
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.sightings import Kind

_SIGHTINGS, _VELOCITIES = "sightings", "velocities"
_SPOILED = {_SIGHTINGS: ("sensor",), _VELOCITIES: ("disturbance",)}
_SLIGHT = 0.15  # rad. Velocities that are turned by less hide no other fault.
_MEND_HEADING = Remedy(
    "Give each robot's yaw in the column heading, and body-frame velocities in odometry.csv.",
    otherwise="Check heading.source, sensor.frame, and the orientation and twist in the odometry.",
)


def described(
    sighted: list[Found], moved: list[Found], turns: Iterable[tuple[int, float]], excerpt: Excerpt, log: Log
) -> Iterator[Cause]:
    """Word all that was found. `turns` are the ratios of robots' own turns to their true ones."""
    found = {_SIGHTINGS: sighted, _VELOCITIES: moved}
    yield from _of_motion(_turns(turns, log), log)
    yield from _frames(found, excerpt, log)
    yield from _angles(found, excerpt)
    yield from _of_motion(_speeds(moved, log), log)


def _frames(found: dict[str, list[Found]], excerpt: Excerpt, log: Log) -> Iterator[Cause]:
    """A sentence for each mistake, with all the robots that make it."""
    robots: dict[Mistake, set[int]] = defaultdict(set)
    subjects: dict[Mistake, dict[str, None]] = defaultdict(dict)
    for subject, own in found.items():
        for each in (each for each in own if each.mistake is not NONE):
            robots[each.mistake].add(each.robot)
            subjects[each.mistake][subject] = None
    for mistake, culprits in robots.items():
        who, spoils = whose(sorted(culprits), log.scenario.names), _spoiled(list(subjects[mistake]))
        if mistake is not ASTRAY:
            doubt = _doubt(excerpt, list(subjects[mistake]), len(culprits)) * (not mistake.headings)
            yield Cause(
                f"{who} {mistake.text}. {mistake.remedy.for_log(log, sorted(culprits))}{doubt}", spoils
            )
            continue
        is_frozen = all(np.ptp(excerpt.heading(robot, excerpt.times)) < LEAST_ANGLE for robot in culprits)
        why = (
            "stands still or is missing, while the robot turns"
            if is_frozen
            else "does not follow the robot's turns"
        )
        yield Cause(
            f"{who} {' and '.join(subjects[mistake])} have the right lengths, but point wrongly by an angle "
            f"that keeps changing: the heading {why}. {_MEND_HEADING.for_log(log)}",
            spoils,
        )


def _angles(found: dict[str, list[Found]], excerpt: Excerpt) -> Iterator[Cause]:
    """Word the constant angles of robots that have no other mistake.

    If a robot's sightings and velocities are off by the same angle, its heading is to blame.
    """
    names = excerpt.scenario.names
    mistaken = {each.robot for own in found.values() for each in own if each.mistake is not NONE}
    angles: dict[int, dict[str, float]] = defaultdict(dict)
    for subject, own in found.items():
        for each in (each for each in own if each.angle and each.robot not in mistaken):
            angles[each.robot][subject] = each.angle
    every = [angle for own in angles.values() for angle in own.values()]
    if len(angles) == len(names) and all(abs(wrap(angle - every[0])) < 2 * LEAST_ANGLE for angle in every):
        subjects = list(dict.fromkeys(subject for own in angles.values() for subject in own))
        doubt = (
            " Or it is the truth's axes that are turned."
            if subjects[1:]
            else _doubt(excerpt, subjects, len(names))
        )
        remedy = _turning(excerpt, subjects, "NAME", "that much more than it is")
        text = f"All robots' {' and '.join(subjects)} need turning by the same {_angle(every[0])}."
        yield Cause(f"{text} {remedy}{doubt}", _spoiled(subjects))
        return
    for robot, by_subject in sorted(angles.items()):
        name, (first, *others) = names[robot], by_subject.values()
        is_heading = bool(others) and abs(wrap(first - others[0])) < 2 * LEAST_ANGLE
        for subjects in [list(by_subject)] if is_heading else [[subject] for subject in by_subject]:
            angle = by_subject[subjects[0]]
            offset = f"{wrap(excerpt.scenario.plan(name).heading_offset + angle):.2f}"
            text = f"{name}'s {' and '.join(subjects)} need turning by {_angle(angle)}."
            is_slight = subjects == [_VELOCITIES] and abs(angle) < _SLIGHT
            spoils = () if is_slight else _spoiled(subjects)
            yield Cause(f"{text} {_turning(excerpt, subjects, name, offset)}", spoils, not is_slight)


def _turning(excerpt: Excerpt, subjects: Sequence[str], name: str, offset: str) -> str:
    """How to turn a robot's sightings or velocities. A setting can turn only what is in the body frame."""
    settings = excerpt.scenario.settings
    in_body = {_SIGHTINGS: excerpt.sensor.frame == "body", _VELOCITIES: excerpt.is_reckoned}
    mount = f"add that to the yaw of robots.{name}.mount.rpy"
    if not settings.heading.shared:
        return (
            f"To turn the sensor, {mount}."
            if subjects == [_SIGHTINGS]
            else "Check which way is forward in the truth."
        )
    if not any(in_body[subject] for subject in subjects):
        return "They are given in the common frame, so mend the heading by which they were put there."
    otherwise = f"; or if it is the sensor that is turned, {mount}" * (subjects == [_SIGHTINGS])
    return f"The heading is offset: set robots.{name}.heading_offset to {offset}{otherwise}."


def _doubt(excerpt: Excerpt, subjects: Sequence[str], robots: int) -> str:
    """A caveat for when all robots' velocities seem wrong alike, and only one other source says so."""
    if subjects != [_VELOCITIES] or robots < len(excerpt.scenario.names):
        return ""
    if not excerpt.has_truth:
        return " Without truth, it may as well be the sightings that are so."
    return " With ranges alone, it may as well be the truth that is so." * (excerpt.kind == Kind.RANGE)


def _of_motion(faults: Iterable[tuple[int, str]], log: Log) -> Iterator[Cause]:
    """One sentence for all the robots that have the same fault."""
    alike: dict[str, list[int]] = defaultdict(list)
    for robot, text in faults:
        alike[text].append(robot)
    for text, robots in alike.items():
        yield Cause(f"{whose(robots, log.scenario.names)} {text}", _SPOILED[_VELOCITIES])


def _speeds(moved: Sequence[Found], log: Log) -> Iterator[tuple[int, str]]:
    for robot, _, _, scale in (each for each in moved if each.scale != 1):
        if scale and (unit := unit_of(1 / scale)):
            remedy = Remedy(f"Name the columns vx ({unit}/s) and vy ({unit}/s).").for_log(log)
            text = f"velocities are in {UNITS[unit][1]} a second. {remedy}"
        elif unit := unit_of(scale):
            text = f"motions show that the positions and ranges are in {UNITS[unit][1]}. Give them in metres."
        else:
            text = f"speeds are {scale:.1f} times what the velocities say. Check their unit, and the wheels."
        yield robot, text


def _turns(ratios: Iterable[tuple[int, float]], log: Log) -> Iterator[tuple[int, str]]:
    for robot, ratio in ratios:
        if abs(ratio) < 0.1:
            text = f"headings stand still, while the truth turns. {_MEND_HEADING.for_log(log)}"
        elif abs(ratio + 1) < 0.25:
            remedy = Remedy("Negate the column turn_rate, and any heading.").for_log(log)
            text = f"turns have the opposite sign to the truth's. {remedy}"
        elif abs(math.radians(abs(ratio)) - 1) < 0.25:
            remedy = Remedy("Name the column turn_rate (deg/s).").for_log(log)
            text = f"turns are in degrees, not radians. {remedy}"
        else:
            text = f"turns are {ratio:.1f} times the truth's. Check the distance between the wheels."
        yield robot, text


def _spoiled(subjects: Sequence[str]) -> tuple[str, ...]:
    return tuple(section for subject in subjects for section in _SPOILED[subject])


def _angle(angle: float) -> str:
    return f"{angle:+.2f} rad ({math.degrees(angle):+.0f}°)"
