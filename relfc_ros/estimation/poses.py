"""Reads from a state where any robot is, as any other has it. Robots are numbered 0 to M."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import UNPLACED, Estimate, Poses
from relfc_ros.estimation.blocks.yaws import YAWS, turns_of
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.matrices import block_diagonal, traces
from relfc_ros.estimation.models import own_axes
from relfc_ros.estimation.state import POSITIONS, State
from relfc_ros.sensing.planar import as_vectors


def poses_between(state: State, tracks: Tracks, observers: Array, targets: Array) -> Poses:
    """Each of `targets` relative to its observer, and along that one's axes."""
    if YAWS not in state.layout.rows:
        return Poses(_differences(state, len(tracks.is_placed), observers, targets))
    ends = tuple(observers.tolist()), tuple(targets.tolist())
    prediction = own_axes.predicted(state, *ends)
    positions, covariances = prediction.vectors, prediction.covariances
    if observers.any():
        positions, jacobian = own_axes.along_own_axes(state, ends[0], prediction)
        covariances = jacobian @ state.covariance @ jacobian.transpose(0, 2, 1)
    # A robot that could be on any side of its observer is not placed, though its distance may be known.
    is_open = traces(covariances) > np.maximum((positions**2).sum(axis=1), 0.1)
    covariances[is_open | ~tracks.has_yaw[observers]] = UNPLACED * np.eye(positions.shape[1])
    turns, is_confirmed = turns_of(state), tracks.has_confirmed_yaw
    slopes = block_diagonal(as_vectors(1j * turns)[:, None, :])[:, 2:]  # of each ψ by the q
    slopes = slopes[targets] - slopes[observers]
    variances = ((slopes @ state.covariance_of(YAWS)) * slopes).sum(axis=1)
    variances[~(is_confirmed[observers] & is_confirmed[targets])] = math.inf
    yaws = np.angle(turns[targets] * turns[observers].conj())
    return Poses(Estimate(positions, covariances), yaws, variances)


def _differences(state: State, robots: int, observers: Array, targets: Array) -> Estimate:
    size = len(state.mean_of(POSITIONS)) // (robots - 1)
    positions = np.concatenate([np.zeros(size), state.mean_of(POSITIONS)]).reshape(robots, size)
    joint = np.zeros((robots * size, robots * size))
    joint[size:, size:] = state.covariance_of(POSITIONS)
    blocks = joint.reshape(robots, size, robots, size).transpose(0, 2, 1, 3)
    own = blocks[targets, targets] + blocks[observers, observers]
    cross = blocks[targets, observers] + blocks[observers, targets]
    return Estimate(positions[targets] - positions[observers], own - cross)
