"""The map that a planner builds from the robots' lasers."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from relfc_ros.agent.trip import RAYS, nearest_rays
from relfc_ros.arrays import Array

CELL = 0.1  # m
_SURE, _SUREST = 2, 6  # more hits than misses that occupy a cell, and the most that count
_LASTING = 0.7  # s over which they must be spread, so that somebody who walks by leaves no trace
_SHORT = 0.08  # m before a ray's end, up to which it clears
_CLOSE = 1.5  # m within which a look settles whether a gap is wide enough
_MATE = 0.25  # m from a robot, within which a hit is of that
_SMALL = 30  # cells of a thing that may be a person


class Layer(NamedTuple):
    """A value for each cell of a rectangle. The first index runs along x, from the `corner`."""

    corner: complex
    values: Array

    def cells(self, places: Any) -> tuple[Array, Array]:
        """The indices of one place, or of each of an array. One that is outside gets the nearest cell."""
        offsets, (rows, columns) = (np.asarray(places) - self.corner) / CELL, self.values.shape
        return offsets.real.astype(int).clip(0, rows - 1), offsets.imag.astype(int).clip(0, columns - 1)

    def at(self, places: Any) -> Array:
        return self.values[self.cells(places)]

    def centres(self, rows: Any, columns: Any) -> Array:
        return self.corner + CELL * (rows + 0.5 + 1j * (columns + 0.5))

    def window(self, places: Any, margin: float) -> tuple[slice, slice]:
        """The part that holds these places, with a margin in m."""
        places = np.ravel(places)
        low = complex(places.real.min() - margin, places.imag.min() - margin)
        high = complex(places.real.max() + margin, places.imag.max() + margin)
        rows, columns = self.cells([low, high])
        return slice(rows[0], rows[1] + 1), slice(columns[0], columns[1] + 1)

    def part(self, window: tuple[slice, slice]) -> "Layer":
        return Layer(self.corner + CELL * complex(window[0].start, window[1].start), self.values[window])


class Survey(NamedTuple):
    """The part of a map that matters, at one time. All have one shape."""

    clearances: Layer  # from each cell to the nearest that is occupied, in m
    is_known: Array
    is_checked: Array  # whether a robot has been close by


class Grid:
    """Covers the `ends` with a `margin` in m, and never grows."""

    def __init__(self, ends: tuple[complex, complex], margin: float) -> None:
        first, second = ends
        corner = complex(min(first.real, second.real) - margin, min(first.imag, second.imag) - margin)
        shape = [
            math.ceil((abs(span) + 2 * margin) / CELL)
            for span in ((first - second).real, (first - second).imag)
        ]
        self._evidence = Layer(corner, np.zeros(shape, dtype=np.int8))
        self._first_hits, self._last_hits = np.zeros((2, *shape), dtype=np.float32)
        self._times_clear = np.zeros(shape, dtype=np.int8)
        self._is_known, self._is_checked, self._is_barred = np.zeros((3, *shape), dtype=bool)

    def add(self, laser: complex, ranges: Array, robots: Array, time: float) -> None:
        """Take what one laser shows: a report's `ranges`, in m. `time` counts from the trip's start."""
        evidence, reaches = self._evidence, abs(ranges)
        window = evidence.window(laser, reaches.max())
        sights = evidence.centres(*np.ogrid[window]) - laser
        reaches = np.minimum.reduce([np.roll(reaches, shift) for shift in (-1, 0, 1)])
        is_clear = abs(sights) < reaches[nearest_rays(sights)] - _SHORT
        hits = (laser + ranges * RAYS)[ranges > 0]
        cells = evidence.cells(hits[(abs(hits[:, None] - robots) > _MATE).all(axis=1)])
        before = evidence.values[cells]
        evidence.values[window] -= is_clear & (evidence.values[window] > 0)
        evidence.values[cells] = np.minimum(before + 1, _SUREST)
        self._first_hits[cells] = np.where(before > 0, self._first_hits[cells], time)
        self._last_hits[cells], self._is_known[cells] = time, True
        self._is_known[window] |= is_clear
        self._times_clear[window] += is_clear & (self._times_clear[window] < _SUREST)
        self._is_checked[window] |= is_clear & (abs(sights) < _CLOSE)

    def bar(self, place: complex) -> None:
        """Occupy a cell for good, where a robot could not get on although the map shows nothing."""
        cell = self._evidence.cells(place)
        self._is_barred[cell] = self._is_known[cell] = True

    def survey(self, places: Array, margin: float) -> Survey:
        """All that is known and these places, with a margin in m by which a way may lead round it."""
        evidence = self._evidence
        rows, columns = (np.flatnonzero(self._is_known.any(axis=axis)) for axis in (1, 0))
        known = evidence.centres(rows[[0, -1]], columns[[0, -1]]) if len(rows) else places[:0]
        window = evidence.window(np.concatenate([places, known]), margin)
        is_free = ~(self._is_occupied(window) | self._is_barred[window])
        clearances = (
            np.full(is_free.shape, math.inf)
            if is_free.all()
            else CELL * ndimage.distance_transform_edt(is_free)
        )
        return Survey(
            Layer(evidence.part(window).corner, clearances),
            self._is_known[window].copy(),
            self._is_checked[window],
        )

    def forget_what_may_have_left(self, before: float) -> None:
        """Free the things that were last seen `before` this time, if they are small or have come since."""
        is_occupied = self._is_occupied(np.s_[:, :])
        things, count = ndimage.label(ndimage.binary_dilation(is_occupied))
        is_small = np.bincount(things[is_occupied], minlength=count + 1) < _SMALL
        is_loose = is_small[things] | (self._times_clear >= _SUREST)
        self._evidence.values[is_loose & (self._last_hits < before)] = 0

    def _is_occupied(self, window: tuple[slice, slice]) -> Array:
        return (self._evidence.values[window] >= _SURE) & (
            self._last_hits[window] - self._first_hits[window] >= _LASTING
        )
