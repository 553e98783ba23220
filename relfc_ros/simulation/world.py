"""The robots' true motion: single integrators, behind bases that may lag."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import Attitude, wrap
from relfc_ros.simulation.random_streams import Purpose, disturbance_factor, draw_starts, stream


def turned(vectors: Array, angles: Array) -> Array:
    """Each of (n, 2 or 3) vectors, rotated about z by its angle."""
    if not angles.any():
        return vectors
    cos, sin = np.cos(angles), np.sin(angles)
    result = vectors.copy()
    result[:, 0] = cos * vectors[:, 0] - sin * vectors[:, 1]
    result[:, 1] = sin * vectors[:, 0] + cos * vectors[:, 1]
    return result


class World:
    """`positions` and `yaws` are replaced, never changed in place."""

    def __init__(self, scenario: Scenario, run: int, start: float) -> None:
        self._settings = settings = scenario.settings
        count, self._dimension = scenario.start.shape
        self._lag = settings.control.lag if settings.simulation.lag is None else settings.simulation.lag
        self._factor = disturbance_factor(scenario)
        self._random = stream(scenario, run, Purpose.DISTURBANCE)
        headings = stream(scenario, run, Purpose.HEADING)
        #: How much more than its true yaw each robot believes it has.
        self.heading_errors: Array = settings.simulation.heading_error * headings.standard_normal((count,))
        has_heading = settings.heading_source != "none"
        self.yaws: Array = (
            headings.uniform(-math.pi, math.pi, (count,)) if has_heading else -self.heading_errors
        )
        self.positions = draw_starts(scenario, run)
        self._time = self._disturbed = start
        # A row is a body-frame velocity, then a turn rate.
        self._commands, self._twists = np.zeros((2, count, self._dimension + 1))
        self._expiries = np.full(count, start)

    def obey(self, robot: int, linear: Sequence[float], turn_rate: float) -> None:
        """A base's command, from the present time until the next or the timeout."""
        command = [*linear[: self._dimension], turn_rate]
        if self._settings.control.drive == "differential":
            command[1] = 0.0
        self._commands[robot] = command if math.hypot(*command) < 1e6 else 0.0
        self._expiries[robot] = self._time + self._settings.base_timeout

    def move(self, until: float) -> None:
        duration = until - self._time
        if duration <= 0:
            return
        obeyed = np.clip((self._expiries - self._time) / duration, 0.0, 1.0)
        mean = target = self._commands * (self._settings.simulation.speed_scale * obeyed)[:, None]
        if self._lag:
            remaining = math.exp(-duration / self._lag)
            mean = target + (self._twists - target) * (1 - remaining) * self._lag / duration
            target = target + (self._twists - target) * remaining
        turn = mean[:, -1] * duration
        self.positions = self.positions + turned(mean[:, :-1], self.yaws + turn / 2) * duration
        self.yaws, self._twists, self._time = self.yaws + turn, target, until

    def disturb(self) -> None:
        """Add the process noise of the time since the last call."""
        noise = self._random.standard_normal(self.positions.shape)
        noise = self._settings.disturbance.sigma * noise if self._factor is None else self._factor @ noise
        self.positions = self.positions + math.sqrt(self._time - self._disturbed) * noise
        self._disturbed = self._time

    def attitude(self, robot: int, heading_offset: float) -> Attitude:
        """What the robot's odometry says now."""
        yaw = wrap(float(self.yaws[robot] + self.heading_errors[robot]) - heading_offset)
        x, y, z = [*self._twists[robot, :-1].tolist(), 0.0][:3]
        return Attitude(self._time, (0.0, 0.0, yaw), (x, y, z))
