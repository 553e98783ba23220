"""Collects what a live viewer hears of a swarm, and works out one picture from it. It imports no ROS."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from relfc_ros.agent.broadcast import Broadcast, State
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, Poses
from relfc_ros.metrics.errors import formation_error
from relfc_ros.scenario.lineup import Lineup
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import padded, yaw_rotation
from relfc_ros.sensing.laser import Laser, Scan
from relfc_ros.sensing.planar import as_vectors
from relfc_ros.sensing.swarm_time import SwarmTime
from relfc_ros.view.axes import Directions, mean_forward, own_axes
from relfc_ros.view.broadcasts import Broadcasts, Commanded
from relfc_ros.view.drawing import Drawing, draw
from relfc_ros.view.layout import laid_over, layout_shifts, nearest_shape
from relfc_ros.view.snapshot import Beliefs, Blob, Snapshot
from relfc_ros.view.trip import Pose, Trip, odometry_pose

TRAIL_POINTS = 50
_LIFETIME = 2.0  # s: what has not been renewed for this long is stale
_LARGEST = 1e9  # of any number that is drawn, since RViz works in single precision
_HITS = 180  # that are drawn of one scan, at most


class Scene:
    """Keeps the latest ground truth, and each robot's estimates, control input and scan, for snapshots.

    Unknown names and impossible numbers are left out.

    `now` is the viewer's steady time. A `stamp` is the sender's.
    A replay carries no commands, so its robots are compared with the shape and size that fit them best.
    """

    def __init__(self, scenario: Scenario, is_replay: bool = False) -> None:
        self._scenario, self._is_replay = scenario, is_replay
        self._numbers, self._dimension = scenario.numbers, scenario.dimension
        self._has_shared_heading = scenario.settings.heading.shared
        #: After this many seconds without news, a thing is stale.
        self.lifetime = scenario.settings.timeout(_LIFETIME)
        self.time = SwarmTime()
        self.broadcasts = Broadcasts(scenario, self.lifetime)
        self.trip = Trip()
        self._lasers = [Laser(scenario.settings.for_robot(name).laser) for name in scenario.names]
        self._scans: dict[int, tuple[float, Array]] = {}
        count = len(scenario.names)
        self._positions, self._yaws = padded(scenario.start), np.full(count, np.nan)
        self._was_placed = np.zeros(count, dtype=bool)
        self._truth_arrivals = np.full(count, -np.inf)
        self._beliefs: dict[int, tuple[float, Beliefs]] = {}
        self._directions: dict[int, Directions] = {}  # of robots with no shared heading
        self._axes = np.full(count, np.nan)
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
        poses: Poses,
        heading: float = math.nan,
        forward: float = math.nan,
    ) -> None:
        """Record one observer's estimates of the named robots, in place of its earlier ones.

        `heading` and `forward` are as in RelativeEstimates.msg.
        Raises ValueError if their dimension is not the scenario's.
        """
        estimate, angles, variances, _ = poses
        if (dimension := estimate.positions.shape[1]) != self._dimension:
            raise ValueError(f"it is {dimension}-D, and the scenario is {self._dimension}-D")
        self._has_rewound(observer, stamp)
        self._beliefs[observer] = (
            now,
            Beliefs(np.full(len(names), observer), self._numbered(names), *estimate),
        )
        if angles is not None and variances is not None:
            known = np.isfinite(angles + variances) & (self._numbered(names) >= 0)
            yaws = dict(zip(self._numbered(names)[known].tolist(), angles[known].tolist()))
            heading, forward = (angle if math.isfinite(angle) else math.nan for angle in (heading, forward))
            self._directions[observer] = Directions(heading, forward, yaws)

    def note_scan(self, now: float, robot: int, scan: Scan) -> None:
        """Record what a robot's laser has met. Raises Invalid for a scan that says nothing."""
        returns = self._lasers[robot].read(scan)
        points = as_vectors(returns.mount + returns.vectors)
        self._scans[robot] = (now, padded(points[:: len(points) // _HITS + 1]))

    def has_whole_truth(self, now: float) -> bool:
        """Whether every robot has recent ground truth."""
        return bool(self._is_true(now).all())

    def snapshot(self, now: float) -> Snapshot:
        """Return the swarm at `now`. Robots without ground truth are laid out from the estimates."""
        is_true, beliefs, heard = self._is_true(now), self._fresh_beliefs(now), self.broadcasts.fresh(now)
        yaws, commanded = np.where(is_true, self._yaws, np.nan), self.broadcasts.commanded(now)
        forward = commanded.heading if commanded and self._has_shared_heading else math.nan
        if self._directions:
            beliefs, yaws, forward = self._on_common_axes(now, beliefs, yaws)
        for robot, broadcast in heard.items():
            if self._has_shared_heading and not is_true[robot] and math.isfinite(broadcast.heading):
                yaws[robot] = broadcast.heading
        is_placed = self._lay_out(is_true, beliefs)
        self._was_placed |= is_placed
        is_working = is_placed & np.isin(np.arange(len(yaws)), list(heard)) if heard else is_placed
        positions, yaws = (
            np.where(is_placed[:, None], self._positions, np.nan),
            np.where(is_placed, yaws, np.nan),
        )
        last_known = np.where((self._was_placed & ~is_placed)[:, None], self._positions, np.nan)
        hits = self._hits(now, positions, yaws)
        lineup = self.broadcasts.lineup(now, commanded)
        places, error = self._compare(commanded, lineup, is_working & lineup.is_member, forward)
        # A robot that misses nobody speaks of the centre of all, whether or not we have heard them yet.
        is_whole = all(each.state == State.ACTIVE for each in heard.values())
        formation = self._formation(
            positions[(is_placed if is_whole else is_working) & lineup.is_member], forward
        )
        centres, first = (
            [each.centre.position for each in heard.values()],
            self._scenario.settings.control.heading,
        )
        odometry = commanded and odometry_pose(formation, centres, commanded.heading, first or 0.0)
        return Snapshot(
            positions,
            yaws,
            is_true,
            is_working,
            last_known,
            beliefs,
            hits,
            forward,
            places,
            error,
            commanded,
            lineup,
            self._blobs(heard, positions, yaws),
            formation,
            odometry,
            self.trip.picture(now, odometry),
        )

    def draw(self, snapshot: Snapshot) -> Drawing:
        """Draw the snapshot, with each placed robot's trail up to where it is."""
        paths = [
            np.array(trail if trail[-1] == position else [*trail, position])
            for trail, position in zip(self._trails, snapshot.positions.tolist())
            if trail
        ]
        return draw(self._scenario, snapshot, paths, self.robot_size)

    def extend_trails(self, snapshot: Snapshot) -> None:
        """A trail gains a point each time its robot has moved half of `robot_size`."""
        for trail, position in zip(self._trails, snapshot.positions.tolist()):
            if math.isnan(position[0]):
                trail.clear()
            elif not trail or math.dist(trail[-1], position) >= self.robot_size / 2:
                trail.append(position)

    def clear_trails(self) -> None:
        for trail in self._trails:
            trail.clear()

    def _lay_out(self, is_true: Array, beliefs: Beliefs) -> Array:
        """Move the robots that have no ground truth, and return a mask (N,) of all that are placed.

        Estimates are relative. With no truth at all, the swarm's centre goes where the robots say they drive.
        """
        positions, is_placed = self._positions[:, : self._dimension], is_true.copy()
        steps = [
            yaw_rotation(axis, self._dimension) @ step
            for robot, step in self.broadcasts.take_motion().items()
            if not math.isnan(axis := 0.0 if self._has_shared_heading else self._axes[robot])
        ]
        is_placed[beliefs.observers] = is_placed[beliefs.targets] = True
        if steps and not is_true.any():
            positions[is_placed] += np.mean(steps, axis=0)
        if (free := np.flatnonzero(is_placed & ~is_true)).size:
            positions[free] += layout_shifts(positions, free, beliefs)
        return is_placed

    @staticmethod
    def _formation(members: Array, forward: float) -> Pose | None:
        return (
            Pose(complex(*members.mean(axis=0)[:2]), forward)
            if len(members) and math.isfinite(forward)
            else None
        )

    def _compare(
        self, commanded: Commanded | None, lineup: Lineup, is_working: Array, forward: float
    ) -> tuple[Array, float]:
        """The commanded shape laid over the working robots, and their formation error."""
        scenario, positions = self._scenario, self._positions[:, : self._dimension]
        if is_working.sum() < 2 or not scenario.nominal.any() or not (commanded or self._is_replay):
            return np.full_like(self._positions, np.nan), math.nan
        if commanded:
            shape = np.einsum("s,snd->nd", commanded.shares, lineup.shapes)
        else:
            shape = nearest_shape(lineup.shapes, positions, is_working)
        heading = forward if commanded and scenario.design.law not in ("affine", "none") else math.nan
        error = float(formation_error(positions[is_working], shape[is_working]))
        places = padded(laid_over(shape, positions, is_working, heading))
        is_drawn = lineup.is_member & (not (commanded and commanded.is_in_file))
        return np.where(is_drawn[:, None], places, np.nan), error

    def _hits(self, now: float, positions: Array, yaws: Array) -> Array:
        hits = np.concatenate(
            [np.zeros((0, 3))]
            + [
                positions[robot] + points @ yaw_rotation(yaws[robot], 3).T
                for robot, (arrival, points) in self._scans.items()
                if now - arrival <= self.lifetime
            ]
        )
        return hits[_is_drawable(hits)]

    def _blobs(self, heard: Mapping[int, Broadcast], positions: Array, yaws: Array) -> list[Blob]:
        blobs = []
        for robot, broadcast in heard.items():
            report, mount = broadcast.laser, self._scenario.robots[robot].laser.mount.position
            if (
                len(report.blobs)
                and len(report.blobs) % 2 == 0
                and math.isfinite(yaws[robot] + broadcast.heading)
            ):
                origin = positions[robot] + yaw_rotation(yaws[robot], 3) @ padded(mount[:2])
                sights = padded(np.reshape(report.blobs, (-1, 2)))
                places = origin + sights @ yaw_rotation(yaws[robot] - broadcast.heading, 3).T
                names = [name * (name in self._numbers) for name in report.names] + [""] * len(places)
                blobs += [Blob(robot, *each) for each in compress(zip(places, names), _is_drawable(places))]
        return blobs

    def _on_common_axes(self, now: float, beliefs: Beliefs, yaws: Array) -> tuple[Beliefs, Array, float]:
        """Turn estimates along the robots' own axes into the picture's. Also gives all yaws, and forward."""
        directions = {
            robot: own
            for robot, own in self._directions.items()
            if now - self._beliefs[robot][0] <= self.lifetime
        }
        self._axes = axes = own_axes(directions, yaws, self._axes)
        yaws = yaws.copy()
        for robot, own in directions.items():
            yaws[robot] = axes[robot] + own.heading if math.isnan(yaws[robot]) else yaws[robot]
        is_drawn = np.isfinite(axes[beliefs.observers])
        observers, targets, *estimate = (column[is_drawn] for column in beliefs)
        turned = Estimate(*estimate).turned(axes[observers])
        return Beliefs(observers, targets, *turned), yaws, mean_forward(directions, axes)

    def _has_rewound(self, source: int | None, stamp: float) -> bool:
        """Record the stamp of an observer, or with None of the truth. If it went back, clear the trails."""
        if has_rewound := self.time.note(source, stamp):
            self.clear_trails()
        return has_rewound

    def _is_true(self, now: float) -> Array:
        return now - self._truth_arrivals <= self.lifetime

    def _numbered(self, names: Sequence[str]) -> Array:
        """Return the robots' numbers, with -1 for a name that is not in the scenario."""
        return np.array([self._numbers.get(name, -1) for name in names], dtype=int)

    def _fresh_beliefs(self, now: float) -> Beliefs:
        nobody, size = np.zeros(0, dtype=int), self._dimension
        fresh = [Beliefs(nobody, nobody, np.zeros((0, size)), np.zeros((0, size, size)))]
        fresh += [beliefs for arrival, beliefs in self._beliefs.values() if now - arrival <= self.lifetime]
        observers, targets, offsets, covariances = columns = [np.concatenate(parts) for parts in zip(*fresh)]
        good = (targets >= 0) & (targets != observers) & _is_drawable(offsets) & _is_drawable(covariances)
        variances = np.linalg.eigvalsh(covariances[good])
        good[good] = variances[:, 0] >= -1e-9 * variances[:, -1]  # semi-definite, but for rounding
        return Beliefs(*(column[good] for column in columns))


def _is_drawable(values: Array) -> Array:
    """Return a mask (K,) of the rows of (K, ...) that hold no huge value. NaN fails the comparison too."""
    return np.asarray((np.abs(values) < _LARGEST).all(axis=tuple(range(1, values.ndim))))


def _robot_size(scenario: Scenario) -> float:
    """Return the size to draw a robot: an eighth of the shortest link, or 0.25 m without positions."""
    observers, targets = scenario.directed_edges
    shortest = np.linalg.norm(scenario.homes[targets] - scenario.homes[observers], axis=1).min()
    return float(shortest) / 8 or 0.25
