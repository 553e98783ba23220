"""Sets aside a pair's ranges while they read long, as when a person stands between the two radios."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from relfc_ros.arrays import Array
from relfc_ros.estimation.gates.base import Gate, Ruling
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.state import State

# In sigmas: what a range may be too long without counting, and the most that one range counts.
_ALLOWED, _MOST = 1.0, 3.0
_LONG, _SUREST = 6.0, 10.0  # the sum from which a pair reads long, and its cap
_LONGEST = 45.0  # s, after which an error is not one that passes

Pair = tuple[int, int]


@dataclass(frozen=True)
class DetourGate(Gate):
    """Adds to the `inner` gate a cumulative sum of by how much each pair's ranges are too long.

    Each such range could pass alone, but hundreds of them would bend the shape and be learned as a bias.
    If most of a robot's ranges read long, it is the estimate that is wrong, and the inner gate decides.
    """

    inner: Gate
    sums: Mapping[Pair, float] = field(default_factory=dict)
    ages: Mapping[Pair, float] = field(default_factory=dict)  # of the pairs that read long, in s

    def judge(
        self, sightings: RawSightings, linearised: Linearised, scores: list[float]
    ) -> tuple[Gate, Ruling]:
        inner, ruling = self.inner.judge(sightings, linearised, scores)
        pairs = [(min(ends), max(ends)) for ends in zip(sightings.observers, sightings.targets)]
        sums = dict(self.sums)
        for pair, residual, score in zip(pairs, linearised.residuals[:, 0].tolist(), scores):
            excess = math.copysign(min(math.sqrt(score), _MOST), residual) - _ALLOWED
            sums[pair] = min(max(sums.get(pair, 0.0) + excess, 0.0), _SUREST)
        gate = DetourGate(
            inner, sums, {pair: self.ages.get(pair, 0.0) for pair in sums if sums[pair] > _LONG}
        )
        if not (blocked := gate._blocked()):
            return gate, ruling
        accepted = [is_accepted and pair not in blocked for is_accepted, pair in zip(ruling.accepted, pairs)]
        return gate, Ruling(accepted, ruling.dampings, [row for row in ruling.overruling if accepted[row]])

    def after(self, duration: float) -> Gate:
        return (
            replace(self, ages={pair: age + duration for pair, age in self.ages.items()})
            if self.ages
            else self
        )

    def loss(self, state: State, tracks: Tracks) -> Loss | None:
        return self.inner.loss(state, tracks)

    def without(self, robots: Array) -> Gate:
        sums, ages = (
            {pair: value for pair, value in each.items() if not robots[list(pair)].any()}
            for each in (self.sums, self.ages)
        )
        return DetourGate(self.inner.without(robots), sums, ages)

    def _blocked(self) -> set[Pair]:
        if not self.ages:
            return set()
        ranged, long = (
            Counter(robot for pair in pairs for robot in pair) for pairs in (self.sums, self.ages)
        )
        misplaced = {robot for robot, count in long.items() if count > max(1, ranged[robot] / 2)}
        return {pair for pair, age in self.ages.items() if age < _LONGEST and misplaced.isdisjoint(pair)}
