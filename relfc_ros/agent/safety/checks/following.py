"""Checks that a robot's base does what it is told.

Each check cuts the robot's motion into legs that are long enough to judge, and fails after two bad
legs in a row. One push, or one jump of an estimate, spoils only one. A base that answers late is given that
much longer, and a leg in which the agent itself missed steps says nothing of the base.
"""

import math
from abc import abstractmethod

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import OWN_SLACK, Check, ways_by_links
from relfc_ros.agent.safety.reasons import DISPLACED
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.sensing.vectors import difference, dot

_BAD_LEGS = 2
_LONGEST_LEG = 60.0  # s, after which a robot that has hardly been told to move begins a new one
_LEAST_LAG, _MOST_LAG = 0.25, 1.0  # s by which any base, and a sluggish one, may trail its commands
_SHORTEST_WAY = 0.2  # m
_SHORTEST_TURN = 0.6  # rad
_WEAVING = 0.2  # the share of its turns to and fro that a base may lose on one side
_LEAST_WAY = 0.3  # the share of its way that a base must make by its odometry
_LEAST_TURN = 0.15  # the share of a turn that a base must make, even one much slower than `max_turn_rate`


class _LegCheck(Check):
    """Keeps the legs. A base that fails stops only its own robot, which then counts as lost."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._shortest = plan.settings.timeout(max(1.0, 4 * plan.settings.control.lag))  # s
        self._delay = plan.settings.control.period + max(plan.settings.control.lag, _LEAST_LAG)  # s
        self._begin: World | None = None
        self._stepped, self._longest_step = -math.inf, plan.settings.timeout(0.0)
        self._bad_legs, self._was_displaced = 0, False

    def run(self, world: World) -> list[Notice]:
        is_displaced = DISPLACED in world.last.permit.reasons
        if (self._was_displaced and not is_displaced) or world.now - self._stepped > self._longest_step:
            self._begin = None
        self._was_displaced, self._stepped = is_displaced, world.now
        begin = self._begin = self._begin or world
        duration = world.now - begin.now
        if duration < self._shortest + 4 * world.body.odometer.lateness:
            return []
        verdict = self._judge(begin, world)
        if verdict is None and duration < _LONGEST_LEG:
            return []
        self._begin, self._bad_legs = world, self._bad_legs + 1 if verdict else 0
        if not verdict or self._bad_legs < _BAD_LEGS:
            return []
        self._bad_legs = 0
        return verdict

    @abstractmethod
    def _judge(self, begin: World, end: World) -> list[Notice] | None:
        """What is wrong with the leg, if anything. None if it is too short to tell."""


class Turning(_LegCheck):
    """Compares the turns that were commanded with those of the heading.

    A sluggish base is behind by its lag times the change in its turn rate, so such a leg must be longer.
    So must one that weaves, since wheels at their top speed make less of some turns than of others.
    """

    def _judge(self, begin: World, end: World) -> list[Notice] | None:
        before, after = begin.body.odometer, end.body.odometer
        told = after.turned - before.turned
        behind = self._delay * abs(end.last.command.turn_rate - begin.last.command.turn_rate)
        behind += after.lateness * self._plan.settings.control.max_turn_rate
        behind += _MOST_LAG * abs(after.heading_rate - before.heading_rate)
        behind += _WEAVING * (after.total_turn - before.total_turn - abs(told))
        share = (after.heading - before.heading) / told if told else 1.0
        wrong_way = min(max(-share, 0.0), 1.0)  # which tells up to twice as soon
        if abs(told) * (1 + wrong_way) < _SHORTEST_TURN + behind:
            return None
        return [Notice(Cause.TURNING, self._plan.name, share)] if share < _LEAST_TURN else []


class Driving(_LegCheck):
    """Compares the way that was commanded with the robot's odometry, and with what its links show.

    If a neighbour is at fault only that link is off, so the links blame this robot only if all do.
    """

    def _judge(self, begin: World, end: World) -> list[Notice] | None:
        if DISPLACED in end.last.permit.reasons:  # which explains this leg
            return None
        told, plan = difference(end.body.odometer.travelled, begin.body.odometer.travelled), self._plan
        length = math.hypot(*told)
        behind = self._delay * math.dist(end.last.command.velocity, begin.last.command.velocity)
        behind += end.body.odometer.lateness * (plan.settings.control.max_speed or 0.0)
        if length < _SHORTEST_WAY + behind:
            return None
        ways = list(ways_by_links(begin, end, plan.settings))
        shares = [dot(made, told) / length**2 for made, _ in ways]
        seen = sorted(shares)[len(shares) // 2] if shares else 1.0
        before, after = begin.body.odometer.measured_displacement, end.body.odometer.measured_displacement
        if before and after:
            share = dot(difference(after, before), told) / length**2
            # Some sources of Odometry leave its twist at zero, so then the links must agree.
            if share < _LEAST_WAY and (any(after) or seen < _LEAST_WAY):
                return [Notice(Cause.BASE, plan.name, share)]
        misses = [abs(1 - share) - OWN_SLACK for share in shares]
        if min(misses, default=0.0) <= 0:
            return []
        if any(miss <= slack / length for miss, (_, slack) in zip(misses, ways)):
            return None  # it looks bad, but only a longer leg can tell
        if plan.settings.ranges_alone:  # where the links' directions are the likelier fault
            return [Notice(Cause.RANGES, plan.name, abs(1 - seen) * length, "", self._plan.reach)]
        return [Notice(Cause.BASE, plan.name, seen)]
