"""Keeps errors that the hardware does not have out of the estimate.

An error that is barely observable wanders with the noise, and takes the positions with it. So two models are
weighed: flawless hardware, and the filter's. The Bayes factor for the first is the posterior's density at
zero over the prior's (the Savage-Dickey ratio). The errors are judged all together, since one can stand in
for another, so that each alone may seem absent.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.special import expit

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.base import Block
from relfc_ros.estimation.state import State, StateLayout

_UNLIKELY = 2.5  # sigmas
_LOG_ODDS = 3.0  # for flawless hardware, so that chance seldom shows a flaw


class Evidence:
    """Weighs the errors of those `blocks` that `may_be_absent`, which are in a state of this layout."""

    def __init__(self, blocks: Sequence[Block], layout: StateLayout) -> None:
        doubted = [block for block in blocks if block.may_be_absent]
        is_doubted = layout.vector({each.name: np.ones_like(each.prior_mean) for each in doubted})
        self._rows = np.flatnonzero(is_doubted)
        means = layout.vector({each.name: each.prior_mean for each in doubted})
        covariance = layout.matrix({(each.name, each.name): each.prior_covariance for each in doubted})
        self._prior = means[self._rows], covariance[np.ix_(self._rows, self._rows)]
        self._prior_surprise = sum(_surprise(each.prior_mean, each.prior_covariance)[0] for each in doubted)

    def applied(self, state: State) -> State:
        """The state with the mean of both models. The covariance stays that of hardware with errors."""
        if not len(self._rows):
            return state
        cross = state.covariance[self._rows]
        surprise, weights = _surprise(state.mean[self._rows], cross[:, self._rows])
        chance = expit(_LOG_ODDS + (self._prior_surprise - surprise) / 2)
        return state._replace(mean=state.mean - chance * weights @ cross)

    def unlearned(self, state: State) -> State:
        """The state with the errors back at their prior, if any has grown unlikely by that.

        All else keeps its dependence on them.
        """
        cross, (mean, covariance) = state.covariance[self._rows], self._prior
        if not ((state.mean[self._rows] - mean) ** 2 > _UNLIKELY**2 * covariance.diagonal()).any():
            return state
        learned = cross[:, self._rows]
        gain = np.linalg.solve(learned, cross).T
        widened = state.covariance + gain @ (covariance - learned) @ gain.T
        return State(
            state.mean + gain @ (mean - state.mean[self._rows]), (widened + widened.T) / 2, state.layout
        )


def _surprise(mean: Array, covariance: Array) -> tuple[float, Array]:
    """Twice the negative log of a Gaussian's density at zero, but for a constant, and Σ⁻¹ μ."""
    factor, weights, failed = dposv(covariance, mean)
    if failed:
        return math.inf, np.zeros_like(mean)
    return 2 * np.log(factor.diagonal()).sum() + mean @ weights, weights
