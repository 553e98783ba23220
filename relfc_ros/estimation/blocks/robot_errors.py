"""The base class of the state's blocks that hold a few constant errors for each robot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.base import Block, Learned
from relfc_ros.estimation.state import State


class Parameter(NamedTuple):
    """One kind of error, with the sigma of its zero-mean prior."""

    name: str
    sigma: float
    unit: str = ""


class RobotErrors(Block):
    """The same constant `parameters` for each of robots 0..M, robot by robot."""

    may_be_absent = True

    def __init__(self, robots: int, parameters: Sequence[Parameter]) -> None:
        self._count, self._parameters = robots, parameters
        self.robots = np.arange(robots).repeat(len(parameters))[:, None]
        self.prior_mean = np.zeros(robots * len(parameters))
        self.prior_covariance = np.diag([each.sigma**2 for each in parameters] * robots)

    def learned(self, state: State) -> list[Learned]:
        sigmas = np.sqrt(state.covariance_of(self.name).diagonal()).reshape(self._count, -1).tolist()
        return [
            Learned((robot,), each.name, value, sigma, each.sigma, each.unit)
            for robot, values in enumerate(self._values(state).tolist())
            for each, value, sigma in zip(self._parameters, values, sigmas[robot])
        ]

    def _values(self, state: State) -> Array:
        """(M + 1, P): the estimated errors."""
        return state.mean_of(self.name).reshape(self._count, -1)


def in_columns_of(robots: Sequence[int], blocks: Array, count: int) -> Array:
    """An (nK, count·P) Jacobian with the i-th of (n, K, P) `blocks` in the columns of `robots[i]`."""
    rows, size, width = blocks.shape
    columns = np.zeros((rows, size, count, width))
    columns[np.arange(rows), :, robots] = blocks
    return columns.reshape(rows * size, -1)
