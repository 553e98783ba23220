"""One predict and update with six neighbours in 2-D, beside FilterPy on the same sightings.

Both get each batch as a sensor or a neighbour gives it, with its samples averaged. Ranges and bearings are
from a camera that is turned, and off the robot's centre. Ours runs its gate, and FilterPy has none.
FilterPy's H and R are stacked by our own routines, the quickest that we know. It is also timed with all of
them made beforehand, which a robot cannot do.
"""

import time
from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.matrices import diagonal_blocks, incidence
from relfc_ros.estimation.models.base import RawSightings, Viewpoints
from relfc_ros.estimation.models.kinds import model_of
from relfc_ros.estimation.state import Motion
from relfc_ros.sensing.frames import rotation
from relfc_ros.sensing.sightings import Kind, Sightings

_ROUNDS, _STEPS, _PERIOD = 25, 400, 0.05
_PLACES = np.array([[0, 0], [2, 0.3], [1, 2], [-1, 2], [-2, 0.5], [-1, -2], [1, -2]])  # the owner's is first
_MODEL = (_PLACES, 1e-4 * np.eye(7), 0.1)
_POSITION_NOISE, _POLAR_NOISE = 1e-3 * np.array([[1, 0.3], [0.3, 1]]), np.diag([1e-3, 1e-4, 0.0])
_STILL = np.zeros((7, 2))
_MOUNT, _YAW = 0.1 + 0.02j, 0.05  # the camera's place as x + iy, in m, and its direction

Pairs = Sequence[tuple[int, int]]  # the observer and the target of each sighting in one step
Run = Callable[[], Array]  # filters every step from the prior, and returns the last estimate


def _own(targets: Sequence[int]) -> Pairs:
    return [(0, int(target)) for target in targets]


def _cases(random: np.random.Generator) -> dict[str, tuple[Kind, list[Pairs]]]:
    everyone, position = range(1, 7), Kind.POSITION
    changing = [_own(random.permutation(everyone)[: random.integers(1, 7)]) for _ in range(_STEPS)]
    shared = [pair for pair in permutations(range(7), 2) if 0 in pair or (pair[0] - pair[1]) % 6 in (1, 5)]
    return {
        "all six, in order": (position, [_own(everyone)] * _STEPS),
        "all six, in a new order each step": (
            position,
            [_own(random.permutation(everyone)) for _ in range(_STEPS)],
        ),
        "five of the six": (position, [_own([1, 2, 4, 5, 6])] * _STEPS),
        "one of the six": (position, [_own([3])] * _STEPS),
        "a new subset and order each step": (position, changing),
        "range and bearing of all six": (Kind.RANGE_BEARING, [_own(everyone)] * _STEPS),
        "range and bearing of a new subset each step": (Kind.RANGE_BEARING, changing),
        "nrkf, with 24 shared sightings of which a tenth are lost": (
            position,
            [[pair for pair in shared if random.random() > 0.1] for _ in range(_STEPS)],
        ),
    }


def _camera(count: int) -> Viewpoints:
    parts = (rotation((0.0, 0.0, _YAW)), [_MOUNT.real, _MOUNT.imag, 0.0], 0.0, 0.0)
    return Viewpoints(*(np.array([part] * count) for part in parts))


def _batch(kind: Kind, pairs: Pairs, random: np.random.Generator) -> Sightings:
    observers, targets = zip(*pairs)
    values, noise = _PLACES[list(targets)] - _PLACES[list(observers)], _POSITION_NOISE
    if kind == Kind.RANGE_BEARING:
        level = _polar(values.ravel(), np.eye(values.size)).reshape(-1, 2)
        values, noise = np.pad(level, ((0, 0), (0, 1))), _POLAR_NOISE
    values = values + random.multivariate_normal(np.zeros(len(noise)), noise, len(pairs))
    return Sightings(observers, targets, values, np.array([noise] * len(pairs)))


def _ours(kind: Kind, batches: list[Sightings], gate: float | None) -> Run:
    model = model_of(kind, 2)
    chosen = "nrkf" if any(any(batch.observers) for batch in batches) else "jrkf"
    cameras = [_camera(len(batch.targets)) if kind == Kind.RANGE_BEARING else None for batch in batches]

    def run() -> Array:
        estimator = plain_filter(chosen, Model(*_MODEL, gate))
        for batch, camera in zip(batches, cameras):
            estimator.predict(Motion(_PERIOD, _STILL))
            estimator.update(RawSightings(model, *batch, camera))
        return estimator.poses().estimate.positions.ravel()

    return run


def _polar(state: Array, matrix: Array) -> Array:
    vectors = matrix.dot(state).view(complex) - _MOUNT
    return np.array([abs(vectors), np.angle(vectors) - _YAW]).T.ravel()


def _polar_jacobian(state: Array, matrix: Array) -> Array:
    vectors = matrix.dot(state).view(complex) - _MOUNT
    blocks = np.array([vectors / abs(vectors), 1j / vectors.conj()]).T.copy().view(float).reshape(-1, 2, 2)
    return (blocks @ matrix.reshape(len(blocks), 2, -1)).reshape(matrix.shape)


def _stacked(batch: Sightings) -> tuple[Array, Array, Array]:
    """The reading, R and H, as FilterPy takes them."""
    observers, targets, values, covariances = batch
    noise = np.zeros((values.size, values.size))
    noise.put(diagonal_blocks(len(targets), 2), covariances)
    return values.ravel(), noise, incidence(observers, targets, 6, 2)


def _theirs(kind: Kind, batches: list[Sightings], is_prepared: bool) -> Run:
    """FilterPy's Kalman filter, or for range and bearing its extended one. No bearing is near ±π."""
    edges, control = np.kron(np.eye(6) + 1, np.eye(2)), _STILL[1:].ravel()
    level = [
        Sightings(*ends, values[:, :2].copy(), noise[:, :2, :2].copy()) for *ends, values, noise in batches
    ]
    prepared = list(map(_stacked, level))

    def run() -> Array:
        kalman = (KalmanFilter if kind == Kind.POSITION else ExtendedKalmanFilter)(12, 12)
        kalman.x, kalman.B = _PLACES[1:].ravel(), np.eye(12)
        kalman.P, kalman.Q = _MODEL[2] ** 2 * edges, _PERIOD * _MODEL[1][0, 0] * edges
        for reading, noise, matrix in prepared if is_prepared else map(_stacked, level):
            kalman.predict(control)
            if kind == Kind.POSITION:
                kalman.update(reading, noise, matrix)
            else:
                kalman.update(reading, _polar_jacobian, _polar, noise, matrix, matrix)
        return kalman.x

    return run


def _fastest(runs: list[Run]) -> list[float]:
    """CPU seconds a step, in each one's best round. They take turns, so all meet the same machine."""
    best = [float("inf")] * len(runs)
    for _ in range(_ROUNDS):
        for index, run in enumerate(runs):
            start = time.process_time()
            run()
            best[index] = min(best[index], (time.process_time() - start) / _STEPS)
    return best


def measure() -> list[tuple[str, str]]:
    random, rows = np.random.default_rng(0), []
    for name, (kind, steps) in _cases(random).items():
        batches = [_batch(kind, pairs, random) for pairs in steps]
        runs = [_theirs(kind, batches, False), _theirs(kind, batches, True), _ours(kind, batches, 0.999)]
        # The same work gives the same answer, but for where each linearises.
        disagreement = abs(runs[0]() - _ours(kind, batches, None)()).max()
        assert disagreement < (1e-9 if kind == Kind.POSITION else 2e-3), name
        theirs, prepared, ours = _fastest(runs)
        speed = f"{theirs / ours:.2f} times FilterPy's speed ({ours * 1e6:.0f} and {theirs * 1e6:.0f} µs)"
        rows.append((name, f"{speed}; {prepared / ours:.2f} if its H and R cost nothing"))
    return rows
