"""Turns a robot whose camera has a blind side, so that it finds its neighbours and keeps track of them."""

import math
from collections.abc import Sequence

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.peers import Peer
from relfc_ros.agent.perception import Perception
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.control.bases.base import clamped, turn_rate_for
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.frames import wrap

_IN_VIEW = 1.0  # s for which a sweep keeps each direction in view
_FASTEST = 1.5  # rad/s, beyond which images blur
_AGE_SHARE = 0.4  # of `safety.confirmation_timeout`: the age at which a link gets another look
_AGREEING = 0.5  # s for which a placed neighbour may be without an agreed frame before it is looked at
_STARE = 1.0  # s of facing a neighbour's place in vain, after which the robot sweeps
_REST = 8.0  # s before it looks again for a neighbour that a whole sweep did not find


class Lookout:
    """Decides at each step whether the robot turns to look.

    It glances at a neighbour whose link is growing old, and sweeps a whole circle for one that it cannot
    place. Sweeps go left and right by turns, so that the odometry's errors cancel.
    """

    def __init__(self, plan: AgentPlan) -> None:
        settings, sensor = plan.settings, plan.settings.sensor
        self._is_needed = settings.looks_around
        self._view, self._camera = sensor.field_of_view or math.tau, sensor.mount.rpy[2]
        self._rate = min(self._view / settings.timeout(_IN_VIEW), _FASTEST, settings.control.max_turn_rate)
        self._control = settings.control
        self._oldest = _AGE_SHARE * settings.safety.confirmation_timeout
        self._largest_variance = settings.safety.max_uncertainty**2
        self._sense = 1.0
        self._rested = [-math.inf] * len(plan.neighbours)  # until when each is not looked for
        self._agreed = [-math.inf] * len(plan.neighbours)  # when each last needed no look for its yaw
        self._swept: float | None = None  # rad so far, during a sweep
        self._heading = 0.0  # at the last step of one
        self._facing_since = math.inf
        self.wanted: list[int] = []  # the rows of the neighbours that it is looking for

    def turn_rate(
        self, now: float, heading: float, estimate: Estimate, peers: Sequence[Peer], perception: Perception
    ) -> float | None:
        """How fast to turn, in rad/s, or None if the robot need not look. `heading` is the body's."""
        if not self._is_needed:
            return None
        is_placed = (estimate.variances <= self._largest_variance).tolist()
        # Only its own sightings show how its heading drifts, so without one every link is as old as the last.
        sighted = max(perception.last_sighted)
        self.wanted = [
            row
            for row, (peer, confirmed) in enumerate(zip(peers, perception.last_confirmed))
            if self._wants(now, row, peer, is_placed[row], min(confirmed, sighted))
        ]
        if not self.wanted:
            self.rest()
            return None
        if self._swept is None and all(is_placed[row] for row in self.wanted):
            directions = (math.atan2(y, x) for x, y, *_ in estimate.positions[self.wanted].tolist())
            angle = min((wrap(direction - heading - self._camera) for direction in directions), key=abs)
            self._facing_since = min(self._facing_since, now) if abs(angle) < self._view / 4 else math.inf
            if now - self._facing_since < _STARE:
                return clamped(turn_rate_for(angle, self._control), self._rate)
        return self._sweep(now, heading)

    def rest(self) -> None:
        """End any look, as when the robot may not move."""
        self._swept, self._facing_since, self.wanted = None, math.inf, []

    def _wants(self, now: float, row: int, peer: Peer, is_placed: bool, confirmed: float) -> bool:
        if is_placed and (peer.turn is not None or peer.state in UNARMED):
            self._agreed[row] = now
        is_due = not is_placed or now - confirmed > self._oldest or now - self._agreed[row] > _AGREEING
        return is_due and now >= self._rested[row] and peer.is_expected(now)

    def _sweep(self, now: float, heading: float) -> float | None:
        if self._swept is None:
            self._swept, self._heading, self._sense = 0.0, heading, -self._sense
        self._swept, self._heading = self._swept + wrap(heading - self._heading), heading
        if abs(self._swept) < math.tau:
            return self._sense * self._rate
        for row in self.wanted:
            self._rested[row] = now + _REST
        self.rest()
        return None
