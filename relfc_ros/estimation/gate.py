"""The chi-square gate, and its way out when it is the estimate that is wrong."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import chdtri

from relfc_ros.arrays import Array
from relfc_ros.sensing.sightings import Sightings

# Rejected sightings of one robot that must agree, in a row, to overrule the estimate.
# Real logs have three misread barcodes in a row.
AGREEING_REJECTIONS = 5

Streaks = Mapping[tuple[int, int], tuple[int, Array]]  # (observer, target) -> length, last innovation


@cache
def threshold(probability: float, size: int) -> float:
    """The gate's bound on a score, which is per dimension."""
    return float(chdtri(size, 1 - probability)) / size


def scores(innovations: list[float], blocks: list[float], size: int) -> list[float]:
    """νᵀ S⁻¹ ν / size for each sighting, from the flattened ν and S.

    In closed form, since one call to NumPy would cost more than all of this.
    """
    v, s = iter(innovations), iter(blocks)
    if size == 1:
        return [x * x / a for x, a in zip(v, s)]
    if size == 2:
        return [
            (d * x * x - 2 * b * x * y + a * y * y) / (2 * (a * d - b * b))
            for x, y, a, b, _, d in zip(v, v, s, s, s, s)
        ]
    result = []
    for x, y, z, a, b, c, _, d, e, _, _, f in zip(v, v, v, *[s] * 9):  # by LDLᵀ
        y, z, d, e, f = y - b / a * x, z - c / a * x, d - b * b / a, e - b * c / a, f - c * c / a
        result.append((x * x / a + y * y / d + (z - e / d * y) ** 2 / (f - e * e / d)) / 3)
    return result


def follow_streaks(
    streaks: Streaks, sightings: Sightings, innovations: Array, accepted: list[bool], bound: float
) -> tuple[Streaks, list[int]]:
    """The streaks of agreeing rejections after these sightings, and the rows that complete one.

    Outliers scatter, while a wrong estimate gives much the same innovation each time.
    """
    following, overruling = dict(streaks), []
    for row, pair in enumerate(zip(sightings.observers, sightings.targets)):
        length, previous = following.pop(pair, (0, None))
        if accepted[row]:
            continue
        innovation = innovations[row]
        allowed = 2 * bound * np.trace(sightings.covariances[row]) + innovation @ innovation / 9
        comparable = previous is not None and previous.shape == innovation.shape
        length = length + 1 if comparable and ((innovation - previous) ** 2).sum() <= allowed else 1
        if length >= AGREEING_REJECTIONS:
            overruling.append(row)
        else:
            following[pair] = (length, innovation)
    return following, overruling
