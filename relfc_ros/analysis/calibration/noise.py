"""Measures a sensor's errors, against ground truth or against the sightings just before and after."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from relfc_ros.analysis.calibration.sample import Track
from relfc_ros.analysis.hardware import TRUE_SCALE
from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.blocks.sensor_errors import RANGE_SCALE
from relfc_ros.sensing.frames import padded
from relfc_ros.sensing.polar import to_polar

_OUTLIER = 6.0  # robust sigmas
_FEWEST = 20
_NEAR = 3.0  # usual intervals within which a sighting's neighbours in time must lie


def inliers(errors: Array) -> Array:
    """Return a mask (n,) of the rows of `errors` (n, K) that are not outliers in any column."""
    deviations = abs(errors - np.median(errors, axis=0))
    # The upper quartile, unlike the median, is not zero for a sensor that rounds coarsely.
    spread = np.quantile(deviations, 0.75, axis=0) / 1.15
    return ((deviations <= _OUTLIER * spread) | (spread == 0)).all(axis=1)


def true_errors(track: Track, kind: str) -> Array:
    """Return the errors (n, K) of those sightings that have ground truth.

    The columns depend on the sensor's `kind`: the D coordinates, the range, or the range and bearing.
    """
    known = np.isfinite(track.truth).all(axis=1)
    truth = track.truth[known]
    reference = np.linalg.norm(truth, axis=1, keepdims=True) if kind == "range" else truth
    return _differences(track.values[known], reference, kind)


def true_scales(tracks: Sequence[Track]) -> Iterator[Learned]:
    """Yield the share by which each observer's sightings are too long, where there is enough ground truth."""
    for observer, own in groupby(tracks, lambda track: track.observer):
        seen, true = np.linalg.norm(
            np.concatenate([[each.values, each.truth] for each in own], axis=1), axis=2
        )
        if len(shares := seen[true > 0] / true[true > 0] - 1) >= _FEWEST:
            shares = shares[inliers(shares[:, None])]
            error = float(shares.std()) / math.sqrt(len(shares))
            yield Learned((observer,), TRUE_SCALE, float(shares.mean()), error, RANGE_SCALE.sigma)


def local_errors(track: Track, kind: str, drift: float) -> tuple[Array, Array]:
    """Estimate the sightings' errors (n, K) without ground truth.

    Also returns the part (n, K) of their variance that is due to `drift`, the edge's drift in m²/s.

    A sighting is compared with the line w y₋ + (1 - w) y₊ through its neighbours in time, once the
    commanded motion is taken out. White noise of variance σ² then gives σ² (1 + w² + (1 - w)²).
    """
    before, after = np.diff(track.times)[:-1], np.diff(track.times)[1:]
    span = before + after
    rows = (
        np.flatnonzero((span > 0) & (span <= 2 * _NEAR * np.median(span))) if len(span) else span.astype(int)
    )
    weight = (after[rows] / span[rows])[:, None]
    moved = np.zeros_like(track.values) if kind == "range" else track.commanded
    rest = track.values - moved
    expected = weight * rest[rows] + (1 - weight) * rest[rows + 2] + moved[rows + 1]
    gain = 1 + weight**2 + (1 - weight) ** 2
    errors = _differences(track.values[rows + 1], expected, kind) / np.sqrt(gain)
    wander = drift * weight * before[rows, None] / gain * np.ones_like(errors)
    if kind == "range_bearing":
        wander[:, 1] /= (expected[:, :2] ** 2).sum(axis=1) + 1e-6
    return errors, wander


def turning_bias(track: Track, lag: float) -> tuple[float, float]:
    """Return one track's numerator and denominator for estimating the range bias without ground truth.

    Over all tracks, the bias is b = Σ numerator / Σ denominator. Sightings `lag` seconds apart are compared.

    A bias adds b u to a sighting in the direction u, which shows when u turns. The directions come from
    the previous sightings, since a sighting's own bearing error would pass for a bias.
    """
    directions = track.values / (np.linalg.norm(track.values, axis=1, keepdims=True) + 1e-12)
    later = np.searchsorted(track.times, track.times + lag)
    first = np.flatnonzero(later < len(later))[1:]
    first = first[(track.times[later[first]] - track.times[first] < 2 * lag) & (later[first] > first + 1)]
    later, rest = later[first], track.values - track.commanded
    if not len(first):
        return 0.0, 0.0
    change, turn = rest[later] - rest[first], directions[later] - directions[first]
    guide = (directions[later - 1] - directions[first - 1]) * inliers(change)[:, None]
    return float((guide * change).sum()), float((guide * turn).sum())


def _differences(values: Array, reference: Array, kind: str) -> Array:
    if kind != "range_bearing":
        return values - reference
    errors = (to_polar(padded(values)) - to_polar(padded(reference)))[:, :2]
    errors[:, 1] = (errors[:, 1] + math.pi) % math.tau - math.pi
    return errors
