"""Keeps a robot clear of those that have fallen silent or are not armed."""

from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Barrier, Limit, Surroundings
from relfc_ros.control.limits.speed import closing_speed
from relfc_ros.estimation.base import Estimate
from relfc_ros.settings.robot_settings import RobotSettings

_MARGIN_SIGMAS = 3.0


def margins(places: Estimate, settings: RobotSettings) -> Array:
    """(n,): how far from each place its robot may really be, in m, up to `safety.max_uncertainty`."""
    sigmas = np.sqrt(np.linalg.eigvalsh(places.covariances)[:, -1])
    return np.minimum(_MARGIN_SIGMAS * sigmas, settings.safety.max_uncertainty)


def is_taken(point: Sequence[float], places: Estimate, settings: RobotSettings) -> bool:
    """Whether a robot cannot get to this point for one of those at these `places`."""
    reaches = (settings.control.safe_distance or 0.0) + margins(places, settings)
    return bool((np.linalg.norm(places.positions - point, axis=1) < reaches).any())


class IdleRobotLimit(Limit):
    """Rows n·u ≤ α h / 2, with h = distance - safe_distance - margin, but never under 0.

    The margin grows for as long as nothing is heard or seen. It must not push a robot that stands.
    """

    is_robot = True  # so a robot goes round it

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings

    def rows(self, surroundings: Surroundings) -> Barrier | None:
        if (places := surroundings.idle) is None:
            return None
        control, distances = self._settings.control, np.linalg.norm(places.positions, axis=1) + 1e-12
        clearances = distances - (control.safe_distance or 0.0) - margins(places, self._settings)
        return Barrier(places.positions / distances[:, None], closing_speed(control, clearances.clip(0)))
