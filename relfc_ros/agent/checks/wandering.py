"""Finds a swarm that keeps moving as a whole although nobody steers it, whatever the cause."""

import math

from relfc_ros.agent.checks.base import Check, Evidence
from relfc_ros.agent.checks.failures import Cause, FailedCheck
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.sensing.vectors import difference

_DISTANCE = 0.25  # m for each link across the swarm, since small changes of shape add up along links
_GIVING_WAY = 1.0  # m more, while robots give way. A jam slides about this far as it clears.
_CHANGE = 0.15  # m by which a link must change, beyond its noise, for the shape to count as changing
_ANNOUNCEMENT = 1.0  # s for which such a change is announced
_LONGEST_WATCH = 120.0  # s


class Wandering(Check):
    """Watches the mean of the commands of a robot and its neighbours, while the shape stays the same.

    Forming up also moves robots together. So a robot whose links change says so in `reshaping`,
    which is passed on through the swarm, and everyone's watch begins again.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        is_linked_to_all = len(plan.neighbours) == len(plan.roster) - 1
        self._distance = _DISTANCE * (1 if is_linked_to_all else plan.reach / 2)
        # Most of the variance of a link from a cold start is an error that lasts, which hides no change.
        self._most_noise = plan.settings.sensor.range_sigma if plan.settings.starts_from_ranges else math.inf
        self._begin: Evidence | None = None  # of the watch
        self._shape: Evidence | None = None  # when the links last changed
        self._changed = -math.inf
        self._gave_way = -math.inf
        self.reshaping = 0

    def run(self, evidence: Evidence) -> list[FailedCheck]:
        now = evidence.now
        if self._shape is None or _has_changed(self._shape, evidence, self._most_noise):
            self._shape, self._changed = evidence, now
        heard = [peer.reshaping for peer, travelled in zip(evidence.peers, evidence.travelled) if travelled]
        self.reshaping = min(max(heard) - 1, self._everyone) if any(heard) else 0
        if now - self._changed < _ANNOUNCEMENT and evidence.is_left_alone:
            self.reshaping = self._everyone
        begin = self._begin
        self._gave_way = now if evidence.gives_way else self._gave_way
        if not begin or self.reshaping or not evidence.is_left_alone or now - begin.now > _LONGEST_WATCH:
            self._begin = evidence
            return []
        ends = [
            (evidence.odometer.travelled, begin.odometer.travelled),
            *zip(evidence.travelled, begin.travelled),
        ]
        ways = [difference(after, before) for after, before in ends if after and before]
        distance, duration = math.hypot(*map(sum, zip(*ways))) / len(ways), now - begin.now
        # Commands also make up for the disturbance and the wind.
        by_chance = 2 * math.sqrt(self._plan.settings.stray_variance(duration, len(ways)))
        allowed = self._distance + by_chance + _GIVING_WAY * (self._gave_way >= begin.now)
        if min(distance, 2 * math.hypot(*ways[0])) <= allowed:
            return []
        self._begin = evidence
        return [FailedCheck(Cause.WANDERING, self._plan.name, 60 * distance / duration, "", self._everyone)]


def _has_changed(earlier: Evidence, later: Evidence, most_noise: float) -> bool:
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
