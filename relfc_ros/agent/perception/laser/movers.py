"""Finds what moves near a robot, such as a person's legs: it is where the rays have lately gone through."""

from collections import deque

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.sweep import Sweep

_NEAR = 2.0  # m
_AGES = (0.35, 0.9)  # s: the sweeps that a new one is compared with are at least so old
_BEFORE = 0.15  # m by which a return must lie before the old one
_FASTEST_TURN = 1.5  # rad/s, beyond which a sweep is too blurred
_STRIDE, _LASTING = 0.5, 0.7  # m that a thing moves between two sweeps at most, and s for which it counts
_FEWEST = 3  # returns


class Movers:
    """A thing counts from its second sweep on. `places` has its returns, in the odometry frame."""

    def __init__(self) -> None:
        self._sweeps: deque[Sweep] = deque()
        self._suspects = self.places = np.empty(0, dtype=complex)
        self._times = np.empty(0)

    def suspects(self, sweep: Sweep) -> Array:
        """Call it for each sweep. Returns the rows of its points that are new, to be given to `add`."""
        sweeps = self._sweeps
        while len(sweeps) > 1 and sweep.time - sweeps[1].time > _AGES[-1]:
            sweeps.popleft()
        if abs(sweep.turn_rate) > _FASTEST_TURN:
            return np.empty(0, dtype=int)
        rows = np.flatnonzero((abs(sweep.sights) < _NEAR) & ~sweep.is_slight)
        points, is_new = sweep.points[rows], np.zeros(len(rows), dtype=bool)
        earlier = [each for each in sweeps if _AGES[0] <= sweep.time - each.time < 2 * _AGES[-1]]
        for old in earlier[:1] + earlier[1:][-1:]:
            is_new |= old.can_see(points) & (old.reach(points) > abs(points - old.origin) + _BEFORE)
        sweeps.append(sweep)
        return rows[is_new]

    def add(self, time: float, suspects: Array) -> None:
        """Take those of a sweep's new points that are of no robot."""
        is_kept = time - self._times < _LASTING
        if len(suspects) < _FEWEST:
            suspects = suspects[:0]
        known = np.concatenate([self._suspects, self.places[is_kept]])
        found = suspects[(abs(suspects[:, None] - known) < _STRIDE).any(axis=1)]
        self.places = np.concatenate([self.places[is_kept], found])
        self._times = np.concatenate([self._times[is_kept], np.full(len(found), time)])
        self._suspects = suspects
