"""Notices that a robot with no shared heading is being moved by something other than its own base."""

import math
from collections import deque

from relfc_ros.agent.checks.base import Check, Evidence, difference
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.agent.plan import AgentPlan

_INTERVAL, _MOMENTS = 0.25, 10  # s between the past moments that are compared with the present, and how many
_LEAST = 0.12  # m of unexplained motion
_OWN_SLACK, _NEIGHBOURS_SLACK = 0.5, 0.4  # the shares of their ways by which the two may be off
_CALM = 1.0  # s without a sign, after which the robot has been put down
_TIMES, _MEMORY = 3, 60.0  # so many times in so many s of driving, and it is the base that is at fault


class Displaced(Check):
    """While all its links move in a way that no command explains, a robot stands and counts as lost.

    So the others do not follow one that is carried off, and it comes back by itself. If that happens
    each time it drives, nobody is carrying it, and the check fails.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._past: deque[Evidence] = deque(maxlen=_MOMENTS)
        self._last_sign = -math.inf
        self._times: deque[float] = deque(maxlen=_TIMES)
        self.is_displaced = False

    def run(self, evidence: Evidence) -> list[FailedCheck]:
        now, past = evidence.now, self._past
        self.is_displaced = now - self._last_sign < _CALM
        if past and now - past[-1].now < _INTERVAL:
            return []
        is_lost = bool(past) and any(past[-1].links.usable) and not any(evidence.travelled)
        is_lost = is_lost and any(peer.claim.root and peer.is_heard(now) for peer in evidence.peers)
        is_sign = is_lost or any(self._has_moved(then, evidence) for then in past)
        has_driven = bool(past) and past[0].odometer.travelled != evidence.odometer.travelled
        past.append(evidence)
        if not is_sign:
            return []
        is_new, self._last_sign, self.is_displaced = not self.is_displaced, now, True
        if is_new and has_driven:
            self._times.append(now)
        if len(self._times) < _TIMES or now - self._times[0] > _MEMORY:
            return []
        self._times.clear()
        return [FailedCheck(Cause.DISPLACED, self._plan.name, _TIMES)]

    def _has_moved(self, begin: Evidence, end: Evidence) -> bool:
        own_way = difference(end.odometer.travelled, begin.odometer.travelled)
        disturbance = 2 * self._plan.settings.disturbance.sigma**2 * (end.now - begin.now)
        is_any = False
        for index, (before, after) in enumerate(zip(begin.travelled, end.travelled)):
            if before and after and begin.links.usable[index] and end.links.usable[index]:
                their_way = difference(after, before)
                change = difference(end.links.vectors[index], begin.links.vectors[index])
                variance = (begin.links.variances[index] + end.links.variances[index]) / len(own_way)
                slack = _OWN_SLACK * math.hypot(*own_way) + _NEIGHBOURS_SLACK * math.hypot(*their_way)
                slack += _LEAST + 3 * math.sqrt(disturbance + variance)
                if math.dist(change, difference(their_way, own_way)) <= slack:
                    return False
                is_any = True
        return is_any
