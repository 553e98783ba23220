"""How robots agree on who takes which place, with no central node.

The first of the robots that take part issues a roster, by which the sum of the squared ways is least.
Robots that go straight to such places never meet. All repeat the greatest roster that they know, so one that
is lost, late or from the other side of a parted radio needs no answer.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from relfc_ros.agent.broadcast import Broadcast
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import NO_PLACE
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.agent.swarm.presence import Presence
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.control.layouts import Layouts, Roster
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.sensing.frames import yaw_rotation

_LIVE, _LOST_FOR = 2.0, 10.0  # s without a beat, after which a robot issues no roster, and loses its place
_INTERVAL = 0.5  # s between two looks for a better roster
_SPREADING = 1.5  # s in which a new roster reaches a neighbour that can hear
_CLEARLY = 0.2  # of the squared spacing: what other places must save, so that noise changes none


class RosterKeeper:
    """One robot's `roster`. It outlives the robot's dropping all estimates."""

    def __init__(self, plan: AgentPlan, layouts: Layouts) -> None:
        self._plan, self._layouts, self.presence = plan, layouts, Presence(plan)
        self.roster = layouts.first_roster(list(plan.robots))
        self._live = plan.settings.timeout(_LIVE)
        self._lost_for = math.inf if plan.settings.safety.on_lost == "wait" else _LOST_FOR
        self._changed = self._looked = -math.inf

    def check(self, message: Broadcast) -> None:
        """Raise Invalid unless a neighbour's message has a sound roster and presence."""
        self.presence.check(message.presence)
        if message.roster != self.roster:
            self._layouts.check(message.roster, self._plan.robots)

    def merge(self, message: Broadcast, now: float) -> None:
        self.presence.merge(message.presence)
        if message.roster.version and _listed(message.roster) > self.roster:
            self.roster, self._changed = _listed(message.roster), now

    def is_shared_by(self, neighbour: Neighbour) -> bool:
        """Whether a neighbour has this roster, or has yet to have the time to learn it."""
        is_early = neighbour.sent <= self._changed + self._plan.settings.timeout(_SPREADING)
        return is_early or neighbour.message.roster[:2] == self.roster[:2]

    def update(self, world: World, left: Collection[str], shape: int) -> None:
        """Take one step, and issue a roster if that is this robot's task. `shape` is the one commanded."""
        plan, now = self._plan, world.now
        is_ready = world.is_armed and set(world.last.permit.reasons) <= {NO_PLACE}
        self.presence.update(world, is_ready)
        if not is_ready or 0 <= now - self._looked < _INTERVAL:
            return
        absences = {name: each for name, each in zip(plan.robots, self.presence.absences) if name not in left}
        if next(name for name, absence in absences.items() if absence < self._live) != plan.name:
            return
        self._looked, members = now, self._members(absences)
        places = self._places(world, members, shape)
        if (members, places) != self.roster[2:]:
            self.roster, self._changed = Roster(self.roster.version + 1, plan.name, members, places), now

    def _members(self, absences: dict[str, float]) -> list[str]:
        """Only a majority gives up on the lost, or both halves of a parted radio would close up, unheard."""
        members = [name for name in self.roster.robots if name in absences]
        staying = [name for name in members if absences[name] < self._lost_for]
        members = staying if 2 * len(staying) > len(members) else members
        for name, absence in absences.items():
            if name not in members and absence < self._live and self._layouts.has_room_for(len(members) + 1):
                members.append(name)
        return sorted(members, key=self._plan.robots.__getitem__)

    def _places(self, world: World, members: list[str], goal: int) -> list[int]:
        """As in `Roster`. While the members stay the same, only the commanded shape's places may change."""
        roster, scale = self.roster, float(world.reference.shares.sum())
        positions, chosen = self._positions(world, members), []
        for shape in range(len(self._layouts.named)):
            places = scale * self._layouts.places(shape, len(members))
            costs = cdist(positions, places, "sqeuclidean")
            rows, best = linear_sum_assignment(costs)
            if members == roster.robots and len(members) > 1:
                held = roster.places_in(shape)
                saving = costs[rows, held].sum() - costs[rows, best].sum()
                if shape != goal or saving < _CLEARLY * closest_distance(places) ** 2:
                    best = np.array(held)
            chosen += best.tolist()
        return chosen

    def _positions(self, world: World, members: Sequence[str]) -> Array:
        """(k, D): from the shape's centre, along its axes. One that nobody has placed is at its old place."""
        plan, reference = self._plan, world.reference
        positions = self.presence.positions @ yaw_rotation(reference.heading, plan.dimension)
        held = np.full_like(positions, math.nan)
        ranks = [plan.robots[name] for name in self.roster.robots]
        held[ranks] = np.einsum("s,skd->kd", reference.shares, self._layouts.of_members(self.roster))
        chosen = [plan.robots[name] for name in members]
        positions, held = positions[chosen], held[chosen]
        offsets = (positions - held)[np.isfinite(positions - held).all(axis=1)]
        positions -= offsets.mean(axis=0) if len(offsets) else 0.0
        return np.nan_to_num(np.where(np.isnan(positions), held, positions))


def _listed(roster: Roster) -> Roster:
    return roster._replace(robots=list(roster.robots), places=list(roster.places))
