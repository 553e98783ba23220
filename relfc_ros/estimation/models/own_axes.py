"""Robot a's sighting y of robot b, along a's own axes, as an observation of positions and yaws.

    x_b + q_b o_b - x_a = q_a y

Here o is the offset of b's tag, and the filter's owner has x = 0 and q = 1. That is linear in the
state, so it serves when little is known. Where the sighting can be predicted well, range and bearing
are compared instead, which keeps the thin error ellipse of a camera true.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.blocks.yaws import YAWS, turns_of
from relfc_ros.estimation.lifecycle import Tracks
from relfc_ros.estimation.matrices import incidence, traces
from relfc_ros.estimation.models.base import Linearised, RawSightings, Stage
from relfc_ros.estimation.state import POSITIONS, State
from relfc_ros.sensing.frames import yaw_rotations
from relfc_ros.sensing.planar import as_complex, as_matrices, as_vectors

SHARP = 0.3  # the RMS error of a predicted vector over its length, up to which its direction is known
_BLUR = 0.4  # m of noise that is added while neither the vector nor the observer's yaw is known


class Prediction(NamedTuple):
    """What a state says of the vectors from n observers to their targets' tags, along the owner's axes."""

    vectors: Array  # (n, D)
    jacobian: Array  # (n, D, S)
    covariances: Array  # (n, D, D)
    yaws: Array  # (n,): each observer's q, as a complex number

    @property
    def variances(self) -> Array:
        return traces(self.covariances)

    @property
    def is_sharp(self) -> Array:
        """(n,): whether the level direction of each vector is known."""
        level = self.covariances[:, 0, 0] + self.covariances[:, 1, 1]
        return level < (SHARP * abs(as_complex(self.vectors))) ** 2

    def select(self, rows: list[int]) -> "Prediction":
        return self if len(rows) == len(self.yaws) else Prediction(*(array[rows] for array in self))


def predicted(
    state: State, observers: tuple[int, ...], targets: tuple[int, ...], tags: Array | None = None
) -> Prediction:
    """The vector from each observer to its target, or to the target's tag."""
    yaws, positions = turns_of(state), state.mean_of(POSITIONS)
    count, size = len(targets), len(positions) // (len(yaws) - 1)
    matrix = incidence(observers, targets, len(yaws) - 1, size)
    vectors = (matrix @ positions).reshape(count, size)
    jacobian = state.layout.jacobian({POSITIONS: matrix}).reshape(count, size, -1)
    if tags is not None:
        vectors = vectors + tags + as_vectors((yaws[list(targets)] - 1) * as_complex(tags), size)
        jacobian = jacobian + _by_yaws(state, targets, as_matrices(as_complex(tags), size))
    covariances = jacobian @ state.covariance @ jacobian.transpose(0, 2, 1)
    return Prediction(vectors, jacobian, covariances, yaws[list(observers)])


def along_own_axes(state: State, observers: tuple[int, ...], prediction: Prediction) -> tuple[Array, Array]:
    """The predicted vectors along their observers' axes, and their Jacobian. Those yaws must be locked."""
    vectors, jacobian, _, yaws = prediction
    back = yaw_rotations(-np.angle(yaws), vectors.shape[1])
    seen = (back @ vectors[:, :, None])[:, :, 0]
    return seen, back @ (jacobian - _by_yaws(state, observers, as_matrices(as_complex(seen), seen.shape[1])))


def stages(sightings: RawSightings, state: State, tracks: Tracks) -> list[Stage]:
    """First all that can be predicted well, together. Then the others one by one, the owner's first."""
    observers = sightings.observers
    prediction = predicted(state, observers, sightings.targets, sightings.tags)
    is_sharp = (prediction.is_sharp & tracks.has_yaw[list(observers)]).tolist()
    result = []
    if rows := [row for row, sharp in enumerate(is_sharp) if sharp]:
        sharp, own = sightings.select(rows), prediction.select(rows)
        result.append(Stage(rows, sharp, lambda state, _: _polar_form(sharp, own, state)))
    for row in sorted([row for row, sharp in enumerate(is_sharp) if not sharp], key=observers.__getitem__):
        one = sightings.select([row])
        result.append(Stage([row], one, partial(_linear_form, one)))
    return result


def _polar_form(sightings: RawSightings, prediction: Prediction, state: State) -> Linearised:
    """The errors in level range, in bearing times the predicted range, and in height."""
    observers, _, values, covariances = sightings.in_common_frame
    expected, jacobian = along_own_axes(state, observers, prediction)
    size, read, wanted = values.shape[1], as_complex(values), as_complex(expected)
    residuals = values - expected
    residuals[:, 0], residuals[:, 1] = abs(read) - abs(wanted), abs(wanted) * np.angle(read / wanted)
    to_polar = yaw_rotations(-np.angle(read), size)
    to_polar[:, 1] *= (abs(wanted) / np.maximum(abs(read), abs(wanted) / 10))[:, None]
    noise = to_polar @ covariances @ to_polar.transpose(0, 2, 1)
    turns = yaw_rotations(-np.angle(wanted), size)
    return _linearised(state, residuals, turns @ jacobian, noise)._replace(vectors=expected, turns=turns)


def _linear_form(sightings: RawSightings, state: State, tracks: Tracks) -> Linearised | None:
    """One sighting, whose observer's yaw may be free. None if it would only repeat what is known.

    With q free, the noise of y is in the Jacobian too. If the vector is not known either, then q = 0
    and a vector of no length explain any number of noisy readings best. So such readings are blurred,
    and are used only while they tell something new.
    """
    observers, targets, values, covariances = sightings.in_common_frame
    prediction = predicted(state, observers, targets, sightings.tags)
    size, read, yaws = values.shape[1], as_complex(values), prediction.yaws
    residuals = values + as_vectors((yaws - 1) * read, size) - prediction.vectors
    jacobian = prediction.jacobian - _by_yaws(state, observers, as_matrices(read, size))
    if tracks.has_yaw[observers[0]]:
        turn = yaw_rotations(np.angle(yaws), size)
        linearised = _linearised(state, residuals, jacobian, turn @ covariances @ turn.transpose(0, 2, 1))
        return linearised._replace(is_sharp=False, vectors=values, turns=turn)
    variance = np.linalg.eigvalsh(covariances[0])[-1]
    if prediction.variances[0] > (SHARP * abs(read[0])) ** 2:
        variance = 4 * variance + min(_BLUR, abs(read[0]) * SHARP) ** 2
        if np.trace(jacobian[0] @ state.covariance @ jacobian[0].T) < size * variance:
            return None
    return _linearised(state, residuals, jacobian, variance * np.eye(size)[None])._replace(is_sharp=False)


def _by_yaws(state: State, robots: tuple[int, ...], blocks: Array) -> Array:
    """An (n, D, S) Jacobian whose i-th part has `blocks[i]` in the columns of the q of `robots[i]`."""
    count, size, _ = blocks.shape
    columns = np.zeros((count, size, 1 + len(state.mean_of(YAWS)) // 2, 2))
    columns[np.arange(count), :, list(robots)] = blocks
    return state.layout.jacobian({YAWS: columns[:, :, 1:].reshape(count * size, -1)}).reshape(count, size, -1)


def _linearised(state: State, residuals: Array, jacobian: Array, noise: Array) -> Linearised:
    flat = jacobian.reshape(residuals.size, -1)
    jacobians = {block: flat[:, rows] for block, rows in state.layout.rows.items()}
    return Linearised(residuals, jacobians, noise, residuals.shape[1])
