"""Reads the start of a log into arrays, with the readings as the sensors gave them."""

import copy
import math
from array import array
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relfc_ros.analysis.diagnosis.causes import FEWEST
from relfc_ros.analysis.passes import Pass
from relfc_ros.analysis.resampling import hold_of, interpolated, travelled
from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import model_of
from relfc_ros.logs.events import Event, Moved, Truth
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.sightings import Kind

_CAPACITY = 30_000  # sightings
_COLUMNS = 19  # of a sighting
_PERIOD = 0.05  # s. Truth and headings are kept no more often.
_SIMULTANEOUS = 0.25  # s between two robots' sightings of each other


class Excerpt:
    """The first n sightings by the sensor of one `number`, with the log's velocities, headings and truth.

    Times count from its start.
    A robot's own axes are those of its heading: the common frame's, if the heading is shared.
    It is ready once `Pass.fill` has filled it.
    """

    def __init__(self, source: Pass, number: int = 0) -> None:
        self._source, self.scenario, self.number = source, source.log.scenario, number
        self.sensor, self.bridge = (
            self.scenario.settings.all_sensors[number],
            self.scenario.settings.bridges[number],
        )
        self.kind = Kind[self.sensor.reading.upper()]
        self.is_reckoned = False  # whether the velocities come from the body frame
        self._model = model_of(self.kind, self.scenario.dimension)
        self._has_headings = self.scenario.settings.reruns_need_headings
        self._by_odometry: dict[int, float] = {}  # the heading that has turned each robot's latest velocity
        # Flat tables. For each robot: rows of time, hold and velocity, and rows of time and heading.
        self._inputs, self._headings = ([array("d") for _ in self.scenario.names] for _ in range(2))
        self._sightings, self._count = array("d"), 0
        self._truths: list[Truth] = []

    def take(self, event: Event, batches: list[RawSightings]) -> bool:
        self.duration = now = event.time - self._source.start
        if isinstance(event, Truth):
            if not self._truths or now >= self._truths[-1].time - self._source.start + _PERIOD:
                self._truths.append(event)
            return False
        robot = event.robot
        if isinstance(event, Moved):
            self._inputs[robot].extend([now, hold_of(event, self.scenario), *event.velocity, 0.0][:5])
            if event.heading is not None:
                self._by_odometry[robot], self.is_reckoned = event.heading, True
        heading, headings = self._source.readings.heading(robot, event.time), self._headings[robot]
        if not self._has_headings:
            heading = self._by_odometry.get(robot, heading)
        if not headings or now >= headings[-2] + _PERIOD:
            headings.extend([now, heading])
        elif now == headings[-2]:  # a later event of that moment may have brought it
            headings[-1] = heading
        for batch in batches:
            if batch.model == self._model and batch.sensor == self.number:
                targets = [self.scenario.neighbours[robot][target - 1] for target in batch.targets]
                self._sightings.frombytes(_rows(now, robot, heading, targets, batch).tobytes())
                self._count += len(targets)
        return self._count >= _CAPACITY

    def finish(self) -> None:
        table = np.reshape(self._sightings, (self._count, _COLUMNS))
        self.times, self.headings = table[:, 0], table[:, 1]  # the headings are the observers'
        self.observers, self.targets = table[:, 2:4].T.astype(int)
        self.values = table[:, 4:7]  # (n, 3), in the sensor's frame and less the scenario's range bias
        self.offsets, self.rotations = table[:, 7:10], table[:, 10:].reshape(-1, 3, 3)  # see `Viewpoints`
        self._frame_times = np.array([frame.time for frame in self._truths]) - self._source.start
        self._frames = _poses(self._truths, len(self.scenario.names), self.scenario.dimension)
        self._truths.clear()

    @cached_property
    def true_vectors(self) -> Array:
        """(n, 3): each sighting's target less its observer, in the truth's frame; NaN where unknown."""
        return self._at(self.targets)[:, :3] - self._at(self.observers)[:, :3]

    @property
    def lengths(self) -> Array:
        return np.linalg.norm(self.values, axis=1) if self.kind == Kind.POSITION else self.values[:, 0]

    @property
    def true_lengths(self) -> Array:
        """(n,): on the floor, if the log is 2-D."""
        return np.linalg.norm(self.true_vectors[:, : self.scenario.dimension], axis=1)

    @property
    def has_truth(self) -> bool:
        return bool(np.isfinite(self.true_lengths).sum() >= FEWEST)

    def with_true_axes(self, order: Sequence[int], signs: Sequence[int]) -> "Excerpt":
        """The same with the truth's x, y and z put in another order, and then given these signs."""
        other = copy.copy(self)
        other.__dict__.pop("true_vectors", None)
        other._frames = self._frames[:, :, [*order, 3]] * (*signs, 1)
        return other

    @cached_property
    def true_axes(self) -> Array:
        """(n,): the angle of each observer's own axes in the truth's frame; NaN where unknown."""
        if self.scenario.settings.heading.shared:
            return np.zeros(len(self.times))
        return self._at(self.observers)[:, 3] - self.headings

    @cached_property
    def replies(self) -> Array:
        """(n,): the row in which each sighting's target saw its observer at about that time, or -1."""
        replies, rows = np.full(len(self.times), -1), self.rows_by_edge
        for (observer, target), own in rows.items():
            if (theirs := rows.get((target, observer))) is not None:
                times = self.times[theirs]
                nearest = theirs[np.searchsorted((times[1:] + times[:-1]) / 2, self.times[own])]
                replies[own] = np.where(
                    abs(self.times[nearest] - self.times[own]) < _SIMULTANEOUS, nearest, -1
                )
        return replies

    @cached_property
    def rows_by_edge(self) -> dict[tuple[int, int], Array]:
        """The rows of each (observer, target) that has any, in the order of time."""
        edges = sorted(set(zip(self.observers.tolist(), self.targets.tolist())))
        return {(a, b): np.flatnonzero((self.observers == a) & (self.targets == b)) for a, b in edges}

    def has_velocity(self, robot: int) -> bool:
        return bool(self._input_rows(robot)[:, 2:].any())

    def commanded(self, robot: int, times: Array) -> Array:
        """(m,): where a robot's velocities take it along its own axes, as x + iy."""
        return as_complex(travelled(self._input_rows(robot), times))

    def climbed(self, robot: int, times: Array) -> Array:
        """(m,): the height to which its velocities take it."""
        return travelled(self._input_rows(robot), times)[:, 2]

    def heading(self, robot: int, times: Array) -> Array:
        """(m,): a robot's own heading, counting whole turns. It is constant if the log has none."""
        knots, angles = np.reshape(self._headings[robot] or [0.0, 0.0], (-1, 2)).T
        return np.interp(times, knots, np.unwrap(angles))

    def true_poses(self, robot: int, times: Array) -> Array:
        """(m, 4): a robot's true x, y, z and yaw, counting whole turns. Each is NaN where unknown."""
        poses = self._frames[:, robot].copy()
        has_yaw = np.isfinite(poses[:, 3])
        poses[has_yaw, 3] = np.unwrap(poses[has_yaw, 3])
        return np.hstack([interpolated(self._frame_times, part, times) for part in np.hsplit(poses, [2, 3])])

    def _input_rows(self, robot: int) -> Array:
        return np.reshape(self._inputs[robot], (-1, 5))

    def _at(self, robots: Array) -> Array:
        poses = np.empty((len(robots), 4))
        for robot in np.unique(robots):
            poses[robots == robot] = self.true_poses(robot, self.times[robots == robot])
        return poses


def _poses(frames: Sequence[Truth], robots: int, dimension: int) -> Array:
    """(F, N, 4): each robot's x, y, z and yaw in each frame; NaN where unknown."""
    poses, unknown = np.empty((len(frames), robots, 4)), np.full(robots, math.nan)
    if frames:
        poses[..., 2] = [unknown if frame.heights is None else frame.heights for frame in frames]
        poses[..., :dimension] = [frame.positions for frame in frames]
        poses[..., 3] = [unknown if frame.yaws is None else frame.yaws for frame in frames]
    return poses


def _rows(time: float, observer: int, heading: float, targets: list[int], batch: RawSightings) -> Array:
    rows = np.zeros((len(targets), _COLUMNS))
    rows[:, :3], rows[:, 3] = (time, heading, observer), targets
    rows[:, 4 : 4 + batch.values.shape[1]], rows[:, 10:] = batch.values, np.eye(3).ravel()
    if views := batch.viewpoints:
        rows[:, 7:10], rows[:, 10:] = views.offsets, views.rotations.reshape(-1, 9)
        if batch.model != model_of(Kind.POSITION, batch.model.dimension):
            rows[:, 4] -= views.range_biases
    return rows
