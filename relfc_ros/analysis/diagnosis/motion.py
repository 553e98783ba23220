"""Tests the robots' velocities and headings, against the truth or against how the sightings change."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.analysis.diagnosis.causes import FEWEST, simplest
from relfc_ros.analysis.diagnosis.directions import LEAST_ANGLE, seen_vectors
from relfc_ros.analysis.diagnosis.excerpt import Excerpt
from relfc_ros.analysis.diagnosis.mistakes import ASTRAY, NONE, UPSIDE_DOWN, Found, Mistake, of_velocities
from relfc_ros.arrays import Array
from relfc_ros.sensing.planar import as_complex

_STEP, _MOST_STEPS = 0.1, 20_000  # s, at which velocities are turned by the heading
_SPAN, _SIGHTED_SPAN = 1.0, 3.0  # s over which motions are compared. Sightings are noisier than truth.
_MOVING = 0.03  # m in one span
_TURNING = 0.05  # rad in one span
_LEAST_SCALE = 1.25  # Less is the error of an ordinary base.
_UNEXPLAINED = 0.25  # of the true motion. A mistake that leaves more is not the one.
_TRAVELS = 0.5  # m
_NOBODY = -1


class _Spans(NamedTuple):
    """m spans of time, over each of which one robot was seen to move relative to another, or to _NOBODY."""

    starts: Array
    ends: Array
    robots: Array
    references: Array
    moves: Array  # as x + iy
    climbs: Array  # NaN or 0 in a 2-D log

    def signs(self, robot: int) -> Array:
        """How a robot's own move counts in each span: 1, -1 or 0."""
        return 1.0 * (self.robots == robot) - (self.references == robot)


def misreported(excerpt: Excerpt, trusts_sightings: bool) -> Iterator[Found]:
    """Yield what is wrong with each robot's velocities, where a usual mistake explains it."""
    if excerpt.scenario.settings.wind:  # in which no robot goes where its velocity leads
        return
    robots = [robot for robot in range(len(excerpt.scenario.names)) if excerpt.has_velocity(robot)]
    times, has_truth = np.arange(0.0, excerpt.duration, max(_SPAN, excerpt.duration / 1000) / 2), False
    mistakes = of_velocities(trusts_sightings and excerpt.sensor.frame == "body")
    for robot in robots:
        poses = excerpt.true_poses(robot, times)
        moves = as_complex(poses[2:] - poses[:-2])
        if not excerpt.scenario.settings.heading.shared:  # along its own axes
            moves = moves * np.exp(1j * (excerpt.heading(robot, times) - poses[:, 3]))[1:-1]
        if (known := np.isfinite(moves)).any():
            own, nobody = np.full((2, known.sum()), [[robot], [_NOBODY]])
            climbs, has_truth = (poses[2:, 2] - poses[:-2, 2])[known], True
            spans = _Spans(times[:-2][known], times[2:][known], own, nobody, moves[known], climbs)
            yield from _explain(excerpt, spans, mistakes, [[robot]])
    if robots and trusts_sightings and not has_truth and excerpt.scenario.settings.heading.shared:
        yield from _explain(
            excerpt, _sighted_spans(excerpt), mistakes, [robots, *([robot] for robot in robots)]
        )


def turn_ratios(excerpt: Excerpt) -> Iterator[tuple[int, float]]:
    """Yield each robot whose heading turns quite unlike the truth's, with the ratio of the two."""
    times = np.arange(0.0, excerpt.duration, _SPAN)
    for robot in range(len(excerpt.scenario.names)):
        true, own = np.diff(excerpt.true_poses(robot, times)[:, 3]), np.diff(excerpt.heading(robot, times))
        if (turning := abs(true) > _TURNING).sum() >= FEWEST:
            true, own = true[turning], own[turning]
            ratio = float(np.median(own / true))
            answer = _size(own - ratio * true), True
            if not 1 / _LEAST_SCALE < ratio < _LEAST_SCALE and simplest(_size(own - true), [answer]):
                yield robot, ratio


def unreported(excerpt: Excerpt) -> Iterator[int]:
    """Yield each robot that travels by the truth, though the log gives it no velocity."""
    times = np.linspace(0.0, excerpt.duration, 200)
    for robot in range(len(excerpt.scenario.names)):
        places = excerpt.true_poses(robot, times)[:, :2]
        places = places[np.isfinite(places[:, 0])]
        if not excerpt.has_velocity(robot) and len(places) >= FEWEST:
            low, high = np.quantile(places, [0.05, 0.95], axis=0)
            if math.dist(low, high) > _TRAVELS:
                yield robot


def _sighted_spans(excerpt: Excerpt) -> _Spans:
    vectors, parts = seen_vectors(excerpt), []
    for rows in excerpt.rows_by_edge.values():
        times = excerpt.times[rows]
        later = np.searchsorted(times, times + _SIGHTED_SPAN)
        parts.append([rows[later < len(rows)], rows[later[later < len(rows)]]])
    first, last = np.concatenate(parts, axis=1)
    ends = excerpt.targets[first], excerpt.observers[first]
    moves = vectors[last] - vectors[first]
    return _Spans(excerpt.times[first], excerpt.times[last], *ends, as_complex(moves), moves[:, 2])


def _explain(
    excerpt: Excerpt, spans: _Spans, mistakes: Sequence[Mistake], groups: Sequence[Sequence[int]]
) -> Iterator[Found]:
    """Try each mistake on each group of robots, first as it is and then with a constant angle and scale."""
    everyone = np.unique([spans.robots, spans.references]).tolist()
    if excerpt.scenario.dimension == 3:
        yield from _upside_down(excerpt, spans, groups)
    commanded = _commanded(excerpt, spans, NONE, everyone)
    sizes = np.maximum(abs(commanded), abs(spans.moves))
    if (moving := sizes > _MOVING).sum() < FEWEST:
        return
    spans, commanded, sizes = _Spans(*(each[moving] for each in spans)), commanded[moving], sizes[moving]
    as_it_is = _size(spans.moves - commanded)
    if as_it_is < LEAST_ANGLE * _size(sizes):
        return
    plain, fitted = [], []
    for group in groups:
        rest = spans.moves - commanded + _commanded(excerpt, spans, NONE, group)
        for mistake in (NONE, *mistakes):
            own = _commanded(excerpt, spans, mistake, group)
            factor = _factor(own, rest)
            plain.append((_size(rest - own), (group, mistake, 1 + 0j)))
            fitted.append((_size(rest - factor * own), (group, mistake, factor)))
    bound = _UNEXPLAINED * _size(abs(spans.moves)) if (spans.references == _NOBODY).all() else math.inf
    if best := simplest(as_it_is, [answer for answer in plain + fitted if answer[0] < bound]):
        group, mistake, factor = best
        scale = 1.0 if 1 / _LEAST_SCALE < abs(factor) < _LEAST_SCALE else abs(factor)
        angle = float(np.angle(factor)) * bool(abs(np.angle(factor)) > LEAST_ANGLE)
        if mistake != NONE or angle or scale != 1:
            yield from (Found(robot, mistake, angle, scale) for robot in group)
    elif _size(abs(spans.moves) - abs(commanded)) < min(0.6 * bound, as_it_is / 3) and as_it_is > bound:
        yield Found(groups[0][0], ASTRAY)


def _upside_down(excerpt: Excerpt, spans: _Spans, groups: Sequence[Sequence[int]]) -> Iterator[Found]:
    def climbs(robots: Iterable[int]) -> Array:
        parts = (
            spans.signs(robot) * (excerpt.climbed(robot, spans.ends) - excerpt.climbed(robot, spans.starts))
            for robot in robots
        )
        return sum(parts, np.zeros(len(spans.moves)))

    commanded = climbs({robot for group in groups for robot in group})
    if (moving := abs(commanded) > _MOVING).sum() >= FEWEST:
        errors = spans.climbs - commanded
        answers = [(_size((errors + 2 * climbs(group))[moving]), group) for group in groups]
        yield from (Found(robot, UPSIDE_DOWN) for robot in simplest(_size(errors[moving]), answers) or ())


def _commanded(excerpt: Excerpt, spans: _Spans, mistake: Mistake, robots: Sequence[int]) -> Array:
    """The part of each span's move that the velocities of `robots` give, with their mistake undone."""
    times = np.linspace(0.0, excerpt.duration, min(int(excerpt.duration / _STEP), _MOST_STEPS) + 2)
    moves = np.zeros(len(spans.moves), dtype=complex)
    for robot in (robot for robot in robots if robot != _NOBODY):
        steps = np.diff(excerpt.commanded(robot, times))
        headings = excerpt.heading(robot, (times[1:] + times[:-1]) / 2)
        turns = np.exp(1j * (mistake.angle + mistake.headings * headings))
        path = np.append(0, np.cumsum((steps.real + 1j * mistake.undo[1][1] * steps.imag) * turns))
        moves += spans.signs(robot) * (
            np.interp(spans.ends, times, path) - np.interp(spans.starts, times, path)
        )
    return moves


def _factor(given: Array, wanted: Array) -> complex:
    """The complex number that best turns and scales `given` into `wanted`, less the worst tenth."""
    kept = abs(wanted) <= np.quantile(abs(wanted), 0.9)
    return complex(np.vdot(given[kept], wanted[kept]) / (np.vdot(given[kept], given[kept]) or 1.0))


def _size(errors: Array) -> float:
    """The mean size of errors, less the worst tenth, which may be a robot that was carried or reset."""
    sizes = np.sort(abs(errors))
    return float(sizes[: math.ceil(0.9 * len(sizes))].mean())
