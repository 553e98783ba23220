"""Reads the start of a log into arrays for each edge: its sightings, commanded motion and ground truth."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from relfc_ros.analysis.calibration.axes import CommonAxes
from relfc_ros.analysis.passes import Pass
from relfc_ros.analysis.resampling import hold_of, interpolated, travelled
from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.logs.events import Event, Moved, Truth
from relfc_ros.sensing.frames import rotated

CAPACITY = 500_000  # sightings, which fix every figure to well under a percent


class Track(NamedTuple):
    """One directed edge over time. Vectors are target minus observer, in the common frame."""

    observer: int
    target: int
    times: Array  # (n,)
    values: Array  # (n, D), or (n, 1) for ranges; the scenario's range bias is already taken off
    commanded: Array  # (n, D): the integral of the inputs
    truth: Array  # (n, D); NaN where it is unknown


class Sample:
    """The part of a log that calibration uses, for the sensor of one `number`.

    `sighted` has a `Track` for each edge that it sighted. A bearing counts as a vector of the true length.
    Reading ends early once it holds `capacity` sightings, or as many inputs or true positions, and `is_whole`
    is then False. Times are in s from the start of the log. It is ready once `Pass.fill` has filled it.
    """

    def __init__(self, source: Pass, capacity: int = CAPACITY, number: int = 0) -> None:
        self._source, self._capacity, self.scenario = source, capacity, source.log.scenario
        self.is_whole = True
        self.sighted: list[Track] = []
        self.number, self.sensor = number, self.scenario.settings.all_sensors[number]
        self._is_range = self.sensor.kind == "range"
        self._axes = CommonAxes(self.scenario, source.start, source.readings)
        self._truth: Truth | None = None  # the latest
        # Flat tables. For each robot: rows of time, target and value, and rows of time, hold and velocity.
        self._sightings, self._inputs = ([array("d") for _ in self.scenario.names] for _ in range(2))
        self._true_rows = array("d")  # time and positions
        self._sighting_count = self._input_count = self._position_count = 0

    def take(self, event: Event, batches: list[RawSightings]) -> bool:
        self.duration = event.time - self._source.start
        self._axes.take(event)
        if isinstance(event, Moved):
            angle, hold = float(self._axes.angles[event.robot]), hold_of(event, self.scenario)
            velocity = rotated(event.velocity, angle) if abs(angle) > 0 else event.velocity
            self._inputs[event.robot].extend([self.duration, hold, *velocity])
            self._input_count += 1
        elif isinstance(event, Truth):
            self._truth = event
            if self._axes.are_of_truth:
                self._true_rows.extend([self.duration, *event.positions.ravel().tolist()])
            self._position_count += len(event.positions)
        for batch in batches:
            gives = batch.model.gives_ranges, batch.model.gives_vectors
            if batch.sensor == self.number and gives == (self._is_range, self.sensor.gives_vectors):
                for target, value in zip(batch.targets, batch.in_common_frame.values.tolist()):
                    self._add_sighting(event.time, event.robot, target, value)
        most = max(self._sighting_count, self._input_count, self._position_count)
        self.is_whole = most < self._capacity or not self._sighting_count
        return not self.is_whole

    def finish(self) -> None:
        self.dropped = self._source.dropped
        robots, size = len(self.scenario.names), self.scenario.dimension
        table = np.reshape(self._true_rows, (-1, 1 + robots * size))
        self._frame_times, self._frames = table[:, 0], table[:, 1:].reshape(-1, robots, size)
        for observer, flat in enumerate(self._sightings):
            rows = np.reshape(flat, (-1, 2 + (1 if self._is_range else size)))
            for number, target in enumerate(self.scenario.neighbours[observer], start=1):
                if len(own := rows[rows[:, 1] == number]):
                    self.sighted.append(self._track(observer, target, own[:, 0], own[:, 2:]))

    def true_tracks(self) -> list[Track]:
        """Return a track for each link whose two robots have ground truth, with that truth as its values."""
        tracks = []
        for observer, target in self.scenario.linked_pairs.tolist():
            vectors = self._frames[:, target] - self._frames[:, observer]
            if (known := np.isfinite(vectors).all(axis=1)).any():
                tracks.append(self._track(observer, target, self._frame_times[known], vectors[known]))
        return tracks

    def _add_sighting(self, time: float, robot: int, target: int, value: list[float]) -> None:
        """Keep a sighting as one between the robots' centres, along the common axes."""
        other, readings = self.scenario.neighbours[robot][target - 1], self._source.readings
        angles = self._axes.angles
        if self._is_range:
            tags = (readings.tag(end, self.number, time) for end in (robot, other))
            value = [value[0] - _antennas_part(self._axes, self._truth, robot, other, *tags)]
        elif math.isnan(angles[robot] + angles[other]):
            return
        else:
            if self.sensor.kind == "bearing":
                if not (self._truth and self._axes.are_of_truth):
                    return
                start, direction = np.reshape(value, (2, -1))
                value = (start + math.dist(*self._truth.positions[[robot, other]]) * direction).tolist()
                if math.isnan(value[0]):
                    return
            tag = rotated(readings.tag(other, self.number, time) or [0.0] * len(value), angles[other])
            value = [seen - off for seen, off in zip(rotated(value, angles[robot]), tag)]
        self._sightings[robot].extend([self.duration, target, *value])
        self._sighting_count += 1

    def _track(self, observer: int, target: int, times: Array, values: Array) -> Track:
        commanded = self._commanded(target, times) - self._commanded(observer, times)
        truth = self._true(target, times) - self._true(observer, times)
        return Track(observer, target, times, values, commanded, truth)

    def _commanded(self, robot: int, times: Array) -> Array:
        return travelled(np.reshape(self._inputs[robot], (-1, 2 + self.scenario.dimension)), times)

    def _true(self, robot: int, times: Array) -> Array:
        return interpolated(self._frame_times, self._frames[:, robot], times)


def _antennas_part(
    axes: CommonAxes, truth: Truth | None, a: int, b: int, first: list[float], second: list[float]
) -> float:
    """By how much two robots' antennas are farther apart than their centres, in m. 0 if that is unknown."""
    if truth is None or not axes.are_of_truth:
        return 0.0
    centres = [*(truth.positions[b] - truth.positions[a]).tolist(), 0.0][:3]
    start, end = (
        rotated([*tag, 0.0, 0.0, 0.0][:3], axes.angles[robot]) for robot, tag in ((a, first), (b, second))
    )
    between = [centre + far - near for centre, far, near in zip(centres, end, start)]
    if (
        not between[2]
        and truth.heights is not None
        and math.isfinite(rise := truth.heights[b] - truth.heights[a])
    ):
        between[2] = rise  # which the scenario does not give
    part = math.hypot(*between) - math.hypot(*centres)
    return 0.0 if math.isnan(part) else part
