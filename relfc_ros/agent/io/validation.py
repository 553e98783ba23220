"""Checks that a neighbour's `control_input` is well formed, before any of it is used."""

import math
from collections.abc import Container, Mapping, Sequence
from functools import lru_cache

import numpy as np

from relfc_ros.agent.broadcast import (
    MAX_BLOBS,
    MAX_SHARED,
    Broadcast,
    LaserReport,
    Report,
    SharedSighting,
    State,
)
from relfc_ros.agent.swarm.notices import MAX_NOTICES, Cause
from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.sensing.sightings import Invalid, Sightings, check_covariances

_MAX_SPEED = 1e6  # m/s
_LAST_STATE = max(State)


def check_broadcast(message: Broadcast, report: Report, dimension: int, sensors: int) -> None:
    """Raise Invalid unless every array has its size and every number makes sense.

    `report` is what the message says of its receiver, who uses none of the others.
    """
    vectors = (message.measured_velocity, message.travelled, report.estimate, report.sighting, report.wind)
    if (
        len(message.velocity) != dimension
        or not {*map(len, vectors)} <= {0, dimension}
        or len(message.wind_command) not in (len(report.wind), dimension)
        or len(message.tag) not in (0, 3 * sensors)
        or len(message.notices) > MAX_NOTICES
        or not {*map(len, (message.centre.position, message.centre.error, message.laser.position))} <= {0, 2}
    ):
        raise Invalid("array of the wrong size")
    if not _has_sound_numbers(message, report):
        raise Invalid("NaN or huge value")
    if not 0 <= message.state <= _LAST_STATE:
        raise Invalid("unknown state")
    for notice in message.notices:
        if not (0 <= notice.size <= 1 if notice.cause == Cause.HELD else abs(notice.size) < 1e12):
            raise Invalid("invalid notice")
    if message.laser.position and not _is_sound(message.laser):
        raise Invalid("invalid laser report")
    fit = message.formation_frame.fit
    if fit and not (0 <= fit.misfit < math.inf and len(fit.rotation) == 3 and math.hypot(*fit.rotation) < 4):
        raise Invalid("invalid frame")


def read_shared(
    shared: Sequence[SharedSighting],
    observer: int,
    rows: Mapping[str, int],
    robots: Container[str],
    dimension: int,
    sensors: int,
) -> list[tuple[float, RawSightings]]:
    """A neighbour's sightings of the robots in `rows`, in batches with their ages. Raises Invalid.

    `observer` and `rows` are the receiving filter's numbers, and `robots` is the whole swarm.
    """
    if len(shared) > MAX_SHARED:
        raise Invalid("oversized array")
    groups: dict[tuple[float, int, int], tuple[list[int], list[float], list[float]]] = {}
    for robot, age, value, covariance, sensor in shared:
        size = len(value)
        if not math.hypot(age, *value) < 1e9:
            raise Invalid("NaN or huge value")
        is_shaped = size in (1, dimension, 2 * dimension) and len(covariance) == size * size
        if not is_shaped or age < 0 or robot not in robots or not 0 <= sensor < sensors:
            raise Invalid("invalid shared sighting")
        if robot in rows:
            targets, values, covariances = groups.setdefault((age, size, sensor), ([], [], []))
            targets.append(rows[robot])
            values += value
            covariances += covariance
    batches = []
    for (age, size, sensor), (targets, values, covariances) in groups.items():
        vectors, matrices = np.array(values).reshape(-1, size), _checked(tuple(covariances), size)
        sightings = Sightings((observer,) * len(targets), tuple(targets), vectors, matrices)
        batches.append((age, from_common_frame(sightings, dimension, sensor)))
    return batches


def _has_sound_numbers(message: Broadcast, report: Report) -> bool:
    """An unknown angle is NaN. All else must be finite."""
    size = math.hypot(
        *message.wind_command,
        *message.travelled,
        *message.tag,
        *message.centre.position,
        *message.centre.error,
        *report.estimate,
        *report.sighting,
        *report.wind,
        report.estimate_variance,
        report.sighting_variance,
        report.sighting_age,
        message.formation_frame.yaw,
    )
    return (
        math.hypot(*message.velocity, *message.measured_velocity) < _MAX_SPEED
        and size < 1e12
        and not (abs(message.heading) > 1e12 or abs(report.yaw) > 1e12)
        and math.isfinite(message.stamp + report.echo_stamp + report.echo_arrival)
        and (report.estimate_variance > 0 or not report.estimate)
        and report.sighting_variance >= 0
        and report.sighting_age >= 0
    )


def _is_sound(report: LaserReport) -> bool:
    count, is_odd = divmod(len(report.blobs), 2)
    is_shaped = len(report.names) == len(report.yaws) <= count <= MAX_BLOBS and not is_odd
    has_angles = not any(abs(yaw) > 1e6 for yaw in report.yaws)
    return (
        is_shaped
        and has_angles
        and report.age >= 0
        and math.hypot(report.age, *report.position, *report.blobs) < 1e9
    )


@lru_cache(maxsize=64)  # most sensors repeat their covariances
def _checked(flat: tuple[float, ...], size: int) -> Array:
    covariances = np.array(flat).reshape(-1, size, size)
    check_covariances(covariances)
    return covariances
