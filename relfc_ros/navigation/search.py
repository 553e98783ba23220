"""The cheapest ways over a grid, and what is done with a way: an array of places, from its start."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from relfc_ros.arrays import Array
from relfc_ros.navigation.grid import CELL, Layer

_STEPS = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y], dtype=np.int32)
_OFF = 0.5  # m from a place to a cell that can be passed, at most
_SHORTCUTS = (math.inf, 6.0, 3.0, 1.5, 0.8)  # m of a way that a straight line may replace


class Ways:
    """The cheapest way from anywhere to one `end`. `costs` are for a metre, and infinite where it is barred.

    The cells of the `favoured` places cost only this `share`.
    """

    def __init__(self, costs: Layer, end: complex, favoured: Array, share: float) -> None:
        values = costs.values.copy()
        values[costs.cells(favoured)] *= share
        values[[0, -1]] = values[:, [0, -1]] = math.inf  # so that no step leads off the grid
        self._costs, self._end, count = Layer(costs.corner, values), end, values.size
        steps = _STEPS @ np.array([values.shape[1], 1], dtype=np.int32)
        neighbours = (np.arange(count, dtype=np.int32)[:, None] + steps).clip(0, count - 1)
        weights = values.reshape(-1, 1) * (CELL * np.hypot(*_STEPS.T))
        graph = csr_matrix(
            (weights.ravel(), neighbours.ravel(), len(steps) * np.arange(count + 1)), (count, count)
        )
        source = self._nearest_open(end, values.size * CELL) or 0
        self._totals, self._next = dijkstra(graph, indices=source, return_predecessors=True, limit=1e12)

    def cost(self, start: complex) -> float:
        """Infinite if there is no way."""
        cell = self._nearest_open(start, _OFF)
        return math.inf if cell is None else float(self._totals[cell])

    def way(self, start: complex) -> Array | None:
        cell = self._nearest_open(start, _OFF)
        if cell is None or self._totals[cell] == math.inf:
            return None
        cells = [cell]
        while (cell := self._next[cell]) >= 0:
            cells.append(cell)
        centres = self._costs.centres(*np.unravel_index(cells, self._costs.values.shape))
        return np.concatenate(
            [[start], centres[1:-1], [self._end if abs(centres[-1] - self._end) < CELL else centres[-1]]]
        )

    def _nearest_open(self, place: complex, within: float) -> int | None:
        costs = self._costs
        row, column = costs.cells(place)
        if costs.values[row, column] == math.inf:
            window = costs.window(place, within)
            distances = (
                abs(costs.centres(*np.ogrid[window]) - place) + (costs.values[window] == math.inf) * 1e9
            )
            if distances.min() > within:
                return None
            row, column = np.add(
                np.unravel_index(distances.argmin(), distances.shape), [each.start for each in window]
            )
        return int(row * costs.values.shape[1] + column)


def length(way: Array) -> float:
    return float(abs(np.diff(way)).sum())


def along(way: Array, distances: Any) -> Any:
    """The place at one distance along a way, or at each of an array. It stops at the end."""
    return np.interp(distances, np.append(0.0, np.cumsum(abs(np.diff(way)))), way)


def sampled(way: Array, farthest: float = math.inf) -> Array:
    """Places along a way, at most half a cell apart."""
    total = min(length(way), farthest)
    return along(way, np.linspace(0, total, math.ceil(2 * total / CELL) + 1))


def straightened(way: Array, costs: Layer) -> Array:
    """The way with its beginning made straight, as far as that costs no more. A grid has only 8 courses."""
    distances = np.append(0.0, np.cumsum(abs(np.diff(way))))
    for row in dict.fromkeys(np.searchsorted(distances, _SHORTCUTS).clip(max=len(way) - 1).tolist()):
        old, new = (costs.at(sampled(each)).mean() * length(each) for each in (way[: row + 1], way[[0, row]]))
        if new <= old and new < math.inf:
            return np.append(way[0], way[row:])
    return way
