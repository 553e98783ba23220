"""Spreads word of who takes part and where, also among robots that do not hear each other."""

import math

import numpy as np

from relfc_ros.agent.broadcast import PresenceClaim
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.sensing.sightings import Invalid

_LAST_BEAT = 10**15


class Presence:
    """One robot's account of all N, in the scenario's order. Each has every other for a neighbour.

    A robot counts its beat up at each step that it is ready to form, and all pass on the highest that they
    know. So a beat that stands still marks a lost robot, whatever the clocks and the route.
    """

    def __init__(self, plan: AgentPlan) -> None:
        self._plan, self._count = plan, len(plan.robots)
        self._ranks = [plan.robots[name] for name in plan.neighbours]
        self._beats, self._hops = [0] * self._count, [self._count] * self._count
        #: For how long each has not been ready while this robot was, in s. A spare has never been.
        self.absences = [math.inf if name in plan.spares else 0.0 for name in plan.robots]
        #: (N, D): from this robot to each, along the formation's axes; NaN where nobody knows.
        self.positions: Array = np.full((self._count, plan.dimension), math.nan)

    @property
    def claim(self) -> PresenceClaim:
        return PresenceClaim(self._beats, np.nan_to_num(self.positions).ravel().tolist(), self._hops)

    def check(self, claim: PresenceClaim) -> None:
        """Raise Invalid unless the claim is empty, or such as this class gives."""
        sizes = len(claim.beats), len(claim.hops), len(claim.positions)
        if any(sizes) and not (
            sizes == (self._count, self._count, self.positions.size)
            and max(claim.beats) < _LAST_BEAT
            and math.hypot(*claim.positions) < 1e9
        ):
            raise Invalid("invalid presence")

    def merge(self, claim: PresenceClaim) -> None:
        """Learn a neighbour's beats. So a robot that has restarted also learns where its own had got to."""
        if claim.beats:
            for rank, (ours, theirs) in enumerate(zip(self._beats, claim.beats)):
                if theirs > ours:
                    self.absences[rank] = 0.0
            self._beats = list(map(max, self._beats, claim.beats))

    def update(self, world: World, is_ready: bool) -> None:
        """Take one step."""
        rank, period = self._plan.rank, self._plan.settings.control.period
        if is_ready:
            self._beats = [beat + (each == rank) for each, beat in enumerate(self._beats)]
            self.absences = [absence + period for absence in self.absences]
            self.absences[rank] = 0.0
        self._locate(world)

    def _locate(self, world: World) -> None:
        """Each robot by its link, or else by the neighbour that is fewest links from it."""
        positions, hops = np.full_like(self.positions, math.nan), [self._count] * self._count
        positions[self._plan.rank], hops[self._plan.rank] = 0.0, 0
        vectors, usable = world.on_formation_axes(world.links.vectors), world.links.usable
        rows = [row for row in range(len(usable)) if usable[row] and row not in world.sight.tentative]
        for row in rows:
            positions[self._ranks[row]], hops[self._ranks[row]] = vectors[row], 1
        for row in rows if len(rows) < len(usable) else ():
            each = world.neighbours[row]
            for rank, theirs in enumerate(each.message.presence.hops if each.is_heard else ()):
                if theirs + 1 < hops[rank]:
                    onward = np.reshape(each.message.presence.positions, positions.shape)[rank]
                    positions[rank], hops[rank] = vectors[row] + onward, theirs + 1
        self.positions, self._hops = positions, hops
