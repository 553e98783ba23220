"""Makes a robot slow and yield to what moves and is no team-mate, such as a person."""

import math

import numpy as np

from relfc_ros.control.limits.base import Barrier, Limit, Surroundings
from relfc_ros.control.limits.obstacles import nearest_rows
from relfc_ros.control.limits.speed import SpeedLimit, closing_speed
from relfc_ros.settings.robot_settings import RobotSettings

_BERTH = 0.3  # m beyond `obstacle_distance`
_WARY, _SLOWEST = 0.4, 0.5  # m beyond that from which a robot slows, and the share of its speed that it keeps


def is_near_a_mover(surroundings: Surroundings, settings: RobotSettings) -> bool:
    return _clearance(surroundings, settings) < _WARY


class MoverLimit(Limit):
    """Rows n·u ≤ α h / 2, with h = distance - obstacle_distance - berth, but never under 0.

    So a robot never drives toward such a thing within that berth, and does not flee from it either.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self._settings, self._max_speed = settings, SpeedLimit(settings).speed

    def top_speed(self, surroundings: Surroundings) -> float:
        share = max(_clearance(surroundings, self._settings), 0.0) / _WARY
        return self._max_speed * (_SLOWEST + (1 - _SLOWEST) * share)

    def rows(self, surroundings: Surroundings) -> Barrier | None:
        if not len(movers := surroundings.movers):
            return None
        control = self._settings.control
        clearances = np.hypot(*movers.T) - (control.obstacle_distance or 0.0) - _BERTH
        bounds = closing_speed(control, clearances.clip(0))
        return nearest_rows(movers, bounds, self._max_speed, surroundings.robots.positions.shape[1])


def _clearance(surroundings: Surroundings, settings: RobotSettings) -> float:
    if not len(surroundings.movers):
        return math.inf
    return (
        float(np.hypot(*surroundings.movers.T).min()) - (settings.control.obstacle_distance or 0.0) - _BERTH
    )
