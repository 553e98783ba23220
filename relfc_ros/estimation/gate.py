"""The outlier gate: decides which sightings a filter may use. It does not change the filter's state."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import Linearised, RawSightings

# Rejected sightings of one robot that must agree, in a row, to overrule the estimate.
# Real logs have three misread barcodes in a row.
AGREEING_REJECTIONS = 5

Streaks = Mapping[tuple[int, int], tuple[int, Array]]  # (observer, target) -> length, last residual


class Gate(NamedTuple):
    """A chi-square test on each sighting, with a way out for when the estimate is what is wrong.

    Outliers scatter, while a wrong estimate gives much the same residual each time. So the gate
    remembers streaks of rejections that agree. It is immutable: judging returns the next gate.
    """

    probability: float | None  # the share of good sightings that pass; None passes everything
    trusts_owner: bool = False  # whether the owner's accepted sighting of a robot ends others' streaks
    streaks: Streaks = {}  # noqa: RUF012

    def passing(self, sightings: RawSightings, scores: list[float], size: int) -> "Gate | None":
        """The next gate if all the sightings, of `size` values each, are accepted. Otherwise None."""
        if self.probability and not max(scores) <= threshold(self.probability, size):
            return None
        if not self.streaks:
            return self
        pairs = list(zip(sightings.observers, sightings.targets))
        streaks = self._open_streaks(pairs, [True] * len(pairs))
        return self._replace(streaks={pair: each for pair, each in streaks.items() if pair not in pairs})

    def judge(
        self, sightings: RawSightings, linearised: Linearised, scores: list[float]
    ) -> tuple["Gate", list[bool], list[int]]:
        """Return the next gate, whether each sighting is accepted, and the rows that overrule the estimate.

        `scores` are from `scores_of`. A row that overrules is to be used on a widened covariance.
        """
        size = linearised.residuals.shape[1]
        if gate := self.passing(sightings, scores, size):
            return gate, [True] * len(scores), []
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
            comparable = previous is not None and previous.shape == residual.shape
            length = length + 1 if comparable and ((residual - previous) ** 2).sum() <= allowed else 1
            if length >= AGREEING_REJECTIONS:
                overruling.append(row)
                accepted[row] = True
            else:
                streaks[pair] = (length, residual)
        return self._replace(streaks=streaks), accepted, overruling

    def _open_streaks(self, pairs: list[tuple[int, int]], accepted: list[bool]) -> dict:
        """A copy of the streaks, without those about a robot that the owner's sensor has just confirmed."""
        own = [target for (observer, target), good in zip(pairs, accepted) if good and not observer]
        confirmed = set(own) if self.trusts_owner else set()
        return {
            pair: streak for pair, streak in self.streaks.items() if (pair[1] or pair[0]) not in confirmed
        }


@cache
def threshold(probability: float, size: int) -> float:
    """The score that a share `probability` of good sightings of `size` values stay under."""
    return float(chdtri(size, 1 - probability)) / size


def scores_of(innovations: list[float], blocks: list[float], size: int) -> list[float]:
    """Each sighting's score νᵀ S⁻¹ ν / size, from the flattened innovations ν and their covariances S.

    It is written in closed form, since one call to NumPy would cost more than all of this.
    """
    v, s = iter(innovations), iter(blocks)
    if size == 1:
        return [x * x / a for x, a in zip(v, s)]
    if size == 2:
        return [
            ((d * x - 2.0 * b * y) * x + a * y * y) / (2.0 * (a * d - b * b))
            for x, y, a, b, _, d in zip(v, v, s, s, s, s)
        ]
    result = []
    for x, y, z, a, b, c, _, d, e, _, _, f in zip(v, v, v, *[s] * 9):  # by LDLᵀ
        y, z, d, e, f = y - b / a * x, z - c / a * x, d - b * b / a, e - b * c / a, f - c * c / a
        result.append((x * x / a + y * y / d + (z - e / d * y) ** 2 / (f - e * e / d)) / 3)
    return result
