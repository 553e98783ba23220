"""Keeps a drone at its height by its odometry, so that it does not follow a neighbour that sinks."""

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.swarm.notices import Cause, first
from relfc_ros.agent.world import World
from relfc_ros.control.bases.base import clamped

_GAIN = 1.0  # 1/s
_SLACK = 0.02  # m that it may climb or sink freely
_FASTEST = 0.06  # m/s. So the law wins wherever the shape is at stake.
_MEMORY = 60.0  # s in which it accepts a new height, since odometry drifts too


class KeepHeight(Behaviour):
    """The law shares one drone's sinking among all, and nothing relative can show that. Odometry can.

    It is off in a wind, where odometry that counts the way through the air would fight the law.
    """

    _height = 0.0  # m since the formation came to rest

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        measured = world.body.measured_velocity
        is_at_rest = not (world.reference.is_steered or first(world.last.notices, Cause.RESHAPING))
        if below.velocity is None or not (is_at_rest and measured):
            self.rest(world, permit)
            return None
        self._height += (measured[2] - self._height / _MEMORY) * self._plan.settings.control.period
        climb = clamped(-_GAIN * (self._height - clamped(self._height, _SLACK)), _FASTEST)
        return below._replace(velocity=below.velocity + np.array([0.0, 0.0, climb])) if climb else None

    def rest(self, world: World, permit: Permit) -> None:
        self._height = 0.0
