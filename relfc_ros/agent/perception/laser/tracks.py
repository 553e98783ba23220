"""Follows blobs from one sweep to the next, and fits their paths to robots' odometry."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.trail import Trail

_LENGTH = 25  # places that a track keeps
_SHORTEST_STEP = 0.15  # s between two of them, so that a fast laser's tracks last as long
_FEWEST, _LEAST_SPREAD = 10, 0.05  # places for a fit, and their RMS distance from their mean, in m
_LEAST_TURN = 0.25  # rad. A smaller one can fit robots that have only driven on.


@dataclass(eq=False)
class Track:
    """One blob over time. Places are complex numbers in the odometry frame."""

    born: float
    time: float  # this and the next two are of its last blob
    place: complex
    rays: int
    trail: Trail = field(default_factory=lambda: Trail(_LENGTH))

    def add(self, time: float, place: complex, rays: int) -> None:
        self.time, self.place, self.rays = time, place, rays
        if not len(self.trail) or time - self.trail.times[-1] > _SHORTEST_STEP:
            self.trail.add(time, place)

    @property
    def has_moved(self) -> bool:
        """Whether it may have, enough for a fit."""
        places = self.trail.places
        return len(places) >= _FEWEST and abs(places - places[0]).max() > 1.5 * _LEAST_SPREAD


class Fit(NamedTuple):
    """How well a track is a robot's path, turned and shifted."""

    error: float = math.inf  # RMS, in m
    turn: complex = 1  # from the robot's axes to ours
    is_telling: bool = False  # whether the robot has moved enough for a good fit to mean something


def fit(track: Track, path: Trail) -> Fit:
    """Over the time that both cover."""
    is_covered = (track.trail.times >= path.times[0]) & (track.trail.times <= path.times[-1])
    if np.count_nonzero(is_covered) < _FEWEST:
        return Fit()
    seen, driven = track.trail.places[is_covered], path.at(track.trail.times[is_covered])
    seen, driven = seen - seen.mean(), driven - driven.mean()
    turn = np.exp(1j * np.angle(seen @ driven.conj()))
    return Fit(_rms(seen - turn * driven), turn, _rms(driven) > _LEAST_SPREAD)


def pairs(distances: Array, gates: Array) -> list[tuple[int, int]]:
    """The (track, blob) that are each other's nearest, where the track has no second blob in its gate."""
    if not distances.size:
        return []
    is_inside, blobs = distances < gates, distances.argmin(axis=1)
    tracks = np.arange(len(blobs))
    is_paired = (
        is_inside[tracks, blobs] & (is_inside.sum(axis=1) == 1) & (distances.argmin(axis=0)[blobs] == tracks)
    )
    return list(zip(tracks[is_paired].tolist(), blobs[is_paired].tolist()))


def seem_turned(before: Array, after: Array, gate: float) -> bool:
    """Whether a turn lays far more of a laser's earlier sights on its later ones than no turn does."""
    rows, columns = np.nonzero(abs(abs(before)[:, None] - abs(after)) < gate)
    angles = np.angle(after[columns] / before[rows])
    turns = np.exp(1j * np.append(0.0, angles[abs(angles) > _LEAST_TURN]))
    counts = (abs(np.outer(turns, before)[..., None] - after) < gate).any(axis=2).sum(axis=1)
    return bool(counts.max() >= 1.5 * max(counts[0], 1))


def _rms(offsets: Array) -> float:
    return math.sqrt((offsets @ offsets.conj()).real / len(offsets))
