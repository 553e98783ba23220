"""Remembers where the neighbours are that are silent or not armed, since they are still on the floor."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.perception.laser.obstacles import Obstacles
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.control.limits.idle import margins
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.vectors import added

_ODOMETRY_ERROR = 0.03  # the share of its own way by which a robot may be off, as a sigma
_EMPTY_FOR = 1.0  # s for which a laser must show a place to be free


class _LastKnown(NamedTuple):
    """A neighbour at the last step that brought news of it."""

    world: World
    way: Sequence[float]  # that this robot had made by then, in m


class IdleRobots:
    """Carries each idle neighbour's last position along by this robot's own motion.

    The filter cannot do that: it must allow for a robot that drives on unheard, and so soon knows nothing.
    A sighting moves the place, and only a laser can show that it is free. A camera that sees no tag proves
    nothing.
    """

    def __init__(self, plan: AgentPlan, obstacles: Obstacles | None) -> None:
        settings = self._settings = plan.settings
        self._obstacles, self._largest_variance = obstacles, settings.safety.max_uncertainty**2
        self._stopping = settings.safety.link_timeout + settings.control.lag  # s, should only its radio fail
        self._way, self._time = [0.0] * plan.dimension, math.inf
        self._news = [(-math.inf, -math.inf)] * len(plan.neighbours)  # the latest message and sighting
        self._known: dict[int, _LastKnown] = {}  # by row
        self._occupied: dict[int, float] = {}  # when a laser last failed to show the place free
        self.is_idle = [False] * len(plan.neighbours)
        self.silent: list[str] = []  # the names of those that are not heard

    def update(self, world: World) -> Estimate | None:
        """Take in a step, and return where the idle robots are, if there are any."""
        measured = world.body.measured_velocity
        velocity = measured if any(measured) else world.last.command.velocity
        self._way, self._time = added(self._way, velocity, max(world.now - self._time, 0.0)), world.now
        idle, known = {}, _LastKnown(world, self._way)
        for row, (each, confirmed) in enumerate(zip(world.neighbours, world.sight.last_confirmed)):
            news = each.last_timely, confirmed
            if news != self._news[row] and world.links.variances[row] <= self._largest_variance:
                self._known[row], self._occupied[row] = known, world.now
            self._news[row] = news
            if (not each.is_expected or each.state in UNARMED) and row in self._known:
                place = self._place(row, world.now)
                if self._is_free(row, place, world.now):
                    del self._known[row]
                else:
                    idle[each.name] = place
        self.is_idle = [each.name in idle for each in world.neighbours]
        self.silent = [
            each.name
            for each in world.neighbours
            if each.name in idle and not (each.is_expected or each.has_left)
        ]
        return Estimate(*map(np.concatenate, zip(*idle.values()))) if idle else None

    def _place(self, row: int, now: float) -> Estimate:
        (then, way), settings = self._known[row], self._settings
        moved, neighbour = np.subtract(self._way, way), then.neighbours[row]
        coasting = max(self._stopping - (then.now - neighbour.sent), 0.0) / 2 * np.array(neighbour.velocity)
        position, elapsed = then.links.vectors[row] + coasting - moved, now - then.now
        variance = then.links.variances[row] / len(position) + settings.stray_variance(elapsed)
        variance += (
            _ODOMETRY_ERROR**2 * moved @ moved + settings.heading.drift**2 * elapsed * position @ position
        )
        covariance: Array = variance * np.eye(len(position)) + np.outer(coasting, coasting) / 9
        return Estimate(position[None], covariance[None])

    def _is_free(self, row: int, place: Estimate, now: float) -> bool:
        radius = float(margins(place, self._settings)[0])
        if not (self._obstacles and self._obstacles.shows_no_robot(place.positions[0], radius)):
            self._occupied[row] = now
        return now - self._occupied[row] > _EMPTY_FOR
