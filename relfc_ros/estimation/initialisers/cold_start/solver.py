"""Searches a cold start's problem for its best solution, and decides which robots that places surely.

Ranges often fit several layouts, such as a mirror image. So the search begins from many guesses, and a robot
counts as placed only if every solution that has it elsewhere fits clearly worse.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from relfc_ros.arrays import Array
from relfc_ros.estimation.initialisers.cold_start.problem import YAW, Givens, Guesses, Problem
from relfc_ros.sensing.frames import turned

_LEAST_SPAN, _LEAST_WAY = 4.0, 0.2  # s of ranges and m of motion, under which nothing is tried
_PATIENCE = 20.0  # s of ranges, from which on some robots may be placed without the others
_TURNS = 6  # of the layout that the last ranges give, and as many of its mirror image
_FEWEST_GUESSES, _MOST_GUESSES, _GUESS_BUDGET = 4, 36, 10_000  # at random; the budget is in residuals
_CLEARLY_WORSE = 20.0  # in χ²
_ELSEWHERE, _ANOTHER_YAW = 0.6, 0.7  # m and rad
_WORST_FIT = 1.5  # χ² for each range
_SIDEWAYS_SIGMA, _DIRECTION_SIGMA = 0.25, 0.05  # m or rad, whichever allows more
_DISTANCE_SIGMA, _YAW_SIGMA = 0.45, 0.3  # m and rad. Only long ways tell a distance from a bias.
_LASTING_STEPS = (1, 2, 3.5, 6, 10)  # times the least lasting error
_PLAUSIBLE = 4.0  # a difference of χ² that may be chance
_WRONG_SCALES = (0.0, 0.5, 1.6)  # of all ways, which must fit worse than the reported ones
_CARRIED = 6  # rival solutions that the next attempt begins from
_SETUP = 15  # the work of a table or a factorisation, for each of its ranges


class Solution(NamedTuple):
    """The outcome of one attempt, at the time at which it began."""

    known: Givens
    rivals: Array  # (K, M + 1, 4): the best poses, and then other plausible ones
    covariance: Array  # (4(M + 1), 4(M + 1)), of the best
    is_placed: Array  # (M + 1,)
    has_yaw: Array  # (M + 1,)
    lasting: float  # the sigma of the ranges' lasting errors, in m

    def carried_to(self, odometry: Array) -> Array:
        """`rivals` at a later time, when the robots' odometry has reached this."""
        ways, poses = odometry - self.known.record.odometry, self.rivals.copy()
        for each in poses:
            each[:, :YAW] += turned(ways, each[:, YAW]) - ways[0]
        return poses


class Attempt:
    """One search, which is done a little at a time. How far it gets depends only on the work allowed.

    `last` is the previous attempt's solution, and `least_lasting` the smallest lasting error to assume, in m.
    """

    def __init__(self, known: Givens, last: Solution | None, least_lasting: float) -> None:
        self.known, self.solution = known, last
        self._steps = _solve(known, last, least_lasting)
        self._spent, self._is_over = 0, False

    def is_done_by(self, work: float) -> bool:
        """Go on until this much work is spent in all, counted in residuals. Then `solution` may be new."""
        while not self._is_over and self._spent < work:
            try:
                self._spent += next(self._steps)
            except StopIteration as end:
                self.solution, self._is_over = end.value, True
        return self._is_over and self._spent < work


def _solve(known: Givens, last: Solution | None, least: float) -> Generator[int, None, Solution | None]:
    problem = Problem(known)
    if problem.span < _LEAST_SPAN or problem.longest_way < _LEAST_WAY:
        return None
    setup, random = _SETUP * problem.ranges.size, np.random.default_rng(round(10 * known.record.time))
    yield setup
    problem.weigh(assumed := last.lasting if last else 2 * least)
    yield setup
    starts = _first_guesses(problem, random)
    if last:
        starts = np.concatenate([last.carried_to(known.record.odometry), starts])
    starts[:, ~problem.is_sought] = known.poses[~problem.is_sought]
    guesses = yield from problem.refined(starts)
    misfits = []
    for step in _LASTING_STEPS:
        misfits.append(problem.misfit(guesses, step * least))
        yield setup
    lasting = least * max(
        step for step, each in zip(_LASTING_STEPS, misfits) if each < min(misfits) + _PLAUSIBLE
    )
    if lasting != assumed:
        problem.weigh(lasting)
        yield setup
    guesses = yield from problem.refined(*_distinct(guesses).select(slice(2 * _CARRIED))[:2])
    if _verdict(problem, guesses, lasting).is_placed.any():
        challengers = yield from problem.refined(_challengers(problem, guesses.poses[0], random))
        guesses = Guesses.best_first(guesses, challengers)
    return _verdict(problem, guesses, lasting)


def _first_guesses(problem: Problem, random: np.random.Generator) -> Array:
    """The layout of the last ranges, turned and mirrored, and robots in any direction from the owner."""
    known, (first, second) = problem.known, problem.pairs.T
    robots, size = len(known.poses), known.dimension
    last = problem.has_range.shape[1] - 1 - problem.has_range[:, ::-1].argmax(axis=1)
    fixed = known.poses[:, :YAW]
    links = np.linalg.norm(fixed[:, None] - fixed, axis=2) * np.outer(known.is_fixed, known.is_fixed)
    links[first, second] = np.maximum(problem.ranges[np.arange(len(last)), last], 0.1)
    distances = shortest_path(links, directed=False)
    distances[np.isinf(distances)] = links.max()
    centred = np.eye(robots) - 1 / robots  # classical multidimensional scaling
    strengths, axes = np.linalg.eigh(-centred @ distances**2 @ centred / 2)
    layout = np.zeros((robots, 3))
    layout[:, : min(size, robots)] = (axes * np.sqrt(np.maximum(strengths, 0.0)))[:, ::-1][:, :size]
    count = _guess_count(problem)
    poses = np.zeros((2 * _TURNS + count, robots, 4))
    angles = random.uniform(0, math.tau) + np.arange(2 * _TURNS) * math.pi / _TURNS
    for index, (each, angle) in enumerate(zip(poses, angles)):
        upright = (
            np.linalg.qr(random.standard_normal((3, 3)))[0] if size == 3 and index % 4 > 1 else np.eye(3)
        )
        shape = (layout - layout[0]) @ upright * (1, (-1) ** index, 1)
        each[:, :YAW] = turned(shape, np.full(robots, angle))
    poses[2 * _TURNS :] = _scattered(np.tile(distances[0], (count, 1)), size, random)
    poses[:, known.is_fixed] = known.poses[known.is_fixed]
    fitted = len(poses) - count // 2  # the others keep their random yaws
    poses[:fitted] = problem.with_linear_yaws(poses[:fitted])
    return poses


def _challengers(problem: Problem, best: Array, random: np.random.Generator) -> Array:
    """The best poses with one robot at a time put elsewhere or only turned, and their mirror images."""
    sought = np.flatnonzero(problem.is_sought)
    count = max(_guess_count(problem), 2 * len(sought))
    poses, robots = np.tile(best, (count + 2, 1, 1)), np.resize(np.repeat(sought, 2), count)
    moved = _scattered(np.linalg.norm(best[robots, :YAW], axis=1), problem.known.dimension, random)
    moved[::2] = best[robots[::2]] + (0, 0, 0, math.pi)
    poses[np.arange(count), robots] = moved
    poses[-2, sought, 2] *= -1
    poses[-1, sought] *= (1, -1, 1, -1)
    return poses


def _guess_count(problem: Problem) -> int:
    return min(max(_GUESS_BUDGET // problem.ranges.size, _FEWEST_GUESSES), _MOST_GUESSES)


def _scattered(distances: Array, dimension: int, random: np.random.Generator) -> Array:
    """Poses at these distances from the owner, with random directions and yaws."""
    poses = random.standard_normal((*distances.shape, 4)) * (1, 1, dimension == 3, 0)
    poses *= (distances / np.linalg.norm(poses, axis=-1))[..., None]
    poses[..., YAW] = random.uniform(0, math.tau, distances.shape)
    return poses


def _gaps(poses: Array, other: Array) -> tuple[Array, Array]:
    """How far each robot is from where `other` has it, and by how much it is turned."""
    difference = poses - other
    return np.linalg.norm(difference[..., :YAW], axis=-1), abs(np.angle(np.exp(1j * difference[..., YAW])))


def _distinct(guesses: Guesses) -> Guesses:
    """The sorted guesses without those that repeat a better one."""
    distances, angles = _gaps(guesses.poses[:, None], guesses.poses)
    is_same = ((distances < _ELSEWHERE / 3) & (angles < _ANOTHER_YAW)).all(axis=2)
    return guesses.select(np.flatnonzero(~np.tril(is_same, -1).any(axis=1)))


def _has_moved_as_reported(problem: Problem, guesses: Guesses) -> Array:
    """(M + 1,): False for a robot whose ranges fit better if it stood still, as with spinning wheels.

    It is False for all if that robot is the owner, or if all went much less or much more than they report.
    """
    robots = len(problem.is_sought)
    scales = np.vstack([np.outer([1.0, *_WRONG_SCALES], np.ones(robots)), 1 - np.eye(robots)])
    reported, *others = problem.costs_with_ways(guesses, scales)
    is_better = np.array(others) < reported - _PLAUSIBLE
    return ~is_better[-robots:] & ~is_better[: len(_WRONG_SCALES) + 1].any()


def _verdict(problem: Problem, guesses: Guesses, lasting: float) -> Solution:
    best, covariance = guesses.poses[0], problem.covariance(guesses)
    robots = np.arange(len(best))
    own = covariance.reshape(len(best), 4, len(best), 4)[robots, :, robots]
    lengths = np.linalg.norm(best[:, :YAW], axis=1) + 1e-9
    directions = best[:, :YAW] / lengths[:, None]
    lengthwise = np.einsum("ni,nij,nj->n", directions, own[:, :YAW, :YAW], directions)
    sideways = (own[:, :YAW, :YAW].trace(axis1=1, axis2=2) - lengthwise) / (problem.known.dimension - 1)
    allowed = np.maximum(_SIDEWAYS_SIGMA, _DIRECTION_SIGMA * lengths)
    distances, angles = _gaps(guesses.poses[guesses.costs < guesses.costs[0] + _CLEARLY_WORSE], best)
    is_placed = (
        problem.is_sought
        & (sideways < allowed**2)
        & (lengthwise < _DISTANCE_SIGMA**2)
        & (distances.max(axis=0) < _ELSEWHERE * allowed / _SIDEWAYS_SIGMA)
        & _has_moved_as_reported(problem, guesses)
        & (guesses.costs[0] < _WORST_FIT * problem.has_range.sum())
    )
    if problem.span < _PATIENCE and (is_placed != problem.is_sought).any():
        is_placed[:] = False
    has_yaw = is_placed & (own[:, YAW, YAW] < _YAW_SIGMA**2) & (angles.max(axis=0) < _ANOTHER_YAW)
    rivals = _distinct(guesses).poses[:_CARRIED]
    return Solution(problem.known, rivals, covariance, is_placed, has_yaw, lasting)
