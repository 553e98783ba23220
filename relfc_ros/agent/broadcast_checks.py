"""Checks that a neighbour's `control_input` is well formed, before any of it is used."""

import math
from itertools import filterfalse
from operator import attrgetter

import numpy as np

from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.sensing.sightings import Invalid

MAX_FAILED_CHECKS = 8  # in one message
_MAX_SPEED = 1e6  # m/s
_LAST_STATE = max(State)
_size_of = attrgetter("size")
_arrays_of = attrgetter(
    *("velocity", "measured_velocity", "echoes", "frame", "travelled", "tag", "yaws", "failed_checks"),
    *("estimates", "estimate_variances", "winds", "wind_command"),
    *("last_sightings", "sighting_variances", "sighting_ages"),
)


class BroadcastChecker:
    """Checks the messages of one sender, which has this many `neighbours`."""

    def __init__(self, neighbours: int) -> None:
        self._neighbours = neighbours
        self._good_lengths: list[int] = []  # of the last message's arrays, which seldom change

    def check(self, message: Broadcast, dimension: int) -> None:
        """Raise Invalid unless every array has the right size, and every number makes sense."""
        lengths = [*map(len, _arrays_of(message))]
        if lengths != self._good_lengths:
            if not _has_sizes(message, self._neighbours, dimension):
                raise Invalid("array of the wrong size")
            self._good_lengths = lengths
        if not _has_sound_numbers(message):
            raise Invalid("NaN or huge value")
        if not 0 <= message.state <= _LAST_STATE:
            raise Invalid("unknown state")
        if not 0 <= message.held_pace <= 1:
            raise Invalid("invalid steering")
        if message.frame and not _is_frame(message.frame, dimension):
            raise Invalid("invalid frame")


def _has_sizes(message: Broadcast, count: int, dimension: int) -> bool:
    """Whether the arrays suit `count` neighbours. Each one that is tested here must be in `_arrays_of`."""
    estimates = (len(message.estimates), len(message.estimate_variances))
    sightings = (len(message.last_sightings), len(message.sighting_variances), len(message.sighting_ages))
    return (
        len(message.velocity) == dimension
        and len(message.measured_velocity) in (0, dimension)
        and len(message.echoes) == 2 * count
        and len(message.frame) in (0, 1 + dimension**2)
        and len(message.travelled) in (0, dimension)
        and len(message.tag) in (0, dimension, 3)
        and len(message.yaws) in (0, count)
        and len(message.failed_checks) <= MAX_FAILED_CHECKS
        and estimates in ((0, 0), (count * dimension, count))
        and (len(message.winds), len(message.wind_command)) in ((0, 0), (count * dimension, dimension))
        and sightings in ((0, 0, 0), (count * dimension, count, count))
    )


def _has_sound_numbers(message: Broadcast) -> bool:
    """An unknown angle is NaN, and an unknown variance or age is infinite. All else must be finite."""
    speed = math.hypot(*message.velocity, *message.measured_velocity)
    size = math.hypot(
        *message.estimates,
        *message.last_sightings,
        *message.travelled,
        *message.tag,
        *message.winds,
        *message.wind_command,
        *filterfalse(math.isnan, (message.heading, *message.yaws)),
        *map(_size_of, message.failed_checks),
        message.formation_frame.yaw,
    )
    variances, spreads = message.estimate_variances, (*message.sighting_variances, *message.sighting_ages)
    return (
        speed < _MAX_SPEED
        and size < 1e12
        and math.isfinite(sum(message.echoes, message.stamp))
        and (not variances or min(variances) > 0.0)
        and (not spreads or min(spreads) >= 0.0)
        and not math.isnan(sum(variances) + sum(spreads))  # which `min` can miss
    )


def _is_frame(frame: list[float], dimension: int) -> bool:
    """Whether it is a misfit and then an orthogonal matrix."""
    matrix = np.clip(np.reshape(frame[1:], (dimension, dimension)), -2, 2)
    return 0 <= frame[0] < math.inf and abs(matrix @ matrix.T - np.eye(dimension)).max() < 1e-6
