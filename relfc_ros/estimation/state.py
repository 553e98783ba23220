"""A filter's state: one mean and one covariance, divided into named blocks.

The paper's state is the single block POSITIONS. To estimate something more, such as a sensor's bias,
give the filter one more `Block`, and let a measurement model return a Jacobian under that block's name.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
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


class Motion(NamedTuple):
    """What is known of one prediction step. The first fields are the arguments of `Estimator.predict`."""

    duration: float
    displacements: Array
    doubt: Array | None
    unturned: Array | None = None  # (M, 2): level displacements along each robot's own axes, to be added
    terms: Array | None = None  # (M + 1, ...): what `MotionHistory.between` gives, for each robot


class Change(NamedTuple):
    """One block's part in a prediction. It may act on other blocks too, as wind acts on positions."""

    shifts: Mapping[str, Array]  # added to these blocks' means
    noises: Mapping[tuple[str, str], Array]  # added to the covariance between these blocks
    slopes: Mapping[tuple[str, str], Array] | None = None  # (a, b): the derivative of a's shift by block b
    decays: Mapping[str, float] | None = None  # these blocks are multiplied by a factor, before their noise


class Learned(NamedTuple):
    """One lasting error, as a filter has estimated it."""

    robots: tuple[int, ...]  # the robot that has it, or the pair
    name: str
    value: float
    sigma: float
    prior_sigma: float
    unit: str = ""

    @property
    def amount(self) -> str:
        return f"{self.value:+.3g} ± {self.sigma:.2g} {self.unit}".rstrip()

    @property
    def is_observed(self) -> bool:
        """Whether the data have said more of it than the prior."""
        return self.sigma**2 < self.prior_sigma**2 / 2


class Block(ABC):
    """A named part of the state, with its prior and its dynamics."""

    name: str
    prior_mean: Array  # (n,)
    prior_covariance: Array  # (n, n)
    may_be_absent = False  # whether it holds errors that good hardware does not have at all

    @abstractmethod
    def change(self, state: State, motion: Motion) -> Change:
        """How this block changes the state during one step that begins at `state`."""

    def adapted(self, state: State, duration: float) -> "Block":
        """The block for the steps after this one. One that tunes its own noise returns a changed copy."""
        return self

    def learned(self, state: State) -> list[Learned]:
        """What the block says of the robots' hardware or surroundings, for people to read."""
        return []


def initial_state(blocks: Sequence[Block]) -> State:
    """The blocks' priors, taken as independent of each other."""
    layout = StateLayout({block.name: len(block.prior_mean) for block in blocks})
    covariance = layout.matrix({(block.name, block.name): block.prior_covariance for block in blocks})
    return State(np.concatenate([block.prior_mean for block in blocks]), covariance, layout)


def with_prior(state: State, block: Block, chosen: Array | None = None) -> State:
    """The state with a block back at its prior: all of it, or the rows that a mask has `chosen`."""
    own = np.arange(len(block.prior_mean)) if chosen is None else np.flatnonzero(chosen)
    rows, mean, covariance = (
        state.layout.rows[block.name].start + own,
        state.mean.copy(),
        state.covariance.copy(),
    )
    mean[rows] = block.prior_mean[own]
    covariance[rows] = covariance[:, rows] = 0.0
    covariance[np.ix_(rows, rows)] = block.prior_covariance[np.ix_(own, own)]
    return State(mean, covariance, state.layout)
