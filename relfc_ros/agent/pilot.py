"""Whom a robot forms up with, and what it does when one of them is lost."""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.links import Links
from relfc_ros.agent.peers import Peer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.arrays import Array
from relfc_ros.control.laws import Demand, FormationLaw, Frame
from relfc_ros.control.parking import Parking
from relfc_ros.control.steering import Steering

_JOINED_DISTANCE = 0.1  # m from its place, at which a returning robot counts again
_HEAD_START = 2.0  # s. Robots that start within this of each other start together.
_JOINING_PATIENCE = 30.0  # s after which it counts anyway


class Pilot:
    """Chooses between the law, its fallback, parking and waiting.

    A robot that misses a neighbour raises an alarm. Each hop lowers it by one, so it reaches
    the whole swarm and dies out by itself once its cause has gone.
    """

    def __init__(self, plan: AgentPlan) -> None:
        control, safety = plan.settings.control, plan.settings.safety
        self._law = FormationLaw(str(control.law), plan.place, plan.gains, control.heading is not None)
        self._waits = safety.on_lost == "wait"
        self._full_alarm = plan.reach + 1
        self._joining_since: float | None = None
        self._is_flying = self._has_flown = self._may_be_stray = False
        # Affine followers magnify the leaders' errors, so such a swarm parks less loosely. But shared
        # headings drift apart, and a swarm that relies on them needs the slack to stay parked.
        is_strict = control.law == "affine" and not plan.settings.heading.shared
        self.parking = Parking(control, plan.settings.turns_to_drive, is_strict)
        self.demand: Demand | None = None  # the law's at this step, even if the robot is parked
        self.alarm = 0
        self.frame: Frame | None = None
        self.present: list[bool] = [True] * len(plan.neighbours)

    def rest(self) -> None:
        """Note that the robot is not taking part just now."""
        self._is_flying, self.alarm, self.frame, self.demand = False, 0, None, None
        self.parking.release()

    def fly(
        self, now: float, links: Links, peers: Sequence[Peer], steering: Steering
    ) -> tuple[State, Array | None]:
        """Return the robot's state and the (D,) velocity that it wants, or None if it is to stand."""
        state, demand = self._choose(now, links, peers, steering)
        self.demand = demand
        if demand is None or (steering.is_steered and steering.pace) or not self.parking.is_enabled:
            self.parking.release()
            return state, demand and demand.velocity
        variances = [variance for variance, present in zip(links.variances, self.present) if present]
        resolution = math.sqrt(sum(variances)) / len(variances)
        is_parked = self.parking.update(now, demand, resolution, links.vectors)
        return state, None if is_parked else demand.velocity

    def turn_of_formation(self, links: Links, peers: Sequence[Peer], steering: Steering) -> float:
        """By how much the neighbours that stand seem turned from the commanded shape; 0 if it may turn."""
        if self._law.floats:
            return 0.0
        standing = [good and not any(peer.velocity) for good, peer in zip(links.usable, peers)]
        return self._law.turn_of(np.array(links.vectors), np.array(standing), steering)

    def _choose(
        self, now: float, links: Links, peers: Sequence[Peer], steering: Steering
    ) -> tuple[State, Demand | None]:
        """The state, and the demand of the law or its fallback."""
        heard = [peer for peer in peers if peer.is_expected(now)]
        # With no radio and `on_silence: continue`, a robot keeps its place by its sensor, unheeded.
        # It never follows one of another scenario: each would chase the other for ever.
        self.present = [
            good and peer.state >= State.PAUSED and (peer in heard if heard else not peer.is_foreign)
            for good, peer in zip(links.usable, peers)
        ]
        if heard and all(self.present):
            self.alarm = min(max(max([peer.alarm for peer in heard]) - 1, 0), self._full_alarm)
        else:
            self.alarm = self._full_alarm
        if not self._is_flying or self._may_be_stray:
            self._decide_on_joining(now, links, heard, steering)
        if not self.alarm and self._joining_since is None:
            self.frame = None
            vectors = links.own_vectors if self._law.is_follower else links.vectors
            return State.ACTIVE, self._law.velocity(np.array(vectors), steering)
        positions = np.array(links.vectors)
        if self._law.floats:
            self._agree_on_frame(
                positions, links.usable, [peer for peer in peers if peer.is_in_reach(now)], steering
            )
        if not any(self.present):
            self._joining_since = None
            return State.PAUSED, None
        demand = self._law.fallback(positions, np.array(self.present), self.frame, steering)
        if self._joining_since is not None:
            if math.hypot(*demand.error) > _JOINED_DISTANCE and now - self._joining_since < _JOINING_PATIENCE:
                return State.JOINING, demand
            self._joining_since = None
        return (State.PAUSED, None) if self._waits else (State.DEGRADED, demand)

    def _decide_on_joining(self, now: float, links: Links, heard: Sequence[Peer], steering: Steering) -> None:
        """A robot that sets off is not followed if the others have gone on, or if it alone is out of place.

        The second is for one that was moved while all stood, and is asked until two neighbours are back.
        """
        if not self._is_flying:
            gone_on = [peer for peer in heard if peer.alarm and now - peer.last_idle > _HEAD_START]
            self._joining_since = now if 2 * len(gone_on) > len(links.usable) else None
            self._may_be_stray, self._is_flying, self._has_flown = self._has_flown, True, True
        if self._may_be_stray and self._joining_since is None:
            strays = self._law.strays(np.array(links.vectors), np.array(links.usable), steering)
            self._joining_since = now if 0 in strays else None
        self._may_be_stray &= sum(self.present) < 2

    def _agree_on_frame(
        self, positions: Array, seen: list[bool], heard: Sequence[Peer], steering: Steering
    ) -> None:
        """Each robot fits a frame when the alarm starts, and all then keep to the best fit."""
        if self.frame is None or not heard:
            self.frame = self._law.fit_frame(positions, np.array(seen), steering)
        self.frame = min([self.frame, *(peer.frame for peer in heard if peer.frame)])
