"""Lets the operator's order to join arm a robot, once that is as safe as for the others."""

import math
from collections.abc import Sequence

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.settings.robot_settings import RobotSettings

_PATIENCE = 1.0  # s beyond the radio's longest delay


class JoinOrder:
    """An order that has come to the robot itself. One that it only hears of from others arms nothing."""

    def __init__(self, settings: RobotSettings) -> None:
        self._lifetime, self._given = settings.radio_window + _PATIENCE, -math.inf

    def give(self, now: float) -> None:
        """A repeat of an order that still waits changes nothing, or no neighbour could speak after it."""
        self._given = self._given if self._is_waiting(now) else now

    def cancel(self) -> None:
        self._given = -math.inf

    def is_due(self, now: float, neighbours: Sequence[Neighbour], stops_version: int) -> bool:
        """Whether a neighbour has since said that it is armed, and knows of just the stops that we do."""
        return self._is_waiting(now) and any(
            each.sent > self._given
            and each.message.state not in UNARMED
            and each.message.stops_version == stops_version
            for each in neighbours
        )

    def _is_waiting(self, now: float) -> bool:
        return 0 <= now - self._given < self._lifetime
