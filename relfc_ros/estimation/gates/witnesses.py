"""The gate for robots that share no heading, and see each other's directions.

It tells a robot that has been moved or turned from a run of outliers, and asks third robots which one it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.gates.base import Gate, Ruling, damped
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.state import State

IN_A_ROW = 8  # rejected sightings of one robot by another, after which one of the two is in the wrong place
_OUTWEIGHS = 4  # accepted sightings that one rejection outweighs, for a robot that has only just been placed
_HOPELESS = 3 * IN_A_ROW


class Streak(NamedTuple):
    """One observer's rejected sightings of one target, and what was accepted meanwhile."""

    length: int = 0
    is_observer_right: bool = False  # it saw a third robot where that was expected
    is_target_right: bool = False  # it saw a third robot so, or was seen by one


Streaks = Mapping[tuple[int, int], Streak]  # by observer and target


@dataclass(frozen=True)
class WitnessGate(Gate):
    """Damps sightings that fit badly, and counts a robot as lost if they keep being rejected."""

    probability: float | None
    seen: Sequence[int]  # this and `seeing` are as `misplaced` takes them
    seeing: Sequence[int]
    streaks: Streaks = field(default_factory=dict)

    def judge(
        self, sightings: RawSightings, linearised: Linearised, scores: list[float]
    ) -> tuple[Gate, Ruling]:
        ruling = damped(self.probability, scores, linearised.residuals.shape[1])
        if not linearised.is_sharp and all(ruling.accepted):  # a vague one that passes proves nothing
            return self, ruling
        pairs = list(zip(sightings.observers, sightings.targets))
        seen, seeing = list(self.seen), list(self.seeing)
        for observer, target in compress(pairs, ruling.accepted):
            seeing[observer] += 1
            seen[observer] += 1
            seen[target] += 1
        return WitnessGate(
            self.probability, seen, seeing, after(self.streaks, pairs, ruling.accepted)
        ), ruling

    def loss(self, state: State, tracks: Tracks) -> Loss | None:
        if self.streaks and (robot := misplaced(self.streaks, self.seen, self.seeing)) is not None:
            return tracks.loss_of(robot)
        if (robot := culprit(self.streaks)) is not None:
            return tracks.loss_of(robot)._replace(was_moved=True)
        return None

    def without(self, robots: Array) -> Gate:
        streaks = {pair: streak for pair, streak in self.streaks.items() if not robots[list(pair)].any()}
        seen, seeing = (np.array([self.seen, self.seeing]) * ~robots).tolist()
        return WitnessGate(self.probability, seen, seeing, streaks)


def after(streaks: Streaks, pairs: Sequence[tuple[int, int]], accepted: Sequence[bool]) -> Streaks:
    """The streaks after a batch of sightings, each of which is an observer and a target."""
    if not streaks and all(accepted):
        return streaks
    updated = dict(streaks)
    for pair, is_good in zip(pairs, accepted):
        streak = updated.pop(pair, Streak())
        if not is_good:
            updated[pair] = streak._replace(length=streak.length + 1)
    good = [pair for pair, is_good in zip(pairs, accepted) if is_good]
    return {
        (observer, target): Streak(
            streak.length,
            streak.is_observer_right or any(pair[0] == observer for pair in good),
            streak.is_target_right or any(target in pair and observer not in pair for pair in good),
        )
        for (observer, target), streak in updated.items()
    }


def misplaced(streaks: Streaks, seen: Sequence[int], seeing: Sequence[int]) -> int | None:
    """A robot that was only just placed, and seemingly by an outlier, if there is any.

    For each robot since it was placed, `seen` counts the accepted sightings of it or by it, and `seeing`
    those by it. The filter's owner is never the one.
    """
    for (observer, target), streak in streaks.items():
        ends = [(seeing[observer], observer), (seen[target], target)]
        support, robot = min(end for end in ends if end[1])
        if 2 <= streak.length < IN_A_ROW and support < _OUTWEIGHS * (streak.length - 1):
            return robot
    return None


def culprit(streaks: Streaks) -> int | None:
    """The robot that must be found afresh, if any. If it is the filter's owner, 0, then all must."""
    for (observer, target), (length, is_observer_right, is_target_right) in streaks.items():
        if length < IN_A_ROW:
            continue
        if is_observer_right != is_target_right:
            return target if is_observer_right else observer
        if not is_observer_right:  # no third robot can tell, and it costs least to doubt another
            return target or observer
        if length >= _HOPELESS:  # two groups, each of which agrees within itself
            return 0
    return None
