"""Turns one robot's rows of odometry.csv, which are in its body frame, into events."""

from collections.abc import Iterator

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.logs.events import Event, Moved, Turned
from relfc_ros.sensing.frames import rotated

_LARGEST_TURN = 0.05  # rad, over which an arc is taken for its chord
_MOST_CHORDS = 10_000  # of one row


class DeadReckoning:
    """Each row holds until the next, and the last until `end`. There must be at least one.

    `velocities` is (n, D). Without `headings`, the heading is the integral of the turn rates, from zero.
    """

    def __init__(
        self, times: Array, velocities: Array, rates: Array, headings: Array | None, end: float
    ) -> None:
        self._times, self._velocities = times, velocities
        self._durations = np.diff(times, append=max(end, times[-1]))
        spans, self._rates = self._durations[:-1], rates.copy()
        if headings is None:
            headings = np.concatenate([[0.0], np.cumsum(rates[:-1] * spans)])
        else:  # the rates only say how many whole turns lie between two headings
            missed = np.angle(np.exp(1j * (np.diff(headings) - rates[:-1] * spans)))
            self._rates[:-1] += missed / spans
        self._headings = headings

    def headings_at(self, times: Array) -> Array:
        """The heading at each of `times`, in rad. Before its first row, the robot stands."""
        rows = np.maximum(np.searchsorted(self._times, times, side="right") - 1, 0)
        return self._headings[rows] + self._rates[rows] * np.maximum(times - self._times[rows], 0.0)

    def events(self, robot: int, heading_offset: float) -> Iterator[Event]:
        """The robot's heading and velocity, at each row and often enough in between."""
        columns = (self._times, self._durations, self._headings, self._rates, self._velocities)
        for start, duration, heading, rate, velocity in zip(*(column.tolist() for column in columns)):
            count = min(int(abs(rate) * duration / _LARGEST_TURN) + 1, _MOST_CHORDS)
            step = duration / count
            for index in range(count):
                time, yaw = start + index * step, heading + rate * index * step
                yield Turned(time, robot, (0.0, 0.0, yaw), rate)
                yield Moved(time, robot, rotated(velocity, yaw + rate * step / 2 + heading_offset))
