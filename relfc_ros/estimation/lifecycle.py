"""The life of a track, which is all that a filter knows of one robot.

    lost        nothing is known. A first sighting, or an initialiser, places it
    tentative   it rests on so little that further sightings may yet contradict it, so it is not given out
    confirmed   until the gate finds that it is lost again

`Tracks` is the part that is rerun with the filter when data comes late. `Confirmations` is the part that
follows from the verdicts alone, and so serves a user's estimator too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

# For how long a track is tentative, in s.
_NEW_POSITION = 1.0  # unless a second sighting comes sooner
_NEW_YAW = 0.25
_AFTER_A_MOVE = 2.0  # since the robot may still be in someone's hands


class Loss(NamedTuple):
    """Robots that must be found afresh."""

    robots: Array  # an (M + 1,) mask
    was_moved: bool = False  # they were tracked well, and have been moved or turned
    was_wrong: bool = False  # their estimates have been wrong for a while


class Tracks(NamedTuple):
    """The stage of each of robots 0..M. It is immutable."""

    is_placed: Array  # whether its ranges can be linearised. Always so with a shared heading.
    has_yaw: Array  # whether its yaw is locked
    waits: Array  # s for which that yaw is still tentative
    starts_unplaced: bool

    @staticmethod
    def new(robots: int, starts_unplaced: bool, knows_yaws: bool = False) -> "Tracks":
        is_owner = np.arange(robots) == 0
        return Tracks(
            is_owner | (not starts_unplaced), is_owner | knows_yaws, np.zeros(robots), starts_unplaced
        )

    @property
    def has_confirmed_yaw(self) -> Array:
        return self.has_yaw & (self.waits <= 0)

    def between_placed(self, observers: Sequence[int], targets: Sequence[int]) -> list[int]:
        """The rows of the sightings whose ends are both placed."""
        if not self.starts_unplaced:
            return list(range(len(targets)))
        return np.flatnonzero(self.is_placed[list(observers)] & self.is_placed[list(targets)]).tolist()

    def after(self, duration: float) -> "Tracks":
        return Tracks(self.is_placed, self.has_yaw, self.waits - duration, self.starts_unplaced)

    def with_yaw(self, robot: int) -> "Tracks":
        is_new = np.arange(len(self.waits)) == robot
        return self._replace(has_yaw=self.has_yaw | is_new, waits=self._waiting(is_new, _NEW_YAW))

    def with_placed(self, robots: Array) -> "Tracks":
        return self._replace(is_placed=self.is_placed | robots)

    def loss_of(self, robot: int) -> Loss:
        """All is relative to the filter's owner, so if that one is lost, then all the others are."""
        numbers = np.arange(len(self.waits))
        return Loss(numbers == robot if robot else numbers > 0)

    def without(self, loss: Loss) -> "Tracks":
        return self._replace(
            is_placed=self.is_placed & ~(loss.robots & self.starts_unplaced),
            has_yaw=self.has_yaw & ~loss.robots,
            waits=self._waiting(loss.robots, _AFTER_A_MOVE * loss.was_moved),
        )

    def _waiting(self, robots: Array, wait: float) -> Array:
        return np.where(robots, np.maximum(self.waits, wait), self.waits)


class Confirmations:
    """When accepted sightings last bore out each of robots 1..M. The lists are indexed from 0."""

    def __init__(self, others: int, is_gated: bool) -> None:
        self._is_gated = is_gated
        self._first_sighted: dict[int, float] = {}  # of those that only one sighting has placed so far
        self.sighted = [-math.inf] * others  # by the owner's own sensors
        self.confirmed = [-math.inf] * others  # tied to the owner, directly or through other robots

    def note(self, time: float, observer: int, target: int) -> None:
        """Take an accepted sighting. It confirms each end as recently as the other end is confirmed."""
        confirmed = self.confirmed
        if observer and target:
            latest = min(time, max(confirmed[observer - 1], confirmed[target - 1]))
            for row in (observer - 1, target - 1):
                confirmed[row] = max(confirmed[row], latest)
            return
        if time > confirmed[row := (observer or target) - 1]:
            confirmed[row] = time
        if not observer and time > self.sighted[row]:
            if self.sighted[row] == -math.inf and self._is_gated:
                self._first_sighted[row] = time
            elif self._first_sighted:
                self._first_sighted.pop(row, None)
            self.sighted[row] = time

    def tentative(self, now: float) -> list[int]:
        """The rows of those placed by one recent sighting, which the gate had nothing to check against."""
        return [row for row, time in self._first_sighted.items() if now - time < _NEW_POSITION]
