"""The interface of a block of the state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.models.base import Linearised, RawSightings
from relfc_ros.estimation.state import Change, Motion, State, StateLayout


class Learned(NamedTuple):
    """One lasting error, as a filter has estimated it."""

    robots: tuple[int, ...]  # the robot that has it, or the pair
    name: str
    value: float
    sigma: float
    prior_sigma: float
    unit: str = ""
    sensor: int | None = None  # the number of the one that has it

    @property
    def amount(self) -> str:
        return f"{self.value:+.3g} ± {self.sigma:.2g} {self.unit}".rstrip()

    @property
    def is_observed(self) -> bool:
        """Whether the data have said more of it than the prior."""
        return self.sigma**2 < self.prior_sigma**2 / 2


class Block:
    """A named part of the state. It is constant and unobserved but for the methods that it overrides."""

    name: str
    robots: Array  # (n, 1 or 2): the robot, or the pair, that each of its rows is about
    prior_mean: Array  # (n,)
    prior_covariance: Array  # (n, n)
    may_be_absent = False  # whether it holds errors that good hardware does not have at all

    def change(self, state: State, motion: Motion) -> Change:
        """How this block changes the state during one step that begins at `state`."""
        return Change({}, {})

    def adapted(self, state: State, duration: float) -> "Block":
        """The block for the steps after this one. One that tunes its own noise returns a changed copy."""
        return self

    def corrected(self, sightings: RawSightings, state: State) -> RawSightings:
        """The sightings without the errors that this block has estimated, before they are linearised."""
        return sightings

    def explained(self, sightings: RawSightings, linearised: Linearised, state: State) -> Linearised:
        """Linearised sightings with this block's part in their residuals and their Jacobian."""
        return linearised

    def constrained(self, prior: State, posterior: State, tracks: Tracks) -> tuple[State, Tracks]:
        """The outcome of an update, brought back to what this block's values can be."""
        return posterior, tracks

    def forgotten(self, state: State, loss: Loss) -> State:
        """The state without what this block no longer knows of robots that are lost."""
        return state

    def learned(self, state: State) -> list[Learned]:
        """What the block says of the robots' hardware or surroundings, for people to read."""
        return []

    def rows_of(self, robots: Array) -> Array:
        """The indices of this block's rows that are about any robot in an (M + 1,) mask."""
        return np.flatnonzero(robots[self.robots].any(axis=1))

    def at_prior(self, state: State, robots: Array) -> State:
        """The state with those rows back at their prior."""
        own = self.rows_of(robots)
        rows = state.layout.rows[self.name].start + own
        return state.with_rows(rows, self.prior_mean[own], self.prior_covariance[np.ix_(own, own)])


def rows_for_others(others: int, size: int) -> Array:
    """`Block.robots` for a block with `size` rows for each of robots 1..M."""
    return np.arange(1, others + 1).repeat(size)[:, None]


def initial_state(blocks: Sequence[Block]) -> State:
    """The blocks' priors, taken as independent of each other."""
    layout = StateLayout({block.name: len(block.prior_mean) for block in blocks})
    covariance = layout.matrix({(block.name, block.name): block.prior_covariance for block in blocks})
    return State(np.concatenate([block.prior_mean for block in blocks]), covariance, layout)
