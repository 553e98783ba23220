"""A filter's state: one mean and one covariance, divided into named blocks.

The paper's state is the single block POSITIONS. To estimate something more, such as a sensor's bias,
give the filter one more `Block`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array

POSITIONS = "positions"  # (MD,): the M other robots relative to the owner, in m


class StateLayout:
    """Says which rows of the state belong to which block. `sizes` gives each block's length, in order."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self.size = 0
        self.rows: dict[str, slice] = {}
        for name, size in sizes.items():
            self.rows[name] = slice(self.size, self.size + size)
            self.size += size

    def jacobian(self, by_block: Mapping[str, Array]) -> Array:
        """A Jacobian on the whole state, from its columns for some blocks. The other columns are zero."""
        if len(self.rows) == 1:
            return by_block[POSITIONS]
        whole = np.zeros((len(next(iter(by_block.values()))), self.size))
        for name, columns in by_block.items():
            whole[:, self.rows[name]] = columns
        return whole

    def vector(self, by_block: Mapping[str, Array]) -> Array:
        """A vector over the whole state, from its parts for some blocks."""
        whole = np.zeros(self.size)
        for name, part in by_block.items():
            whole[self.rows[name]] = part
        return whole

    def matrix(self, by_blocks: Mapping[tuple[str, str], Array]) -> Array:
        """A square matrix on the whole state, from its parts by (row block, column block)."""
        whole = np.zeros((self.size, self.size))
        for (row, column), part in by_blocks.items():
            whole[self.rows[row], self.rows[column]] = part
        return whole


class State(NamedTuple):
    """A Gaussian over all blocks. Its arrays are never changed in place, so states can share them."""

    mean: Array  # (S,)
    covariance: Array  # (S, S)
    layout: StateLayout

    def mean_of(self, block: str) -> Array:
        return self.mean[self.layout.rows[block]]

    def covariance_of(self, block: str) -> Array:
        rows = self.layout.rows[block]
        return self.covariance[rows, rows]

    def with_rows(self, rows: Array, mean: Array, covariance: Array) -> "State":
        """The state with these rows replaced, and independent of all the others."""
        means, covariances = self.mean.copy(), self.covariance.copy()
        means[rows] = mean
        covariances[rows] = covariances[:, rows] = 0.0
        covariances[np.ix_(rows, rows)] = covariance
        return State(means, covariances, self.layout)


class Motion(NamedTuple):
    """What is known of the motion of robots 0..M during one prediction step."""

    duration: float  # in s
    displacements: Array  # (M + 1, D): each along its robot's own axes, in m
    variances: Array | None = None  # (M + 1,): of those on each axis, where a command was guessed, in m²
    terms: Array | None = None  # (M + 1, ...): what `MotionHistory.between` gives, for each robot


class Change(NamedTuple):
    """One block's part in a prediction. It may act on other blocks too, as wind acts on positions."""

    shifts: Mapping[str, Array]  # added to these blocks' means
    noises: Mapping[tuple[str, str], Array]  # added to the covariance between these blocks
    slopes: Mapping[tuple[str, str], Array] | None = None  # (a, b): the derivative of a's shift by block b
    decays: Mapping[str, float] | None = None  # these blocks are multiplied by a factor, before their noise
