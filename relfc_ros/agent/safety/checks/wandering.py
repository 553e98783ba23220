"""Finds a swarm that keeps moving as a whole although nobody steers it, whatever the cause."""

import math

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.swarm.notices import Cause, Notice, first
from relfc_ros.agent.world import World
from relfc_ros.sensing.vectors import difference

_DISTANCE = 0.25  # m for each link across the swarm, since small changes of shape add up along links
_GIVING_WAY = 1.0  # m more, while robots give way. A jam slides about this far as it clears.
_CHANGE = 0.15  # m by which a link must change, beyond its noise, for the shape to count as changing
_ANNOUNCEMENT = 1.0  # s for which such a change is announced
_LONGEST_WATCH = 120.0  # s


class Wandering(Check):
    """Watches the mean of the commands of a robot and its neighbours, while the shape stays the same.

    Forming up also moves robots together. So a robot whose links change gives notice of that,
    and everyone's watch begins again.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._distance = _DISTANCE * (1 if plan.is_linked_to_all else plan.reach / 2)
        # Most of the variance of a link from a cold start is an error that lasts, which hides no change.
        self._most_noise = (
            plan.settings.all_sensors[0].range_sigma if plan.settings.starts_from_ranges else math.inf
        )
        self._begin: World | None = None  # of the watch
        self._shape: World | None = None  # when the links last changed
        self._changed = -math.inf
        self._gave_way = -math.inf

    def run(self, world: World) -> list[Notice]:
        now = world.now
        if self._shape is None or _has_changed(self._shape, world, self._most_noise):
            self._shape, self._changed = world, now
        is_left_alone = world.last.state >= State.JOINING and not (
            world.reference.is_steered or world.members.followed
        )
        begin, self._begin = self._begin, world
        self._gave_way = now if world.last.hold else self._gave_way
        if now - self._changed < _ANNOUNCEMENT and is_left_alone:
            return [Notice(Cause.RESHAPING, self._plan.name, hops=self._plan.reach)]
        is_steady = is_left_alone and not first(world.notices, Cause.RESHAPING)
        if not (begin and is_steady) or now - begin.now > _LONGEST_WATCH:
            return []
        own = difference(world.body.odometer.travelled, begin.body.odometer.travelled)
        if 2 * math.hypot(*own) <= self._distance:  # as below, but without the sums
            self._begin = begin
            return []
        ways = [own] + [
            difference(after, before)
            for each, earlier in zip(world.neighbours, begin.neighbours)
            if (after := each.travelled) and (before := earlier.travelled)
        ]
        distance, duration = math.hypot(*map(sum, zip(*ways))) / len(ways), now - begin.now
        # Commands also make up for the disturbance and the wind.
        by_chance = 2 * math.sqrt(self._plan.settings.stray_variance(duration, len(ways)))
        allowed = self._distance + by_chance + _GIVING_WAY * (self._gave_way >= begin.now)
        if min(distance, 2 * math.hypot(*own)) <= allowed:
            self._begin = begin
            return []
        return [Notice(Cause.WANDERING, self._plan.name, 60 * distance / duration, "", self._plan.reach)]


def _has_changed(earlier: World, later: World, most_noise: float) -> bool:
    """Whether any link differs between the two moments by more than its noise explains."""
    before, after = earlier.links, later.links
    if before.usable != after.usable:
        return True
    for row, distance in enumerate(map(math.dist, before.vectors, after.vectors)):
        if distance > _CHANGE and after.usable[row]:
            old, new = before.variances[row], after.variances[row]
            if distance > _CHANGE + min(2 * math.sqrt(min(old, new) + new), most_noise):
                return True
    return False
