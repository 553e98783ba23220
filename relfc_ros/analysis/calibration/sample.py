"""Reads the start of a log into arrays for each edge: its sightings, commanded motion and ground truth."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from relfc_ros.analysis.calibration.axes import CommonAxes
from relfc_ros.analysis.evaluation import no_sightings, started_events
from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.resampling import hold_of, interpolated, travelled
from relfc_ros.arrays import Array
from relfc_ros.logs.events import Log, Moved, Truth
from relfc_ros.sensing.frames import rotated


class Track(NamedTuple):
    """One directed edge over time. Vectors are target minus observer, in the common frame."""

    observer: int
    target: int
    times: Array  # (n,)
    values: Array  # (n, D), or (n, 1) for ranges; the scenario's range bias is already taken off
    commanded: Array  # (n, D): the integral of the inputs
    truth: Array  # (n, D); NaN where it is unknown


class Sample:
    """The part of a log that calibration uses, with a `Track` in `sighted` for each edge that was sighted.

    Reading ends early once it holds `capacity` sightings, or as many inputs or true positions, and `is_whole`
    is then False. Times are in s from the start of the log.
    """

    def __init__(self, log: Log, capacity: int) -> None:
        self.scenario = scenario = log.scenario
        start, events = started_events(log)
        size, is_range = scenario.dimension, scenario.settings.sensor.kind == "range"
        readings = Readings(scenario)
        axes = CommonAxes(scenario, start, readings)
        sightings = [array("d") for _ in scenario.names]
        self._inputs = [array("d") for _ in scenario.names]
        frames, counts = array("d"), [0, 0, 0]
        self.is_whole, truth = True, None
        for event in events:
            self.duration = event.time - start
            axes.take(event)
            angle = float(axes.angles[event.robot])
            if isinstance(event, Truth):
                truth = event
                if axes.are_of_truth:
                    frames.extend([self.duration, *event.positions.ravel().tolist()])
                counts[0] += len(event.positions)
            elif isinstance(event, Moved):
                hold = hold_of(event, scenario)
                self._inputs[event.robot].extend(
                    [self.duration, hold, *rotated(event.velocity, 0.0 if math.isnan(angle) else angle)]
                )
                counts[1] += 1
            else:
                converted = (raw.in_common_frame for raw in readings.take(event))
                for batch in (batch for batch in converted if batch.are_ranges == is_range):
                    for target, value in zip(batch.targets, batch.values.tolist()):
                        other = scenario.neighbours[event.robot][target - 1]
                        if is_range:
                            value = [
                                value[0]
                                - _antennas_part(readings, axes, truth, event.robot, other, event.time)
                            ]
                        elif math.isnan(angle + axes.angles[other]):
                            continue
                        else:
                            tag = rotated(readings.tag(other, event.time) or [0.0] * size, axes.angles[other])
                            value = [seen - off for seen, off in zip(rotated(value, angle), tag)]
                        sightings[event.robot].extend([self.duration, target, *value])
                        counts[2] += 1
            if counts[2] and max(counts) >= capacity:
                self.is_whole = False
                break
        self.dropped = log.dropped + readings.dropped
        if not counts[2]:
            raise no_sightings(log, self.dropped)
        table = np.reshape(frames, (-1, 1 + len(scenario.names) * size))
        self._frame_times, self._frames = table[:, 0], table[:, 1:].reshape(-1, len(scenario.names), size)
        self.sighted: list[Track] = []
        for observer, flat in enumerate(sightings):
            rows = np.reshape(flat, (-1, 2 + (1 if is_range else size)))
            for number, target in enumerate(scenario.neighbours[observer], start=1):
                if len(own := rows[rows[:, 1] == number]):
                    self.sighted.append(self._track(observer, target, own[:, 0], own[:, 2:]))

    def true_tracks(self) -> list[Track]:
        """Return a track for each link whose two robots have ground truth, with that truth as its values."""
        tracks = []
        for observer, target in self.scenario.directed_edges.T.tolist():
            vectors = self._frames[:, target] - self._frames[:, observer]
            if observer < target and (known := np.isfinite(vectors).all(axis=1)).any():
                tracks.append(self._track(observer, target, self._frame_times[known], vectors[known]))
        return tracks

    def _track(self, observer: int, target: int, times: Array, values: Array) -> Track:
        commanded = self._commanded(target, times) - self._commanded(observer, times)
        truth = self._true(target, times) - self._true(observer, times)
        return Track(observer, target, times, values, commanded, truth)

    def _commanded(self, robot: int, times: Array) -> Array:
        return travelled(np.reshape(self._inputs[robot], (-1, 2 + self.scenario.dimension)), times)

    def _true(self, robot: int, times: Array) -> Array:
        return interpolated(self._frame_times, self._frames[:, robot], times)


def _antennas_part(
    readings: Readings, axes: CommonAxes, truth: Truth | None, a: int, b: int, now: float
) -> float:
    """By how much two robots' antennas are farther apart than their centres, in m. 0 if that is unknown."""
    first, second = readings.tag(a, now), readings.tag(b, now)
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
