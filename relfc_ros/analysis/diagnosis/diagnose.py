"""Runs the tests on a log, and puts what they find into sentences."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from relfc_ros.analysis.diagnosis import lengths, motion
from relfc_ros.analysis.diagnosis.causes import FEWEST, UNITS, Cause, Remedy, unit_of, whose
from relfc_ros.analysis.diagnosis.directions import LEAST_ANGLE, misdirected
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


def diagnose(log: Log) -> list[Cause]:
    """The usual causes of a bad fit that this log shows. Most logs show none."""
    excerpt = Excerpt(log)
    if units := list(lengths.wrong_units(excerpt, log)):  # every other test would trip over them
        return units
    sighted = list(misdirected(excerpt))
    moved = list(motion.misreported(excerpt, trusts_sightings=excerpt.kind != Kind.RANGE and not sighted))
    slanted = list(lengths.heights(excerpt, log))
    causes = [
        *_of_motion(_turns(excerpt, log), log),
        *_frames({_SIGHTINGS: sighted, _VELOCITIES: moved}, excerpt, log),
        *_of_motion(_speeds(moved, log), log),
        *(slanted or lengths.noisy_sensors(excerpt, log)),
        *_starts(excerpt),
        *_unreported(excerpt, log),
    ]
    if np.isfinite(excerpt.true_vectors[:, 0]).sum() >= FEWEST:
        return causes
    # Without truth, each of the two is fitted by way of the other.
    return [cause._replace(spoils=("sensor", "disturbance") * bool(cause.spoils)) for cause in causes]


def _frames(found: dict[str, list[Found]], excerpt: Excerpt, log: Log) -> Iterator[Cause]:
    """A sentence for each mistake, with all the robots that make it, and then those for constant angles."""
    robots: dict[Mistake, set[int]] = defaultdict(set)
    subjects: dict[Mistake, dict[str, None]] = defaultdict(dict)
    for subject, own in found.items():
        for each in (each for each in own if each.mistake is not NONE):
            robots[each.mistake].add(each.robot)
            subjects[each.mistake][subject] = None
    for mistake, culprits in robots.items():
        who, spoils = whose(sorted(culprits), log.scenario.names), _spoiled(list(subjects[mistake]))
        if mistake is not ASTRAY:
            yield Cause(f"{who} {mistake.text}. {mistake.remedy.for_log(log)}", spoils)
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
    yield from _angles(found, log)


def _angles(found: dict[str, list[Found]], log: Log) -> Iterator[Cause]:
    """Constant angles. One in a robot's sightings and velocities alike is its heading's."""
    scenario, names = log.scenario, log.scenario.names
    angles: dict[int, dict[str, float]] = defaultdict(dict)
    for subject, own in found.items():
        for each in (each for each in own if each.angle):
            angles[each.robot][subject] = each.angle
    every = [angle for own in angles.values() for angle in own.values()]
    if len(angles) == len(names) and all(abs(wrap(angle - every[0])) < 2 * LEAST_ANGLE for angle in every):
        subjects = list(dict.fromkeys(subject for own in angles.values() for subject in own))
        yield Cause(
            f"All robots' {' and '.join(subjects)} need turning by the same {_angle(every[0])}. Either the "
            "truth's axes are not the robots', or every heading_offset or sensor.mount lacks that angle.",
            _spoiled(subjects),
        )
        return
    for robot, by_subject in sorted(angles.items()):
        name, (first, *others) = names[robot], by_subject.values()
        is_heading = bool(others) and abs(wrap(first - others[0])) < 2 * LEAST_ANGLE
        for subject, angle in [(" and ".join(by_subject), first)] if is_heading else by_subject.items():
            offset = f"robots.{name}.heading_offset to {wrap(scenario.plan(name).heading_offset + angle):.2f}"
            mount = f"add that to the yaw of robots.{name}.mount.rpy"
            if not scenario.settings.heading.shared:
                remedy = (
                    mount.capitalize() if subject == _SIGHTINGS else "Check which way is forward in its truth"
                )
            elif subject == _SIGHTINGS and scenario.settings.sensor.frame == "body":
                remedy = (
                    f"Its heading is offset, so set {offset}; or if it is the sensor that is turned, {mount}"
                )
            else:
                remedy = f"Its heading is offset: set {offset}, or turn them where they are made"
            text = f"{name}'s {subject} need turning by {_angle(angle)}. {remedy}."
            is_slight = subject == _VELOCITIES and abs(angle) < _SLIGHT
            yield Cause(text, () if is_slight else _spoiled(subject.split(" and ")), not is_slight)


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


def _turns(excerpt: Excerpt, log: Log) -> Iterator[tuple[int, str]]:
    """With a shared heading, a wrong one shows in the sightings and velocities instead."""
    for robot, ratio in () if log.scenario.settings.heading.shared else motion.turn_ratios(excerpt):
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


def _starts(excerpt: Excerpt) -> Iterator[Cause]:
    """Ranges cannot bring a filter back from a wrong start."""
    scenario = excerpt.scenario
    sigma, size = scenario.settings.prior_sigma, scenario.dimension
    if excerpt.kind != Kind.RANGE or not scenario.settings.heading.shared or sigma is None:
        return
    times = np.linspace(0.0, 1.0, 11)
    tracks = [excerpt.true_poses(robot, times)[:, :size] for robot in range(len(scenario.names))]
    true = np.array([own[np.isfinite(own[:, 0]).argmax()] for own in tracks])
    if np.isfinite(true).all():
        gaps = true - scenario.start
        if (worst := np.linalg.norm(gaps - np.median(gaps, axis=0), axis=1).max()) > 4 * sigma:
            places = ", ".join(
                f"{name}: {place.round(2).tolist()}" for name, place in zip(scenario.names, true)
            )
            yield Cause(f"formation.start is up to {worst:.2g} m from the truth. Set it to {{{places}}}.")


def _unreported(excerpt: Excerpt, log: Log) -> Iterator[Cause]:
    if robots := list(motion.unreported(excerpt)):
        remedy = Remedy("Give them in inputs.csv or odometry.csv.", otherwise="Set topics.odometry.")
        who = whose(robots, log.scenario.names)
        yield Cause(
            f"{who} velocities are missing or zero, though the truth moves. {remedy.for_log(log)}",
            is_decisive=False,
        )


def _spoiled(subjects: Sequence[str]) -> tuple[str, ...]:
    return tuple(section for subject in subjects for section in _SPOILED[subject])


def _angle(angle: float) -> str:
    return f"{angle:+.2f} rad ({math.degrees(angle):+.0f}°)"
