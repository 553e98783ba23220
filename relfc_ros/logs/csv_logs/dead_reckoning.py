"""Turns one robot's rows of odometry.csv, which are in its body frame, into events."""

from collections.abc import Iterator

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.logs.events import Event, Moved, Turned
from relfc_ros.sensing.frames import rotated

_LARGEST_TURN = 0.05  # rad, over which an arc is taken for its chord
_MOST_CHORDS = 10_000  # of one row
_FIRST_STRETCH, _LEAST_STRETCH = 1.0, 0.1  # m over which a robot's first heading is fitted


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

    def follow_headings(self, times: Array, headings: Array) -> None:
        """Correct the integrated heading to one that was measured at other `times`, which are in order."""
        errors = np.interp(self._times, times, np.unwrap(headings - self.headings_at(times)))
        self._headings = self._headings + errors
        self._rates[:-1] += np.diff(errors) / self._durations[:-1]

    def angle_to(self, times: Array, positions: Array) -> float | None:
        """The turn, in rad, with which the path sets off as a true one does, of `positions` at `times`.

        It is None if the robot hardly moves.
        """
        own, true = self.positions_at(times), positions[:, 0] + 1j * positions[:, 1]
        is_early = np.cumsum(abs(np.diff(own, prepend=own[:1]))) <= _FIRST_STRETCH
        count = np.count_nonzero(is_early) + 1
        own, true = own[:count] - own[:1], true[:count] - true[:1]
        if min(abs(own).max(initial=0), abs(true).max(initial=0)) < _LEAST_STRETCH:
            return None
        return float(np.angle(np.vdot(own, true)))

    def positions_at(self, times: Array) -> Array:
        """The position in the plane at each of `times`, as x + iy from where the robot starts."""
        moves = [event for event in self.events(0, 0.0) if isinstance(event, Moved)]
        knots = np.array([*(move.time for move in moves), self._times[-1] + self._durations[-1]])
        steps = np.array([complex(*move.velocity[:2]) for move in moves]) * np.diff(knots)
        return np.interp(times, knots, np.cumsum([0, *steps]))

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
                mean = yaw + rate * step / 2 + heading_offset
                yield Moved(time, robot, rotated(velocity, mean), heading=mean)
