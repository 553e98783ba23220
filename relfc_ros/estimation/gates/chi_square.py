"""The gate for robots that share a heading."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.gates.base import Gate, Ruling, threshold
from relfc_ros.estimation.models.base import Linearised, RawSightings

# Rejected sightings of one robot that must agree, in a row, to overrule the estimate.
# Real logs have three misread barcodes in a row.
AGREEING_REJECTIONS = 5

Streaks = Mapping[tuple[int, int], tuple[int, Array]]  # (observer, target) -> length, last residual


@dataclass(frozen=True)
class ChiSquareGate(Gate):
    """A chi-square test on each sighting, with a way out for when the estimate is what is wrong.

    Outliers scatter, while a wrong estimate gives much the same residual each time. So the gate
    remembers streaks of rejections that agree.
    """

    probability: float | None  # the share of good sightings that pass; None passes everything
    trusts_owner: bool = False  # whether the owner's accepted sighting of a robot ends others' streaks
    streaks: Streaks = field(default_factory=dict)

    def passing(self, sightings: RawSightings, scores: list[float], size: int) -> Gate | None:
        if self.probability and not max(scores) <= threshold(self.probability, size):
            return None
        if not self.streaks:
            return self
        pairs = list(zip(sightings.observers, sightings.targets))
        streaks = self._open_streaks(pairs, [True] * len(pairs))
        return replace(self, streaks={pair: each for pair, each in streaks.items() if pair not in pairs})

    def judge(
        self, sightings: RawSightings, linearised: Linearised, scores: list[float]
    ) -> tuple[Gate, Ruling]:
        size = linearised.residuals.shape[1]
        if gate := self.passing(sightings, scores, size):
            return gate, Ruling([True] * len(scores))
        bound = threshold(self.probability, size)
        accepted = [score <= bound for score in scores]
        pairs = list(zip(sightings.observers, sightings.targets))
        streaks, overruling = self._open_streaks(pairs, accepted), []
        for row, pair in enumerate(pairs):
            length, previous = streaks.pop(pair, (0, None))
            if accepted[row]:
                continue
            residual = linearised.residuals[row]
            allowed = 2 * bound * np.trace(linearised.noise[row]) + residual @ residual / 9
            agrees = previous is not None and ((residual - previous) ** 2).sum() <= allowed
            length = length + 1 if agrees else 1
            if length >= AGREEING_REJECTIONS:
                overruling.append(row)
                accepted[row] = True
            else:
                streaks[pair] = (length, residual)
        return replace(self, streaks=streaks), Ruling(accepted, None, overruling)

    def _open_streaks(self, pairs: list[tuple[int, int]], accepted: list[bool]) -> dict:
        """A copy of the streaks, without those about a robot that the owner's sensor has just confirmed."""
        own = [target for (observer, target), good in zip(pairs, accepted) if good and not observer]
        confirmed = set(own) if self.trusts_owner else set()
        return {
            pair: streak for pair, streak in self.streaks.items() if (pair[1] or pair[0]) not in confirmed
        }
