"""How far a swarm moves without being told to, which its formation error cannot see."""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.settings.schema import Settings

ROBOT_DIAMETER = 0.18  # m: a TurtleBot3 Burger's, which the simulator takes for any robot's
_NOTICEABLE = 0.2  # m of unsteered motion
_TRACKING_ERROR = 0.2  # the share of a steered path by which a swarm may miss its end


class Track(NamedTuple):
    """The swarm as a whole at T moments of one run."""

    times: Array  # (T,), in s
    offsets: Array  # (T, D): its centre, less the motion that was commanded, in m
    steered: Array  # (T,): the length of the commanded path so far, in m
    formation_errors: Array  # (T,), in m


def drift(track: Track) -> float:
    """The speed of the centre beyond what was commanded, over the last half of the run, in m/min."""
    _, distance, duration = _last_half(track)
    return 60 * distance / duration if duration else math.nan


def run_warnings(
    settings: Settings, track: Track, closest: float, is_obstructed: bool = False
) -> dict[str, str]:
    """Sentences, by kind, on a swarm that wandered or whose robots came too close. `closest` is in m.

    A swarm that `is_obstructed` came up against an obstacle in the last half of the run.
    """
    warnings = {}
    middle, distance, duration = _last_half(track)
    disturbance = settings.disturbance
    independent = 1 if disturbance.correlation_length else len(settings.formation.names)
    by_chance = 3 * disturbance.sigma * math.sqrt(duration / independent)
    steered = track.steered[-1] - track.steered[middle]
    # Forming up moves the centre too.
    was_forming = track.formation_errors[middle] - track.formation_errors[-1] > distance / 2
    if distance > _NOTICEABLE + by_chance + _TRACKING_ERROR * steered and not was_forming:
        how = "came {:.2f} m off the steered path" if steered else "moved {:.2f} m that nobody commanded"
        motion = f"in the last {duration:.3g} s its centre {how.format(distance)}."
        if is_obstructed:
            warnings["obstructed"] = f"The swarm gave way to obstacles: {motion}"
        elif disturbance.wind:
            warnings["wind"] = (
                f"The wind that all robots share cannot be sensed, and carries the swarm: {motion}"
            )
        else:
            warnings["wandered"] = f"The swarm wandered: {motion}"
    safe = settings.control.safe_distance
    if closest < min(ROBOT_DIAMETER, safe or math.inf):
        remedy = "Raise" if safe else "Set"
        warnings["touched"] = (
            f"Robots touched: two were {closest:.2f} m apart. {remedy} control.safe_distance."
        )
    elif safe and closest < safe:
        warnings["too close"] = (
            f"Two robots came within {closest:.3f} m, under the safe distance of {safe:g} m."
        )
    return warnings


def _last_half(track: Track) -> tuple[int, float, float]:
    """The index at which the last half begins, and the unsteered distance and the time from there on."""
    times = track.times
    middle = int(np.searchsorted(times, (times[0] + times[-1]) / 2 - 1e-6))
    distance = float(np.linalg.norm(track.offsets[-1] - track.offsets[middle]))
    return middle, distance, float(times[-1] - times[middle])
