"""Notices that a robot is being moved by something other than its own base."""

import math
from collections import deque

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import OWN_SLACK, Check, ways_by_links
from relfc_ros.agent.safety.reasons import DISPLACED
from relfc_ros.agent.swarm.frame import LARGEST_YAW_SIGMA
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.sensing.vectors import difference

_INTERVAL, _MOMENTS = 0.25, 10  # s between the past moments that are compared with the present, and how many
_LEAST = 0.12  # m of unexplained motion
_BRAKING = 0.5  # s after a sign in which the base stops and the estimates catch up
_CALM = 2.0  # s of usable links without a sign, after which the robot has been put down
_TELLING = 0.5  # s for which it then gives notice, so that the filters forget what they learned meanwhile
_TIMES, _MEMORY = 3, 60.0  # so many times in so many s of driving, and it is the base that is at fault


class Displaced(Check):
    """While all its links move in a way that no command explains, a robot stands and counts as lost.

    So the others do not follow one that is carried off, and it comes back by itself. If that happens
    each time it drives, nobody is carrying it, and the check fails.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._past: deque[World] = deque(maxlen=_MOMENTS)
        self._last_sign = self._told_until = -math.inf
        self._calm = 0.0  # s since then with a usable link
        self._times: deque[float] = deque(maxlen=_TIMES)

    def warnings(self, world: World, state: int) -> dict[str, str]:
        return {"uncertain": self.reason.text} if self.reason else {}

    def run(self, world: World) -> list[Notice]:
        if world.now < self._told_until:
            return [Notice(Cause.MOVED, self._plan.name, hops=1)]
        had_reason, failures = self.reason, self._judge(world)
        if had_reason and not self.reason:
            self._told_until = world.now + self._plan.settings.timeout(_TELLING)
            self._past.clear()
        return failures

    def _judge(self, world: World) -> list[Notice]:
        now, past = world.now, self._past
        if now < (past[-1].now + _INTERVAL if past else self._last_sign + _BRAKING):
            return []
        if not (self._has_lost_all(world) or self._has_moved(world)):
            self._calm += now - past[-1].now if past and any(world.links.usable) else 0.0
            self.reason = self.reason if self._calm < _CALM else None
            past.append(world)
            return []
        has_stood = past[0].body.odometer.travelled == world.body.odometer.travelled
        if has_stood:  # so its base is not to blame
            self._times.clear()
        else:
            self._times.append(now)
        past.clear()
        self._last_sign, self._calm, self.reason = now, 0.0, DISPLACED
        if len(self._times) < _TIMES or now - self._times[0] > _MEMORY:
            return []
        self._times.clear()
        if self._plan.settings.ranges_alone and self._plan.settings.heading.shared:
            # Nothing but `formation.start` gave the links their directions, so those are the likelier fault.
            return [Notice(Cause.RANGES, self._plan.name, _LEAST, "", self._plan.reach)]
        return [Notice(Cause.DISPLACED, self._plan.name, _TIMES)]

    def _has_lost_all(self, world: World) -> bool:
        """Whether it has just ceased to agree with every neighbour on the axes, as when it is turned."""
        rows = zip(world.neighbours, world.frame.turns)
        turns = [turn for each, turn in rows if each.is_heard and each.message.formation_frame.is_settled]
        had_links = bool(self._past) and any(self._past[-1].links.usable)
        if not (had_links and turns and all(turn is None for turn in turns)):
            return False
        variances = world.sight.poses.yaw_variances  # yaws that have only faded, unseen, are no sign
        return variances is None or not any(LARGEST_YAW_SIGMA**2 <= each < math.inf for each in variances)

    def _has_moved(self, end: World) -> bool:
        """Whether, since any past moment, every link shows another way than the robot was told to go."""
        settings = self._plan.settings
        fastest = max(math.hypot(*each.last.command.velocity) for each in (*self._past, end))
        lag = settings.control.lag + end.body.odometer.lateness
        for begin in self._past:
            told = difference(end.body.odometer.travelled, begin.body.odometer.travelled)
            own_slack = _LEAST + lag * fastest + OWN_SLACK * math.hypot(*told)
            is_off = (
                math.dist(made, told) > own_slack + slack
                for made, slack in ways_by_links(begin, end, settings)
            )
            if next(is_off, False) and all(is_off):
                return True
        return False
