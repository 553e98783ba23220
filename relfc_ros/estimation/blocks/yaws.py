"""The block of the state that holds the yaw ψ of each other robot's odometry axes, as q = (cos ψ, sin ψ).

Nothing is known of a yaw at first, and no Gaussian over an angle can say that. So q begins free in the
plane, where motion and sightings are linear in it. Once it is well known it is locked to the unit
circle, with variance only along the circle. From then on the filter is an EKF on the angle.

Level vectors are handled as complex numbers, so that turning one by ψ is multiplying it by q.
"""

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation import kalman
from relfc_ros.estimation.blocks.base import Block, rows_for_others
from relfc_ros.estimation.lifecycle import Loss, Tracks
from relfc_ros.estimation.matrices import block_diagonal
from relfc_ros.estimation.state import POSITIONS, Change, Motion, State
from relfc_ros.sensing.planar import as_complex, as_matrices, as_vectors

YAWS = "yaws"  # (2M,)

_OWNER = np.ones(1, dtype=complex)  # its q
_IDENTITY = np.eye(2)
_FREE_VARIANCE = 0.5  # of the cosine and the sine of a uniform angle
_LEAST_LENGTH, _LARGEST_SPREAD = 0.5, 0.4  # of q, and of its RMS error over its length, for it to lock


def yaws_of(state: State) -> Array:
    """(M,): each q, as a complex number."""
    return as_complex(state.mean_of(YAWS).reshape(-1, 2))


def turns_of(state: State, robots: int = 0) -> Array:
    """The q of robots 0..M. A state with no yaws has a shared heading, and gives 1 for each of `robots`."""
    return (
        np.concatenate([_OWNER, yaws_of(state)])
        if YAWS in state.layout.rows
        else np.ones(robots, dtype=complex)
    )


class Yaws(Block):
    """The yaws of `others` robots. `drift` is that of any robot's heading, in rad/√s.

    Robots that were put down facing one way, each to within `facing_sigma`, begin with their yaws locked.

    A robot's displacement u moves it by q u, and not by u. The owner's own drift n turns all else the
    other way: δx = -i x n, and δψ = nⱼ - n.
    """

    name = YAWS

    def __init__(self, others: int, dimension: int, drift: float, facing_sigma: float | None = None) -> None:
        self._dimension, self._drift = dimension, drift
        self.robots = rows_for_others(others, 2)
        self.prior_mean = np.zeros(2 * others)
        self.prior_covariance = _FREE_VARIANCE * np.eye(2 * others)
        if facing_sigma:
            self.prior_mean = np.tile([1.0, 0.0], others)
            self.prior_covariance = facing_sigma**2 * np.kron(np.eye(others) + 1, np.diag([0.0, 1.0]))

    def change(self, state: State, motion: Motion) -> Change:
        size, yaws, moves = self._dimension, yaws_of(state), as_complex(motion.displacements[1:])
        variance = self._drift**2 * motion.duration
        positions = as_complex(state.mean_of(POSITIONS).reshape(-1, size))
        swing, tangents = as_vectors(1j * positions, size).ravel(), as_vectors(1j * yaws)
        unknown = np.maximum(1 - abs(yaws) ** 2, 0.0)[:, None, None] * _IDENTITY  # a free q drifts any way
        theirs = block_diagonal(tangents[:, :, None] * tangents[:, None, :] + unknown)
        both = np.concatenate([swing, tangents.ravel()])  # how the owner's drift moves the two blocks
        joint, split = np.multiply.outer(variance * both, both), len(swing)
        noises = {
            (POSITIONS, POSITIONS): joint[:split, :split],
            (POSITIONS, YAWS): joint[:split, split:],
            (YAWS, POSITIONS): joint[split:, :split],
            (YAWS, YAWS): joint[split:, split:] + variance * theirs,
        }
        if not np.count_nonzero(moves):
            return Change({}, noises)
        slopes = {(POSITIONS, YAWS): block_diagonal(as_matrices(moves, size))}
        return Change({POSITIONS: as_vectors((yaws - 1) * moves, size).ravel()}, noises, slopes)

    def constrained(self, prior: State, posterior: State, tracks: Tracks) -> tuple[State, Tracks]:
        """Keep the locked yaws on their circles, and lock each other one that is now known well enough."""
        state = _along_arcs(prior, posterior, tracks.has_yaw[1:])
        while not tracks.has_yaw.all() and (ready := _can_lock(state) & ~tracks.has_yaw[1:]).any():
            row = int(ready.argmax())
            state, tracks = _locked(state, row), tracks.with_yaw(row + 1)
        return state, tracks

    def forgotten(self, state: State, loss: Loss) -> State:
        rows = state.layout.rows[YAWS].start + self.rows_of(loss.robots)
        return state.with_rows(rows, np.zeros(len(rows)), _FREE_VARIANCE * np.eye(len(rows)))


def _can_lock(state: State) -> Array:
    """(M,): whether each q is known well enough for its angle to be taken as Gaussian."""
    lengths = abs(yaws_of(state))
    variances = state.covariance_of(YAWS).diagonal().reshape(-1, 2).sum(axis=1)
    return (lengths > _LEAST_LENGTH) & (variances < (_LARGEST_SPREAD * lengths) ** 2)


def _locked(state: State, row: int) -> State:
    """The state, given that the q in this row has length 1."""
    first = state.layout.rows[YAWS].start + 2 * row
    rows = slice(first, first + 2)
    length = np.linalg.norm(state.mean[rows])
    outward = state.mean[rows] / length
    cross = state.covariance[:, rows] @ outward
    gain = cross / (cross[rows] @ outward)
    mean = state.mean + gain * (1 - length)
    covariance = state.covariance - np.outer(gain, cross)
    mean[rows] /= np.linalg.norm(mean[rows])
    along = np.eye(len(mean))
    along[rows, rows] -= np.outer(mean[rows], mean[rows])
    return State(mean, along @ covariance @ along.T, state.layout)


def _along_arcs(prior: State, posterior: State, is_locked: Array) -> State:
    """Carry out an update's correction along arcs instead of straight lines, for the locked yaws.

    Each robot turns by δψ about the point that its correction δx implies, and its covariance goes with
    it. Without that, the filter comes to believe that it knows a turn which no sighting can show.
    """
    layout, count = prior.layout, len(is_locked)
    before, after = yaws_of(prior), yaws_of(posterior)
    turns = np.where(is_locked, (after * before.conj()).imag, 0.0)
    start, end = (state.mean_of(POSITIONS).reshape(count, -1) for state in (prior, posterior))
    size = start.shape[1]
    straight = as_complex(end - start)
    halves, rotations = turns / 2 + 1e-300, np.exp(1j * turns)
    shifts = straight * np.exp(1j * halves) * (np.sin(halves) / halves)
    yaws = np.where(is_locked, before * rotations, after)
    mean = posterior.mean + layout.vector(
        {POSITIONS: as_vectors(shifts - straight, size).ravel(), YAWS: as_vectors(yaws - after).ravel()}
    )
    tangents = as_vectors(1j * before * is_locked)
    swings = as_vectors(1j * shifts, size)[:, :, None] * tangents[:, None, :]
    transport = {
        (POSITIONS, YAWS): block_diagonal(swings),
        (YAWS, YAWS): block_diagonal(as_matrices(rotations - 1)),
    }
    return State(mean, kalman.transformed(posterior, [transport]), layout)
