"""Puts a cold start's solution into a filter's state."""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman
from relfc_ros.estimation.blocks.yaws import YAWS
from relfc_ros.estimation.initialisers.cold_start.problem import YAW
from relfc_ros.estimation.initialisers.cold_start.solver import Solution
from relfc_ros.estimation.matrices import block_diagonal
from relfc_ros.estimation.state import POSITIONS, State
from relfc_ros.sensing.planar import as_complex, as_vectors

_CAUTION = 2.0  # times the solution's covariance, since the filter will use the biases' prior once more


def with_placed(state: State, solution: Solution, odometry: Array) -> State:
    """The state with the robots that `solution` is sure of, carried on to the present `odometry`."""
    known, rows = solution.known, state.layout.rows
    size, is_placed, has_yaw = known.dimension, solution.is_placed[1:], solution.has_yaw[1:]
    poses, ways = solution.carried_to(odometry)[0, 1:], as_complex(odometry - known.record.odometry)[1:]
    turns = np.exp(1j * poses[:, YAW])
    # The derivative of the state by the solution's poses. A robot with no yaw may have gone any way since.
    by_position, by_yaw = np.zeros((len(poses), size, 4)), np.zeros((len(poses), 2, 4))
    by_position[:, :, :size] = np.eye(size)
    by_position[:, :, YAW], by_yaw[:, :, YAW] = as_vectors(1j * turns * ways, size), as_vectors(1j * turns)
    slopes = np.zeros((state.layout.size, poses.size))
    slopes[rows[POSITIONS]] = block_diagonal(by_position * is_placed[:, None, None])
    slopes[rows[YAWS]] = block_diagonal(by_yaw * has_yaw[:, None, None])
    unsure = state.layout.vector({POSITIONS: np.repeat(abs(ways) ** 2 * (is_placed & ~has_yaw), size)})
    is_new = state.layout.vector({POSITIONS: np.repeat(is_placed, size), YAWS: np.repeat(has_yaw, 2)}) > 0
    values = state.layout.vector({POSITIONS: poses[:, :size].ravel(), YAWS: as_vectors(turns).ravel()})
    covariance = state.covariance * np.outer(~is_new, ~is_new)
    covariance += _CAUTION * slopes @ solution.covariance[4:, 4:] @ slopes.T + np.diag(unsure)
    placed = State(np.where(is_new, values, state.mean), covariance, state.layout)
    # The solution took the fixed robots as exact. If they are turned about the owner, so are the new ones.
    swings = as_vectors(1j * as_complex(placed.mean_of(POSITIONS).reshape(-1, size)), size)
    of_fixed = (swings * known.is_fixed[1:, None]).ravel()
    angle = of_fixed / (of_fixed @ of_fixed + 1e-9)
    shared_turn = {
        (POSITIONS, POSITIONS): np.outer(swings * is_placed[:, None], angle),
        (YAWS, POSITIONS): np.outer(as_vectors(1j * turns * has_yaw), angle),
    }
    return placed._replace(covariance=kalman.transformed(placed, [shared_turn]))
