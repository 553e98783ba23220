"""Runs the tests on a log. Faults that would mislead the other tests are looked for first."""

from collections.abc import Iterator

import numpy as np

from relfc_ros.analysis.diagnosis import lengths, motion, stuck
from relfc_ros.analysis.diagnosis.causes import EVERYTHING, Cause, Remedy, about_sensor, whose
from relfc_ros.analysis.diagnosis.directions import misdirected
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.diagnosis.wording import described
from relfc_ros.logs.events import Log
from relfc_ros.sensing.sightings import Kind

#: How the truth's axes may differ from ROS's: the order and the signs that mend them, and that in words.
_OTHER_AXES = (
    ((0, 1, 2), (1, -1, 1), "Negate its y."),
    ((0, 1, 2), (-1, 1, 1), "Negate its x."),
    ((1, 0, 2), (1, 1, 1), "Swap its x and y."),
    ((0, 1, 2), (1, 1, -1), "Negate its z."),
    ((0, 1, 2), (1, -1, -1), "Negate its y and z."),
    ((1, 0, 2), (1, 1, -1), "Swap its x and y, and negate its z."),
    ((0, 2, 1), (1, -1, 1), "It has y up: give its z, negated, as y, and its y as z."),
)


def diagnose(log: Log, *excerpts: Excerpt) -> list[Cause]:
    """The usual causes of a bad fit that this log's excerpts show, one for each sensor. Most show none."""
    found: dict[str, Cause] = {}
    for excerpt in excerpts:
        name = log.scenario.settings.sensor_names[excerpt.number]
        for cause in _of_sensor(log, excerpt) if len(excerpt.times) and excerpt.kind != Kind.BEARING else ():
            found.setdefault(cause.text, cause._replace(text=about_sensor(cause.text, name)))
    return list(found.values())


def _of_sensor(log: Log, excerpt: Excerpt) -> list[Cause]:
    gross = [*lengths.wrong_units(excerpt, log)] or [
        *stuck.stuck_sensors(excerpt),
        *stuck.stuck_truths(excerpt),
    ]
    if gross:
        return gross
    sighted = list(misdirected(excerpt))
    moved = list(motion.misreported(excerpt, trusts_sightings=excerpt.kind != Kind.RANGE and not sighted))
    if sighted and moved and (of_truth := next(_true_axes(excerpt), None)):
        return [of_truth]
    # With a shared heading, wrong turns show in the sightings and velocities.
    turns = () if log.scenario.settings.heading.shared else motion.turn_ratios(excerpt)
    causes = [
        *described(sighted, moved, turns, excerpt, log),
        *([*lengths.heights(excerpt, log)] or lengths.noisy_sensors(excerpt, log)),
        *_starts(excerpt),
        *_unreported(excerpt, log),
    ]
    if excerpt.has_truth:
        return causes
    # Without truth, each of the two is fitted by way of the other.
    return [cause._replace(spoils=EVERYTHING * bool(cause.spoils)) for cause in causes]


def _true_axes(excerpt: Excerpt) -> Iterator[Cause]:
    """Find other axes for the truth, with which both the sightings and the velocities fit it."""
    if not excerpt.scenario.settings.heading.shared:
        return
    for order, signs, remedy in _OTHER_AXES:
        other = excerpt.with_true_axes(order, signs)
        if other.has_truth and not (any(misdirected(other)) or any(motion.misreported(other, True))):
            text = "The sightings and the velocities agree, and the truth has other axes than theirs."
            yield Cause(f"{text} {remedy}", EVERYTHING)


def _starts(excerpt: Excerpt) -> Iterator[Cause]:
    """Find a `formation.start` that is far from the truth. With ranges alone, a filter never recovers."""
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
