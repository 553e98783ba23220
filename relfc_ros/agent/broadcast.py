"""What a robot tells its neighbours. ControlInput.msg describes each field."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.checks.failures import FailedCheck
from relfc_ros.sensing.sightings import Invalid, Sightings, check_covariances

MAX_SHARED = 256  # sightings in one message


class State(IntEnum):
    """What a robot is doing, or why it stands. docs/faults.md describes each."""

    WAITING = 0
    DISARMED = 1
    STOPPED = 2
    BLIND = 3
    UNCERTAIN = 4
    FAULT = 5
    SHUTDOWN = 6
    JOINING = 7
    PAUSED = 8  # from here on, a robot counts as part of the formation
    DEGRADED = 9
    ACTIVE = 10


#: The states of a robot that needs arming before it can move.
UNARMED = frozenset({State.DISARMED, State.STOPPED, State.FAULT, State.SHUTDOWN})


class FrameClaim(NamedTuple):
    """How the formation's axes lie by one robot's account. FormationFrame.msg describes the fields."""

    root: int = 0
    yaw: float = 0.0
    is_settled: bool = False
    support: int = 0


class Broadcast(NamedTuple):
    """One `control_input` message."""

    stamp: float
    sequence: int
    boot_id: int
    fingerprint: int
    state: int
    velocity: list[float]
    measured_velocity: list[float]
    echoes: list[float]
    sightings: list[float]
    steering: list[float]
    alarm: int
    frame: list[float]
    estimates: Sequence[float] = ()
    estimate_variances: Sequence[float] = ()
    last_sightings: Sequence[float] = ()
    sighting_variances: Sequence[float] = ()
    sighting_ages: Sequence[float] = ()
    travelled: Sequence[float] = ()
    reshaping: int = 0
    failed_checks: Sequence[FailedCheck] = ()
    tag: Sequence[float] = ()
    yaws: Sequence[float] = ()
    formation_frame: FrameClaim = FrameClaim()
    heading: float = math.nan
    fresh_starts: int = 0
    winds: Sequence[float] = ()
    wind_command: Sequence[float] = ()
    held_robot: str = ""
    held_pace: float = 0.0
    held_hops: int = 0


def pack_sightings(batches: Sequence[tuple[float, Sightings]], now: float) -> list[float]:
    """Pack a robot's own sightings, each batch with its time, into the `sightings` field."""
    rows = []
    for time, (_, targets, values, covariances) in batches:
        size = values.shape[1]
        flat = covariances.reshape(len(targets), -1).tolist()
        for target, value, covariance in zip(targets, values.tolist(), flat):
            rows.append([now - time, target - 1.0, float(size), *value, *covariance])
    return [number for row in rows[-MAX_SHARED:] for number in row]


def unpack_sightings(
    packed: list[float], numbering: Sequence[int], dimension: int
) -> Iterator[tuple[float, Sightings]]:
    """Yield each batch's age and sightings, as the receiver's `numbering` has them. Raises Invalid."""
    if len(packed) > MAX_SHARED * (3 + dimension + dimension**2):
        raise Invalid("oversized array")
    if not sum(map(abs, packed)) < 1e9:
        raise Invalid("NaN or huge value")
    groups: dict[tuple[float, int], tuple[list[int], list[float], list[float]]] = {}
    start = 0
    while start < len(packed):
        age, index, size = [*packed[start : start + 3], 0, 0][:3]
        middle, end = start + 3 + int(size), start + 3 + int(size + size * size)
        is_whole = size in (1, dimension) and end <= len(packed)
        if not is_whole or age < 0 or index % 1 or not 0 <= index < len(numbering) - 1:
            raise Invalid("invalid shared sighting")
        if (target := numbering[int(index) + 1]) >= 0:
            targets, values, covariances = groups.setdefault((age, int(size)), ([], [], []))
            targets.append(target)
            values += packed[start + 3 : middle]
            covariances += packed[middle:end]
        start = end
    for (age, size), (targets, values, covariances) in groups.items():
        observers = (numbering[0],) * len(targets)
        vectors = np.array(values).reshape(-1, size)
        yield age, Sightings(observers, tuple(targets), vectors, _checked(tuple(covariances), size))


@lru_cache(maxsize=64)  # most sensors repeat their covariances
def _checked(flat: tuple[float, ...], size: int) -> np.ndarray:
    covariances = np.array(flat).reshape(-1, size, size)
    check_covariances(covariances)
    return covariances
