"""The recent ranges and odometry of a neighbourhood, as half-second means."""

from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

_BIN = 0.5  # s
_KEPT, _OLDEST = 120, 90.0  # bins, and s
_STILL = 0.01  # m within a bin, under which a robot has not moved
_DETOUR = 0.1  # m beyond three sigmas by which a range must exceed its bin's median to be left out
_LOST_TRACK = 0.1**2  # m² of doubt within a bin, beyond which a robot's odometry has a gap


class Readings(NamedTuple):
    """n ranges, or the means of n pairs' ranges."""

    pairs: Array  # (n,): the index of each one's pair
    ranges: Array  # (n,), in m
    variances: Array  # (n,), in m²
    antennas: Array  # (n, 2, 3): where the pair's two antennas were, each by its own robot's odometry


class Record(NamedTuple):
    """The recorded ranges and odometry. It is immutable, so an earlier copy of a filter keeps its own."""

    odometry: Array  # (M + 1, 3): how far each robot has come, along its own axes
    unbroken_since: Array  # (M + 1,): the time from which each one's odometry can be used
    last_moved: Array  # (M + 1,): a time
    doubt: Array  # (M + 1,): the variance of each one's way during the open bin
    opened_at: Array  # `odometry` when that began
    time: float = 0.0  # in s from the filter's start
    opened: float = 0.0
    open_bin: tuple[Readings, ...] = ()
    bins: tuple[tuple[float, Readings], ...] = ()  # each with its time. Those of a standstill are left out.

    @staticmethod
    def empty(robots: int) -> "Record":
        ways, zeros = np.zeros((robots, 3)), np.zeros(robots)
        return Record(ways, zeros, zeros, zeros, ways)

    def moved(self, duration: float, moves: Array, doubt: Array | None) -> "Record":
        """After each robot's (M + 1, D) displacement, whose variance is `doubt`."""
        odometry = self.odometry.copy()
        odometry[:, : moves.shape[1]] += moves
        total = self.doubt if doubt is None else self.doubt + doubt
        return self._replace(time=self.time + duration, odometry=odometry, doubt=total)

    def broken(self, robots: Array) -> "Record":
        """Without the past of the robots in an (M + 1,) mask."""
        return self._replace(unbroken_since=np.where(robots, self.time + _BIN, self.unbroken_since))

    @property
    def has_stood(self) -> Array:
        """(M + 1,): whether each robot has stood still for as long as there are bins."""
        return self.last_moved < (self.bins[0][0] if self.bins else self.time)

    def with_ranges(self, readings: Readings) -> "Record":
        """After ranges that were taken now."""
        if self.time - self.opened < _BIN:
            return self._replace(open_bin=(*self.open_bin, readings))
        bins, has_moved = self.bins, abs(self.odometry - self.opened_at).max(axis=1) > _STILL
        if self.open_bin and has_moved.any():
            recent = (each for each in bins[1 - _KEPT :] if each[0] > self.time - _OLDEST)
            bins = (*recent, (self.opened + _BIN / 2, _means(self.open_bin)))
        return self.broken(self.doubt > _LOST_TRACK)._replace(
            last_moved=np.where(has_moved, self.time, self.last_moved),
            doubt=0 * self.doubt,
            opened_at=self.odometry,
            opened=self.time,
            open_bin=(readings,),
            bins=bins,
        )


def _means(parts: tuple[Readings, ...]) -> Readings:
    """Each pair's mean, without ranges that are far from the median. Of two, the shorter is believed."""
    pairs, ranges, variances, antennas = map(np.concatenate, zip(*parts))
    present, group, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    medians = ranges[np.lexsort((ranges, group))][np.cumsum(counts) - counts + (counts - 1) // 2]
    weights = (abs(ranges - medians[group]) < _DETOUR + 3 * np.sqrt(variances)) / variances
    members = (group == np.arange(len(present))[:, None]) * weights
    totals = members.sum(axis=1)
    members /= totals[:, None]
    return Readings(present, members @ ranges, 1 / totals, np.tensordot(members, antennas, 1))
