"""The simulated wind of `disturbance.wind`."""

import math

from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.robot import WindSettings
from relfc_ros.simulation.random_streams import Purpose, spatial_factor, stream


class Gusts:
    """The (N, D) wind at each robot, in `velocities`: Gauss-Markov in time, and smooth over the shape."""

    def __init__(self, scenario: Scenario, run: int, wind: WindSettings) -> None:
        self._wind, self._shape = wind, scenario.start.shape
        self._random = stream(scenario, run, Purpose.WIND)
        length = wind.correlation_length
        self._factor = spatial_factor(scenario, length, "disturbance.wind") if length else None
        self.velocities = self._draw()

    def blow(self, duration: float) -> Array:
        """Let this many seconds pass, and return how far the wind took each robot, in m."""
        kept, before = math.exp(-duration / self._wind.correlation_time), self.velocities
        self.velocities = kept * before + math.sqrt(1 - kept**2) * self._draw()
        return duration * (before + self.velocities) / 2

    def _draw(self) -> Array:
        noise = self._wind.sigma * self._random.standard_normal(self._shape)
        return noise if self._factor is None else self._factor @ noise
