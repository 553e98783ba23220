"""The lasting errors of each simulated robot, drawn once for a run. No agent is told of them."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.simulation.random_streams import Purpose, stream


class Hardware:
    """Each attribute is (N,), with a value for each robot. All are neutral on ideal hardware."""

    def __init__(self, scenario: Scenario, run: int) -> None:
        settings = scenario.settings
        errors, count = settings.hardware, len(scenario.names)
        self._random = stream(scenario, run, Purpose.HARDWARE)
        # All are drawn whether used or not, so that turning one error on leaves the others as they were.
        placement, drift, turn, speed, scale = self._random.uniform(-1, 1, (5, count))
        self.placement_errors: Array = (errors.placement_error or 0.0) * placement  # rad
        self.yaw_drifts: Array = (errors.yaw_drift or 0.0) * drift  # rad/s
        self.turn_errors: Array = (errors.turn_error or 0.0) * np.sign(turn)  # rad for each rad turned
        self.speed_factors: Array = 1 + (errors.speed_error or 0.0) * np.sign(speed)
        self._of_sensors = [settings.errors_of(sensor) for sensor in settings.all_sensors]
        scales = [scale, *self._random.uniform(-1, 1, (len(self._of_sensors) - 1, count))]
        #: One such array for each sensor.
        self.range_factors = [
            1 + (own.range_scale_error or 0.0) * each for own, each in zip(self._of_sensors, scales)
        ]
        self._pair_biases: dict[tuple[int, frozenset[int]], float] = {}

    def pair_biases(self, edges: Array, sensor: int = 0) -> Array:
        """A sensor's range bias on each of (2, n) edges, in m. It is the same from both ends."""
        least, most = self._of_sensors[sensor].pair_bias or (0.0, 0.0)
        keys = [(sensor, frozenset(edge)) for edge in edges.T.tolist()]
        for key in keys:
            if key not in self._pair_biases:
                self._pair_biases[key] = self._random.uniform(least, most)
        return np.array([self._pair_biases[key] for key in keys])


def is_blocked(positions: Array, edges: Array, radius: float) -> Array:
    """For each of (2, n) edges, whether one of the other (N, D) `positions` is within `radius` of it."""
    blocked = []
    parts = math.ceil(edges.shape[1] / 256)  # to bound the memory
    for observers, targets in np.array_split(edges, parts, axis=1):
        lines = positions[targets] - positions[observers]
        others = positions - positions[observers, None]
        squares = (lines**2).sum(axis=1)[:, None] + 1e-12
        along = np.einsum("nkd,nd->nk", others, lines) / squares
        is_near = (others**2).sum(axis=2) - along**2 * squares < radius**2
        blocked.append((is_near & (along > 1e-6) & (along < 1 - 1e-6)).any(axis=1))
    return np.concatenate(blocked)
