"""The agents' positions in every shape, with helpers for distances, sensing range and connectivity.

Throughout the package, `links` is an integer array (M, 2) of agent indices.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError

FLAT = 1e-3  # points whose thickness is less than this count as lying on a line or in a plane
_ROUND_OFF = 1e-9  # relative differences in length below this mean nothing
_NAMES_SHOWN = 6
_FEW = 100  # points, up to which trying every pair is quicker than a tree


@dataclass(frozen=True)
class Geometry:
    """The agents' names and their positions (N, D) in each shape, in metres."""

    names: tuple[str, ...]
    shapes: Mapping[str, Array]
    sensing_range: float | None

    @property
    def count(self) -> int:
        return len(self.names)

    @property
    def dimension(self) -> int:
        return next(iter(self.shapes.values())).shape[1]

    def lengths(self, links: Array) -> Array:
        """Return each link's greatest length in any shape, in metres: (..., 2) -> (...)."""
        first, second = links[..., 0], links[..., 1]
        return np.max([np.linalg.norm(p[first] - p[second], axis=-1) for p in self.shapes.values()], axis=0)

    def distances(self, rows: Array | slice = slice(None), columns: Array | slice = slice(None)) -> Array:
        """Return the distance from each agent in `rows` to each in `columns`, the greatest in any shape."""
        return np.max([cdist(p[rows], p[columns]) for p in self.shapes.values()], axis=0)

    def reaches(self, lengths: Array) -> Array:
        """Return a mask of the lengths that are within the sensing range."""
        limit = np.inf if self.sensing_range is None else self.sensing_range
        return lengths <= limit * (1 + _ROUND_OFF)

    def listed(self, agents: Iterable[int]) -> str:
        """Join the agents' names for a message, cutting a long list short."""
        names = [self.names[agent] for agent in agents]
        rest = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        return ", ".join(names[:_NAMES_SHOWN]) + rest

    def title(self, shape: str) -> str:
        """Return the words for a shape in a message: its name, or "the shape" if there is only one."""
        return f"shape {shape!r}" if len(self.shapes) > 1 else "the shape"

    def check_positions(self) -> None:
        """Raise InputError for fewer than two agents, or for malformed or coincident positions."""
        if self.count < 2:
            raise InputError(f"a formation needs at least 2 agents and this has {self.count}; add agents")
        for shape, points in self.shapes.items():
            if points.shape != (self.count, self.dimension) or not np.isfinite(points).all():
                raise InputError(
                    f"{self.title(shape)} must give {self.dimension} finite coordinates "
                    f"for each of the {self.count} agents"
                )
            gaps, nearest = KDTree(points).query(points, k=2)
            agent = int(gaps[:, 1].argmin())
            if gaps[agent, 1] <= _ROUND_OFF * np.ptp(points, axis=0).max():
                raise InputError(
                    f"agents {self.listed(sorted(nearest[agent]))} are both at {points[agent].tolist()} "
                    f"in {self.title(shape)}; give each a place of its own"
                )

    def check_range(self, links: Array, what: str, remedy: str) -> None:
        """Raise InputError if a link is longer than the sensing range in some shape.

        `what` opens the message, and `remedy` closes it as the alternative to raising the range.
        """
        lengths = self.lengths(links)
        if not self.reaches(lengths).all():
            first, second = links[lengths.argmax()]
            shape = max(
                self.shapes, key=lambda s: np.hypot.reduce(self.shapes[s][first] - self.shapes[s][second])
            )
            raise InputError(
                f"{what} {self.names[first]} and {self.names[second]} are {lengths.max():.6g} m apart in "
                f"{self.title(shape)}, beyond sensing_range {self.sensing_range:g}; "
                f"raise it to {rounded_up(lengths.max()):g}, or {remedy}"
            )


def rounded_up(length: float) -> float:
    """Round a length up to three significant figures, to suggest a sensing range that reaches it."""
    unit = 10.0 ** (np.floor(np.log10(length)) - 2)
    return float(np.ceil(length / unit * (1 - _ROUND_OFF / 2)) * unit)


def ranked(values: Array) -> Array:
    """Return the indices that sort the last axis, leaving nearly equal values in their original order.

    Symmetric shapes are full of ties. Were round-off to break them, the design would depend on units.
    """
    order = np.argsort(values, axis=-1)
    ascending = np.take_along_axis(values, order, axis=-1)
    steps = np.diff(ascending, axis=-1, prepend=ascending[..., :1])
    tiers = np.cumsum(steps > 1e-6 * np.abs(ascending), axis=-1)
    return np.take_along_axis(order, np.lexsort((order, tiers), axis=-1), axis=-1)


def thickness(points: Array) -> Array:
    """Measure how far sets of points are from flat: (..., n, D) -> (...), where n ≥ D.

    The result is their least principal extent over their greatest, so it is 0 for flat points.
    """
    extents = np.linalg.svd(points - points.mean(axis=-2, keepdims=True), compute_uv=False)
    return extents[..., -1] / extents[..., 0]


def distinct(links: Array) -> Array:
    """Return the links in ascending order, without duplicates in either direction."""
    return np.unique(np.sort(links, axis=1), axis=0)


def adjacency(count: int, links: Array) -> sparse.csr_matrix:
    """Return the symmetric sparse adjacency matrix (N, N), with a one for each link."""
    half = sparse.csr_matrix((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return half + half.T


def islands(count: int, links: Array) -> list[Array]:
    """Return the agent indices of each connected component, smallest component first."""
    parts, labels = connected_components(adjacency(count, links), directed=False)
    return sorted((np.flatnonzero(labels == part) for part in range(parts)), key=len)


def closest_distance(positions: Array) -> float:
    """The least distance between any two of the (N, D) positions; infinite if there is no pair."""
    if len(positions) < 2:
        return math.inf
    if len(positions) <= _FEW:
        return float(np.partition(cdist(positions, positions), 1)[:, 1].min())
    return float(KDTree(positions).query(positions, k=2)[0][:, 1].min())
