"""Keeps a robot clear of neighbours of which it knows the range, and only roughly the direction."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier, Limit, Surroundings
from relfc_ros.control.limits.speed import search_speed
from relfc_ros.settings.robot_settings import RobotSettings

_BIAS = 0.4  # m by which a range may read too long, beyond `sensor.range_bias`
_SAFE_DISTANCE = 0.3  # m, where the scenario has none
_WARY = 0.6  # m of clearance under which a robot slows and turns away
_SLOWEST = 0.35  # the share of its speed that it keeps, since only motion shows a direction
_APPROACH = 0.5  # 1/s: the speed, beyond the search's, for each metre of clearance
_SURE = 0.4  # the length from which an estimated direction is believed in full


class RangeLimit(Limit):
    """Slows a robot near an unplaced neighbour, and bars the way toward it as far as that way is known."""

    def __init__(self, settings: RobotSettings) -> None:
        self._speed = search_speed(settings.control)
        self._nearest = _BIAS + (settings.control.safe_distance or _SAFE_DISTANCE)

    def top_speed(self, surroundings: Surroundings) -> float:
        if not len(surroundings.ranges):
            return math.inf
        clearance = float(surroundings.ranges.min()) - self._nearest
        slowed = self._speed * (1 - (1 - _SLOWEST) * float(_nearness(np.array(clearance))))
        return slowed + _APPROACH * max(clearance - _WARY, 0.0)

    def rows(self, surroundings: Surroundings) -> Barrier | None:
        nearness = _nearness(surroundings.ranges - self._nearest)
        if not nearness.any():
            return None
        directions, nearness = surroundings.directions[nearness > 0], nearness[nearness > 0]
        lengths = np.linalg.norm(directions, axis=1) + 1e-12
        belief = np.minimum(lengths / _SURE, 1.0)
        allowed = (1 - nearness * belief**2) * self.top_speed(surroundings)
        bounds = allowed - self._speed * nearness**2 * belief / 2  # the nearest make it back away
        return Barrier(directions / lengths[:, None], bounds)


def _nearness(clearances: Array) -> Array:
    """From 0 at a clearance of `_WARY` to 1 at none."""
    return np.clip(1 - clearances / _WARY, 0.0, 1.0)
