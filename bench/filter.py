"""One predict and update with six neighbours in 2-D, beside FilterPy given the averaged samples."""

import time
from collections.abc import Callable

import numpy as np
from filterpy.kalman import KalmanFilter

from relfc_ros.agent.broadcast import pack_sightings
from relfc_ros.estimation.base import Model
from relfc_ros.estimation.joint import JointFilter
from relfc_ros.sensing.sightings import Sightings

_ROUNDS, _CALLS = 60, 300


def _fastest(steps: list[Callable[[], object]]) -> list[float]:
    """Seconds a call, in each one's best round. They take turns, so all meet the same machine."""
    best = [float("inf")] * len(steps)
    for _ in range(_ROUNDS):
        for index, step in enumerate(steps):
            start = time.process_time()
            for _ in range(_CALLS):
                step()
            best[index] = min(best[index], (time.process_time() - start) / _CALLS)
    return best


def measure() -> list[tuple[str, str]]:
    noise, values = 1e-3 * np.array([[1, 0.3], [0.3, 1]]), np.random.default_rng(0).normal(size=(6, 2))
    sightings = Sightings((0,) * 6, tuple(range(1, 7)), values, np.tile(noise, (6, 1, 1)))
    motion, identity = np.zeros((6, 2)), np.eye(12)

    def ours(gate: float | None) -> Callable[[], object]:
        estimator = JointFilter(Model(np.zeros((7, 2)), 1e-3 * np.eye(7), 1.0, gate))
        return lambda: (estimator.predict(1e-3, motion), estimator.update(sightings))

    kalman, control, reading = KalmanFilter(12, 12), motion.ravel(), values.ravel()
    kalman.x, kalman.B, kalman.H, kalman.R = np.zeros(12), identity, identity, np.kron(np.eye(6), noise)
    kalman.Q = 1e-6 * np.kron(np.eye(6) + 1, np.eye(2))
    theirs, plain, gated = _fastest(
        [lambda: (kalman.predict(control), kalman.update(reading)), ours(None), ours(0.999)]
    )
    return [
        (
            "JRKF step's speed over FilterPy's",
            f"{theirs / plain:.2f} ({plain * 1e6:.0f} and {theirs * 1e6:.0f} µs)",
        ),
        ("the same with the gate, which FilterPy lacks", f"{theirs / gated:.2f}"),
        ("bytes that nrkf adds to a message", str(8 * len(pack_sightings([(0.0, sightings)], 0.0)))),
    ]
