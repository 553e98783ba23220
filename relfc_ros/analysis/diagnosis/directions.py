"""Tests the directions of sightings, against the truth or against the other end's sighting."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.analysis.diagnosis.causes import FEWEST, simplest
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.diagnosis.mistakes import ASTRAY, NONE, Found, Mistake, of_sightings
from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import turned
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.polar import to_cartesian
from relfc_ros.sensing.sightings import Kind

LEAST_ANGLE = 0.06  # rad. Less is the error of ordinary hardware.
_ASTRAY = 0.15  # rad. A mistake that leaves more than this, and than the noise, is not the one.
_STEADY = 20.0  # s for which robots' own axes keep their angle to each other


class _Misfit(NamedTuple):
    size: float  # the median angle between the sightings and their references, in rad
    residuals: Array  # (m,): the angles about z that would mend them
    angles: Array  # (N,): by which each robot's sightings were turned


def misdirected(excerpt: Excerpt) -> Iterator[Found]:
    """Yield what is wrong with each robot's directions, where a usual mistake explains it."""
    if excerpt.kind == Kind.RANGE:
        return
    robots = range(len(excerpt.scenario.names))
    has_truth = np.isfinite(excerpt.true_vectors[:, 0] + excerpt.true_axes)
    if has_truth.sum() >= FEWEST:
        for robot in robots:
            yield from _Comparison(excerpt, has_truth & (excerpt.observers == robot), True).explain([[robot]])
    else:
        yield from _Comparison(excerpt, excerpt.replies >= 0, False).explain(
            [robots, *([each] for each in robots)]
        )


def seen_vectors(excerpt: Excerpt) -> Array:
    """(n, 3): each sighting along its observer's own axes."""
    return _vectors(excerpt, np.arange(len(excerpt.times)), NONE, [])


class _Comparison:
    """Compares some sightings with the truth, or else with the reverse of their targets' sightings."""

    def __init__(self, excerpt: Excerpt, chosen: Array, has_truth: bool) -> None:
        self._excerpt, self._rows, self._has_truth = excerpt, np.flatnonzero(chosen), has_truth
        self._observers, self._targets = excerpt.observers[chosen], excerpt.targets[chosen]
        self._is_shared = excerpt.scenario.settings.heading.shared
        pairs = self._observers * len(excerpt.scenario.names) + self._targets
        self._edges = [np.flatnonzero(pairs == pair) for pair in np.unique(pairs)]

    def explain(self, groups: Sequence[Sequence[int]]) -> Iterator[Found]:
        """Try each mistake on each group of robots, first as it is and then with a constant angle."""
        if len(self._rows) < FEWEST or (plain := self._misfit(NONE, [], False)).size < LEAST_ANGLE:
            return
        mistakes = of_sightings(self._excerpt, self._has_truth)
        trials = [(mistake, group) for mistake in mistakes for group in groups]
        # Where robots keep one heading, a constant angle and the wrong frame can be the same thing.
        ordered = [(trial, False) for trial in trials if not trial[0].headings] + [((NONE, []), True)]
        ordered += [(trial, False) for trial in trials if trial[0].headings]
        ordered += [(trial, True) for trial in trials] * (self._is_shared or self._has_truth)
        answers = [(self._misfit(*trial, fits_angles), trial) for trial, fits_angles in ordered]
        close = [(misfit, trial) for misfit, trial in answers if self._is_close(misfit, trial[0])]
        if not (best := simplest(plain.size, ((misfit.size, (misfit, trial)) for misfit, trial in close))):
            yield from (Found(robot, ASTRAY) for robot in self._astray(plain.residuals))
            return
        misfit, (mistake, group) = best
        for robot in np.unique(self._observers).tolist():
            angle = float(misfit.angles[robot]) * bool(abs(misfit.angles[robot]) > LEAST_ANGLE)
            if robot in group or angle:
                yield Found(robot, mistake if robot in group else NONE, angle)

    def _misfit(self, mistake: Mistake, robots: Sequence[int], fits_angles: bool) -> _Misfit:
        excerpt, rows = self._excerpt, self._rows
        seen = _vectors(excerpt, rows, mistake, robots)
        if self._has_truth:
            reference = turned(excerpt.true_vectors[rows], -excerpt.true_axes[rows])
        else:
            reference = -_vectors(excerpt, excerpt.replies[rows], mistake, robots)
        turns = np.exp(1j * (np.angle(as_complex(reference)) - np.angle(as_complex(seen))))
        angles = np.zeros(len(excerpt.scenario.names))
        if not (self._is_shared or self._has_truth):
            turns = self._less_steady_part(turns)
        elif fits_angles and self._has_truth:
            angles[:] = _middle(turns)
            turns = turns * np.exp(-1j * angles[0])
        elif fits_angles:
            angles = self._agreeing_angles(turns)
            turns = turns * np.exp(1j * (angles[self._targets] - angles[self._observers]))
        errors = residuals = np.angle(turns)
        if excerpt.scenario.dimension == 3:
            rises = [np.arctan2(each[:, 2], np.hypot(each[:, 0], each[:, 1])) for each in (seen, reference)]
            errors = np.hypot(residuals * np.cos(rises[1]), rises[0] - rises[1])
        # One wrong robot spoils only its own pairs, which a median over all would hide.
        sizes = [np.median(abs(errors[own])) for own in self._edges]
        return _Misfit(float(np.average(sizes, weights=list(map(len, self._edges)))), residuals, angles)

    def _is_close(self, misfit: _Misfit, mistake: Mistake) -> bool:
        """Whether little is left to explain. A mistake with an angle may fit by luck, so must leave less."""
        is_twofold = mistake is not NONE and misfit.angles.any()
        return misfit.size < max(LEAST_ANGLE if is_twofold else _ASTRAY, self._noise(misfit.residuals))

    def _less_steady_part(self, turns: Array) -> Array:
        """Take out the angle between each two robots' own axes, which is unknown but changes slowly."""
        spells = np.column_stack([self._observers, self._targets, self._excerpt.times[self._rows] // _STEADY])
        groups = np.unique(spells, axis=0, return_inverse=True)[1].ravel()
        sums = np.bincount(groups, turns.real) + 1j * np.bincount(groups, turns.imag)
        return turns * np.exp(-1j * np.angle(sums[groups]))

    def _agreeing_angles(self, turns: Array) -> Array:
        """The angle for each robot that makes all pairs agree, counted from the most typical robot."""
        matrix = np.zeros((len(self._excerpt.scenario.names),) * 2, dtype=complex)
        np.add.at(matrix, (self._observers, self._targets), turns)
        phases = np.linalg.eigh(matrix + matrix.conj().T)[1][:, -1]
        between = np.angle(phases[None] * phases[:, None].conj())
        present = np.unique(self._observers)
        return between[present[abs(between[np.ix_(present, present)]).sum(axis=1).argmin()]]

    def _astray(self, residuals: Array) -> Iterator[int]:
        """The robots whose directions to every neighbour are far off, by an angle that changes smoothly."""
        bound = max(_ASTRAY, self._noise(residuals))
        for robot in np.unique(self._observers).tolist():
            edges = [rows for rows in self._edges if self._observers[rows[0]] == robot]
            if min(np.median(abs(residuals[rows])) for rows in edges) > bound:
                yield robot

    def _noise(self, residuals: Array) -> float:
        """A bound on the size that residuals have by chance, from how they change between sightings."""
        series = [residuals] if self._has_truth else [residuals[rows] for rows in self._edges]
        steps = np.concatenate([abs(np.angle(np.exp(1j * np.diff(each)))) for each in series])
        return 2.5 * float(np.quantile(steps, 0.25)) if len(steps) else math.inf


def _vectors(excerpt: Excerpt, rows: Array, mistake: Mistake, robots: Sequence[int]) -> Array:
    """(m, 3): sightings along their observers' own axes, with a mistake of those `robots` undone."""
    is_wrong, values = np.isin(excerpt.observers[rows], robots), excerpt.values[rows]
    values = np.where(is_wrong[:, None], values @ np.transpose(mistake.undo), values)
    if excerpt.kind == Kind.RANGE_BEARING:
        values = to_cartesian(values)[0]
    values = turned(values, is_wrong * mistake.angle)
    vectors = (excerpt.rotations[rows] @ values[:, :, None])[:, :, 0] + excerpt.offsets[rows]
    return turned(vectors, is_wrong * mistake.headings * excerpt.headings[rows])


def _middle(turns: Array) -> float:
    """The median of angles that are given as complex numbers."""
    mean = np.angle(turns.sum())
    return math.remainder(mean + np.median(np.angle(turns * np.exp(-1j * mean))), math.tau)
