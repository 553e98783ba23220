"""Keeps a drone at its height by its odometry, so that it does not follow a neighbour that sinks."""

from collections.abc import Sequence

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.bases.base import clamped

_GAIN = 1.0  # 1/s
_SLACK = 0.02  # m that it may climb or sink freely
_FASTEST = 0.06  # m/s. So the law wins wherever the shape is at stake.
_MEMORY = 60.0  # s in which it accepts a new height, since odometry drifts too


class HeightKeeper:
    """The law shares one drone's sinking among all, and nothing relative can show that. Odometry can.

    It is off in a wind, where odometry that counts the way through the air would fight the law.
    """

    def __init__(self, plan: AgentPlan) -> None:
        settings = plan.settings
        self._is_on = plan.dimension == 3 and settings.safety.checks and not settings.wind
        self._period = settings.control.period
        self._height = 0.0  # m since the formation came to rest

    def climb(self, measured_velocity: Sequence[float], is_at_rest: bool) -> float:
        """The upward speed to add, in m/s. A formation `is_at_rest` unless steered or forming."""
        if not (self._is_on and is_at_rest and measured_velocity):
            self._height = 0.0
            return 0.0
        self._height += (measured_velocity[2] - self._height / _MEMORY) * self._period
        excess = self._height - clamped(self._height, _SLACK)
        return clamped(-_GAIN * excess, _FASTEST)
