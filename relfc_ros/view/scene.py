"""The data that a live viewer draws: the robots' positions, trails and estimates. It imports no ROS."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, PoseEstimate
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.view.axes import Directions, mean_forward, own_axes

TRAIL_POINTS = 50
_LIFETIME = 2.0  # s: what has not been renewed for this long is no longer drawn
_LARGEST = 1e9  # of any number that is drawn, since RViz works in single precision
_VARIANCES = (1e-4, 1e2)  # m²: the range of the layout's weights, which keeps it well conditioned
_ANCHOR = 1e-6  # 1/m²: the layout's pull towards where the robots last were


class EdgeEstimates(NamedTuple):
    """E estimates, each of a target relative to an observer. Robots go by their number."""

    observers: Array  # (E,)
    targets: Array  # (E,)
    offsets: Array  # (E, D), in m
    covariances: Array  # (E, D, D), in m²


class Snapshot(NamedTuple):
    """The swarm at one moment, ready to draw: each robot's pose, and the current edge estimates."""

    positions: Array  # (N, 3), in m; NaN for a robot that nothing places
    yaws: Array  # (N,), in rad; NaN where unknown
    is_true: Array  # (N,): whether the position is from ground truth, and not laid out from estimates
    beliefs: EdgeEstimates
    forward: float = math.nan  # the way that the operator's x drives a swarm with no shared heading, in rad

    @property
    def is_placed(self) -> Array:
        """A mask (N,) of the robots whose position is known, from ground truth or from estimates."""
        return ~np.isnan(self.positions[:, 0])


class Scene:
    """Collects the latest ground truth and estimates of each robot, and makes snapshots of them.

    Unknown names and impossible numbers are left out.

    `now` is the viewer's steady time. A `stamp` is the sender's, and only tells when time went backwards.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._numbers, self._dimension = scenario.numbers, scenario.dimension
        self._lifetime = scenario.settings.timeout(_LIFETIME)
        count = len(scenario.names)
        self._positions, self._yaws = in_space(scenario.start), np.full(count, np.nan)
        self._truth_arrivals = np.full(count, -np.inf)
        self._beliefs: dict[int, tuple[float, EdgeEstimates]] = {}
        self._directions: dict[int, Directions] = {}  # of robots with no shared heading
        self._axes = np.full(count, np.nan)
        self._stamps: dict[int | None, float] = {}  # by observer; None for the truth
        self._trails: list[deque[list[float]]] = [deque(maxlen=TRAIL_POINTS) for _ in range(count)]
        #: How large a robot is drawn, in m.
        self.robot_size = _robot_size(scenario)

    def note_truth(
        self, now: float, stamp: float, names: Sequence[str], positions: Array, yaws: Array
    ) -> None:
        """Record the true positions, in m, and yaws, in rad, of the named robots.

        `positions` must have three values for each name, or ValueError is raised. `yaws` may be empty.
        """
        positions = positions.reshape(len(names), 3)
        if self._has_rewound(None, stamp):
            self._truth_arrivals[:] = -np.inf
        robots = self._numbered(names)
        good = (robots >= 0) & _is_drawable(positions)
        self._positions[robots[good]], self._truth_arrivals[robots[good]] = positions[good], now
        has_yaws = len(yaws) == len(names)
        self._yaws[robots[good]] = np.where(np.isfinite(yaws), yaws, np.nan)[good] if has_yaws else np.nan

    def note_estimates(
        self,
        now: float,
        stamp: float,
        observer: int,
        names: Sequence[str],
        estimate: Estimate,
        heading: float = math.nan,
        forward: float = math.nan,
    ) -> None:
        """Record one observer's estimates of the named robots, in place of its earlier ones.

        `heading` and `forward` are as in RelativeEstimates.msg.
        Raises ValueError if their dimension is not the scenario's.
        """
        if (dimension := estimate.positions.shape[1]) != self._dimension:
            raise ValueError(f"it is {dimension}-D, and the scenario is {self._dimension}-D")
        self._has_rewound(observer, stamp)
        self._beliefs[observer] = (
            now,
            EdgeEstimates(np.full(len(names), observer), self._numbered(names), *estimate),
        )
        if isinstance(estimate, PoseEstimate):
            known = np.isfinite(estimate.yaws + estimate.yaw_variances) & (self._numbered(names) >= 0)
            yaws = dict(zip(self._numbered(names)[known].tolist(), estimate.yaws[known].tolist()))
            heading, forward = (angle if math.isfinite(angle) else math.nan for angle in (heading, forward))
            self._directions[observer] = Directions(heading, forward, yaws)

    def has_whole_truth(self, now: float) -> bool:
        """Whether every robot has recent ground truth."""
        return bool(self._is_true(now).all())

    def snapshot(self, now: float) -> Snapshot:
        """Return the swarm at `now`. Robots without ground truth are laid out from the estimates."""
        is_true, beliefs = self._is_true(now), self._fresh_beliefs(now)
        yaws, forward = np.where(is_true, self._yaws, np.nan), math.nan
        if self._directions:
            beliefs, yaws, forward = self._on_common_axes(now, beliefs, yaws)
        is_placed = is_true.copy()
        is_placed[beliefs.observers] = is_placed[beliefs.targets] = True
        if (free := np.flatnonzero(is_placed & ~is_true)).size:
            positions = self._positions[:, : self._dimension]
            positions[free] += _layout_shifts(positions, free, beliefs)
        shown = np.where(is_placed[:, None], self._positions, np.nan)
        return Snapshot(shown, np.where(is_placed, yaws, np.nan), is_true, beliefs, forward)

    def extend_trails(self, snapshot: Snapshot) -> list[list[list[float]]]:
        """Add the snapshot to the trails, and return each placed robot's recent path up to where it is.

        A trail gains a point each time its robot has moved half of `robot_size`.
        """
        paths = []
        for trail, position in zip(self._trails, snapshot.positions.tolist()):
            if math.isnan(position[0]):
                trail.clear()
            elif not trail or math.dist(trail[-1], position) >= self.robot_size / 2:
                trail.append(position)
            if trail:
                paths.append([*trail] if trail[-1] == position else [*trail, position])
        return paths

    def clear_trails(self) -> None:
        for trail in self._trails:
            trail.clear()

    def _on_common_axes(
        self, now: float, beliefs: EdgeEstimates, yaws: Array
    ) -> tuple[EdgeEstimates, Array, float]:
        """Turn estimates along the robots' own axes into the picture's. Also gives all yaws, and forward."""
        directions = {
            robot: own
            for robot, own in self._directions.items()
            if now - self._beliefs[robot][0] <= self._lifetime
        }
        self._axes = axes = own_axes(directions, yaws, self._axes)
        yaws = yaws.copy()
        for robot, own in directions.items():
            yaws[robot] = axes[robot] + own.heading if math.isnan(yaws[robot]) else yaws[robot]
        is_drawn = np.isfinite(axes[beliefs.observers])
        observers, targets, *estimate = (column[is_drawn] for column in beliefs)
        turned = Estimate(*estimate).turned(axes[observers])
        return EdgeEstimates(observers, targets, *turned), yaws, mean_forward(directions, axes)

    def _has_rewound(self, source: int | None, stamp: float) -> bool:
        """Record a source's stamp and return whether it is earlier than its last. If so, clear the trails."""
        has_rewound = stamp < self._stamps.get(source, -math.inf)
        self._stamps[source] = stamp
        if has_rewound:
            self.clear_trails()
        return has_rewound

    def _is_true(self, now: float) -> Array:
        return now - self._truth_arrivals <= self._lifetime

    def _numbered(self, names: Sequence[str]) -> Array:
        """Return the robots' numbers, with -1 for a name that is not in the scenario."""
        return np.array([self._numbers.get(name, -1) for name in names], dtype=int)

    def _fresh_beliefs(self, now: float) -> EdgeEstimates:
        nobody, size = np.zeros(0, dtype=int), self._dimension
        fresh = [EdgeEstimates(nobody, nobody, np.zeros((0, size)), np.zeros((0, size, size)))]
        fresh += [beliefs for arrival, beliefs in self._beliefs.values() if now - arrival <= self._lifetime]
        observers, targets, offsets, covariances = columns = [np.concatenate(parts) for parts in zip(*fresh)]
        good = (targets >= 0) & (targets != observers) & _is_drawable(offsets) & _is_drawable(covariances)
        variances = np.linalg.eigvalsh(covariances[good])
        good[good] = variances[:, 0] >= -1e-9 * variances[:, -1]  # semi-definite, but for rounding
        return EdgeEstimates(*(column[good] for column in columns))


def in_space(points: Array) -> Array:
    """Pad points (..., D) to (..., 3), so that 2-D points lie in the plane z = 0."""
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded


def _is_drawable(values: Array) -> Array:
    """Return a mask (K,) of the rows of (K, ...) that hold no huge value. NaN fails the comparison too."""
    return np.asarray((np.abs(values) < _LARGEST).all(axis=tuple(range(1, values.ndim))))


def _robot_size(scenario: Scenario) -> float:
    """Return the size to draw a robot: an eighth of the shortest link, or 0.25 m without positions."""
    observers, targets = scenario.directed_edges
    shortest = np.linalg.norm(scenario.nominal[targets] - scenario.nominal[observers], axis=1).min()
    return float(shortest) / 8 or 0.25


def _layout_shifts(positions: Array, free: Array, beliefs: EdgeEstimates) -> Array:
    """Return the shifts s (F, D) that best fit the `free` robots' positions to the estimates.

    They minimise Σ |p_j - p_i - z_ij|² / tr P_ij + ε |s|².

    The tiny ε holds the centre of any group that no estimate ties to a robot with ground truth.
    """
    observers, targets, offsets, covariances = beliefs
    robots = sparse.identity(len(positions), format="csr")
    incidence = robots[targets] - robots[observers]
    weights = sparse.diags(1 / covariances.trace(axis1=1, axis2=2).clip(*_VARIANCES))
    weighted = incidence[:, free].T @ weights
    normal = weighted @ incidence[:, free] + _ANCHOR * sparse.identity(len(free))
    return spsolve(normal.tocsc(), weighted @ (offsets - incidence @ positions)).reshape(len(free), -1)
