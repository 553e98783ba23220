"""Gathers every reason for a robot not to move into one permit."""

import math
from collections.abc import Sequence
from operator import attrgetter

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety import reasons
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.safety.reasons import Permit, Reason
from relfc_ros.agent.world import World


class Permits:
    """Issues a robot's permit at each step. One that `starts_armed` gets time to hear its neighbours."""

    def __init__(self, plan: AgentPlan, interlock: Interlock, starts_armed: bool) -> None:
        settings, self._interlock, self._starts_armed = plan.settings, interlock, starts_armed
        self._sensor_timeout = settings.timeout(settings.safety.sensor_timeout)
        self._link_timeout = settings.timeout(settings.safety.link_timeout)
        self._needs_radio = settings.safety.on_silence == "stand" and settings.is_driven
        self._needs_scans = settings.reads_laser
        # A sensor with a blind side, or among obstacles, may rightly see nobody for a while.
        self._may_see_nobody = settings.has_blind_side or settings.reads_laser
        self._has_sensors = bool(settings.carried)

    def issue(self, world: World, from_checks: Sequence[Reason]) -> Permit:
        """This step's permit. The interlock's reasons are the gravest, and the rest go by their state."""
        now, sight, found = world.now, world.sight, list(from_checks)
        sensed = self._last_sensed(world)
        if sensed == -math.inf:
            found.append(reasons.NOTHING_SENSED)
        if now - sensed > self._sensor_timeout or world.body.yaw is None:
            found.append(reasons.STALE_SENSING)
        if self._needs_scans and now - sight.laser.arrival > self._sensor_timeout:
            found.append(reasons.NO_SCAN)
        if not any(world.links.usable):
            found.append(reasons.NO_LINK)
        if self._needs_radio and self._is_cut_off(world):
            is_late = now - max([each.last_arrival for each in world.neighbours]) <= self._link_timeout
            found.append(reasons.LATE_RADIO if is_late else reasons.CUT_OFF)
        if any(notice.is_failure for notice in world.notices):
            found.append(reasons.HALTED)
        if not (found or world.targets.has_place):  # so one that has yet to find the others may look
            found.append(reasons.NO_PLACE)
        return Permit.given(*self._interlock.reasons(), *sorted(found, key=attrgetter("state")))

    def _last_sensed(self, world: World) -> float:
        """When it last knew its sensors to work. Silence is no fault while all neighbours are hidden."""
        sight = world.sight
        if not self._has_sensors or all(sight.hidden):
            return world.now
        return (
            max(sight.last_reports.values(), default=-math.inf)
            if self._may_see_nobody
            else max(sight.last_sighted)
        )

    def _is_cut_off(self, world: World) -> bool:
        last = max([each.last_timely for each in world.neighbours])
        return world.now - (max(last, world.sight.since) if self._starts_armed else last) > self._link_timeout
