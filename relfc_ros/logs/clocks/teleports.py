"""Finds the resets at which a simulator also moved its robots, so that the filters must begin afresh."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from typing import NamedTuple

from relfc_ros.logs.events import Event, Located, Log, Reset, Sensed, Truth, Turned
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.sightings import Kind

_LOOK_AHEAD = 2.0  # s after a reset
_SPEED, _TURN_RATE = 1.0, 3.0  # m/s and rad/s that still pass for driving
_SLACK = 0.05  # m or rad
_SIGMAS = 6.0  # of one sighting, by which two may differ

_Subject = tuple[type, int, str]  # the kind of event, the robot, and any robot that it sighted


class _Glimpse(NamedTuple):
    """What one event shows of where a robot is: lengths in m, and an angle in rad or NaN."""

    time: float
    lengths: Sequence[float]
    angle: float


def with_teleports(log: Log, events: Iterable[Event], resets: Sequence[float]) -> Iterator[Event]:
    """Yield the sorted events, with a `Reset` at each of the times `resets` unless no robot jumped there."""
    noise = _SIGMAS * max(
        sensor.sigma if sensor.kind == "position" else max(sensor.range_sigma, sensor.bearing_sigma)
        for sensor in log.scenario.settings.all_sensors
    )
    latest: dict[_Subject, _Glimpse] = {}
    for number, run in groupby(events, lambda event: bisect_right(resets, event.time)):
        opening, rest = [], iter(run)
        for event in rest:
            opening.append(event)
            if event.time > opening[0].time + _LOOK_AHEAD:
                break
        first = dict(glimpse for event in reversed(opening) for glimpse in _glimpses(event))
        if latest and _has_jumped(latest, first, noise):
            log.note("Where a reset moved the robots, the filters begin afresh. Fits use the longest run.")
            yield Reset(resets[number - 1])
        latest = {}
        for event in chain(opening, rest):
            latest.update(_glimpses(event))
            yield event


def between_teleports(events: Iterable[Event]) -> Iterator[Iterator[Event]]:
    """Cut the events before each `Reset`. Each part must be read before the next."""
    count = 0

    def resets_so_far(event: Event) -> int:
        nonlocal count
        count += isinstance(event, Reset)
        return count

    return (part for _, part in groupby(events, resets_so_far))


def _glimpses(event: Event) -> Iterator[tuple[_Subject, _Glimpse]]:
    if isinstance(event, Located):
        yield (Truth, event.robot, ""), _Glimpse(event.time, event.position, event.yaw)
    elif isinstance(event, Truth):
        for robot, position in enumerate(event.positions.tolist()):
            yaw = math.nan if event.yaws is None else event.yaws[robot]
            yield (Truth, robot, ""), _Glimpse(event.time, position, yaw)
    elif isinstance(event, Turned):
        yield (Turned, event.robot, ""), _Glimpse(event.time, (), event.rpy[2])
    elif isinstance(event, Sensed):
        readings = event.measurement
        numbers = iter(readings.values.ravel().tolist())  # which are not checked yet, and may be too few
        for name, kind, *values in zip(readings.neighbours, readings.kinds, numbers, numbers, numbers):
            shown = (values, math.nan) if kind == Kind.POSITION else (values[:1], values[1])
            yield (Sensed, event.robot, f"{name} {readings.sensor} {kind}"), _Glimpse(event.time, *shown)


def _has_jumped(before: dict[_Subject, _Glimpse], after: dict[_Subject, _Glimpse], noise: float) -> bool:
    """Whether anything changed faster than robots drive, or nothing shows that they stayed.

    Sightings, which may differ by `noise`, count only if there is no truth.
    """
    shared = before.keys() & after.keys()
    kinds = {kind for kind, _, _ in shared}
    for subject in shared:
        if subject[0] is Sensed and Truth in kinds:
            continue
        old, new = before[subject], after[subject]
        elapsed, slack = new.time - old.time, _SLACK + noise * (subject[0] is Sensed)
        moved = math.hypot(*(a - b for a, b in zip(old.lengths, new.lengths)))
        turned = abs(wrap(new.angle - old.angle)) if math.isfinite(new.angle - old.angle) else 0.0
        if moved > slack + _SPEED * elapsed or turned > slack + _TURN_RATE * elapsed:
            return True
    return not kinds & {Truth, Sensed}
