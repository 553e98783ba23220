"""Estimates the disturbance from how far robots stray from their commands over spans of time.

For a random walk, the mean square V(τ) of that displacement grows as q τ, and short spans measure q best.
Real robots slip and lag, so their V grows faster, and a filter needs the q of the long spans between
sightings. So q is the slope of V from the shortest span, which cancels measurement noise, up to the longest
span that disagrees with the most precise one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.analysis.calibration.sample import Sample, Track
from relfc_ros.arrays import Array

_LONGEST_SPAN = 60.0  # s
_FEWEST_PAIRS = 20
_OUTLIER = 40.0  # times the median square
_UNSTEADY = 0.1  # the share by which the noise may differ between spans, as it grows with distance
_SIGNIFICANT = 3.0  # standard errors


class Drift(NamedTuple):
    """A fitted disturbance: its variance rate with a standard error, and the span it was fitted over."""

    variance: float  # q of one robot on each axis, in m²/s
    error: float  # its standard error
    span: float  # τ, in s


class _Spread(NamedTuple):
    """The mean square of the uncommanded displacement over one span of time."""

    span: float
    square: float  # V, on each axis
    exposure: float  # the V that q = 1 would give
    pairs: int


def fit_drift(sample: Sample, tracks: Sequence[Track]) -> Drift | None:
    """Fit the disturbance to tracks whose values are vectors, not ranges. None if they are too short."""
    steps = np.concatenate([np.empty(0), *(np.diff(track.times) for track in tracks)])
    if not (steps := steps[steps > 0]).size:
        return None
    shortest, longest = 0.75 * float(np.median(steps)), min(_LONGEST_SPAN, sample.duration / 4)
    spans = [longest / 2**power for power in range(20) if longest / 2**power > 2 * shortest]
    exposures = [_exposure(sample, track) for track in tracks]
    spreads = [found for span in [shortest, *spans[::-1]] if (found := _spread(tracks, exposures, span))]
    if len(spreads) < 2:
        return None
    base, *others = spreads
    size = sample.scenario.dimension
    freedom = size * (len({end for track in tracks for end in track[:2]}) - 1)
    slopes = []
    for spread in (spread for spread in others if spread.exposure > base.exposure):
        exposure = spread.exposure - base.exposure
        variance = max(spread.square - base.square, 0.0) / exposure
        chance = variance * math.sqrt(2 * max(spread.span / sample.duration / freedom, 1 / spread.pairs))
        doubt = max(math.sqrt(2 / (size * min(spread.pairs, base.pairs))), _UNSTEADY)
        noise = base.square * doubt / exposure
        slopes.append(Drift(variance, math.hypot(chance, noise), spread.span))
    if not slopes:
        return None
    best = min(reversed(slopes), key=lambda slope: slope.error / (slope.variance or 1e-300))
    longer = [slope for slope in slopes if slope.span > best.span]
    differs = any(
        abs(slope.variance - best.variance) > _SIGNIFICANT * _margin(slope, best) for slope in longer
    )
    return slopes[-1] if differs else best


def _margin(slope: Drift, best: Drift) -> float:
    """Return the standard error of the difference between two slopes.

    A slope that is small by chance would understate its own error, so that error is scaled up.
    """
    return math.hypot(slope.error * max(1.0, best.variance / (slope.variance or 1e-300)), best.error)


def _exposure(sample: Sample, track: Track) -> float:
    """Return the variance of the two robots' relative drift, as a multiple of one robot's own."""
    length = sample.scenario.settings.disturbance.correlation_length
    distance = math.dist(sample.scenario.homes[track.observer], sample.scenario.homes[track.target])
    return 2 * (1 - math.exp(-(distance**2) / (2 * length**2))) if length else 2.0


def _spread(tracks: Sequence[Track], exposures: Sequence[float], span: float) -> _Spread | None:
    """Measure the spread over pairs of samples from `span` to twice that apart. None if they are too few."""
    parts: list[Array] = []
    for track, exposure in zip(tracks, exposures):
        later = np.searchsorted(track.times, track.times + span)
        first = np.flatnonzero(later < len(later))
        elapsed = track.times[later[first]] - track.times[first]
        rest = track.values - track.commanded
        squares = ((rest[later[first]] - rest[first]) ** 2).mean(axis=1)
        if (rows := np.column_stack([elapsed, squares, exposure * elapsed])[elapsed < 2 * span]).size:
            parts.append(rows[rows[:, 1] <= _OUTLIER * np.median(rows[:, 1])])
    if sum(map(len, parts)) < _FEWEST_PAIRS:
        return None
    rows = np.concatenate(parts)
    return _Spread(*rows.mean(axis=0).tolist(), len(rows))  # type: ignore[call-arg]
