"""Notices that a robot with no shared heading is being moved by something other than its own base."""

import math
from collections import deque

from relfc_ros.agent.checks.base import OWN_SLACK, Check, Evidence, ways_by_links
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.sensing.vectors import difference

_INTERVAL, _MOMENTS = 0.25, 10  # s between the past moments that are compared with the present, and how many
_LEAST = 0.12  # m of unexplained motion
_BRAKING = 0.5  # s after a sign in which the base stops and the estimates catch up
_CALM = 2.0  # s of usable links without a sign, after which the robot has been put down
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
        self._calm = 0.0  # s since then with a usable link
        self._times: deque[float] = deque(maxlen=_TIMES)
        self.is_displaced = False

    def run(self, evidence: Evidence) -> list[FailedCheck]:
        now, past = evidence.now, self._past
        if now < (past[-1].now + _INTERVAL if past else self._last_sign + _BRAKING):
            return []
        if not (self._has_lost_all(evidence) or any(self._has_moved(then, evidence) for then in past)):
            self._calm += now - past[-1].now if past and any(evidence.links.usable) else 0.0
            self.is_displaced &= self._calm < _CALM
            past.append(evidence)
            return []
        if past[0].odometer.travelled == evidence.odometer.travelled:  # it stood, so its base is not to blame
            self._times.clear()
        else:
            self._times.append(now)
        past.clear()
        self._last_sign, self._calm, self.is_displaced = now, 0.0, True
        if len(self._times) < _TIMES or now - self._times[0] > _MEMORY:
            return []
        self._times.clear()
        return [FailedCheck(Cause.DISPLACED, self._plan.name, _TIMES)]

    def _has_lost_all(self, evidence: Evidence) -> bool:
        """Whether it has just ceased to agree with every neighbour on the axes, as when it is turned."""
        heard = [peer for peer in evidence.peers if peer.is_heard(evidence.now) and peer.claim.is_settled]
        had_links = bool(self._past) and any(self._past[-1].links.usable)
        return had_links and bool(heard) and all(peer.turn is None for peer in heard)

    def _has_moved(self, begin: Evidence, end: Evidence) -> bool:
        settings, told = self._plan.settings, difference(end.odometer.travelled, begin.odometer.travelled)
        fastest = max(math.hypot(*each.command.velocity) for each in (*self._past, end))
        own_slack = _LEAST + settings.control.lag * fastest + OWN_SLACK * math.hypot(*told)
        ways = list(ways_by_links(begin, end, settings))
        return bool(ways) and all(math.dist(made, told) > own_slack + slack for made, slack in ways)
