"""How robots that share no heading come to agree on the formation's axes, with no central node.

Each keeps the direction α of those axes in its own odometry frame. Neighbour j, whose frame is turned
by ψ, then proposes αⱼ + ψ. A robot that is armed and has no frame starts one along its own body, and
is that frame's root. A better root's frame replaces it, and within one frame the robots average.
The root is only a name: once a frame has spread, it no longer depends on the robot that began it.
"""

import math
from collections.abc import Sequence

from relfc_ros.agent.broadcast import FrameClaim, State
from relfc_ros.agent.peers import Peer
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.estimation.base import Estimate, PoseEstimate
from relfc_ros.sensing.frames import wrap

_LARGEST_SIGMA = 0.2  # rad, of a yaw that is used
_AGREEMENT = 0.35  # rad within which two accounts of an angle agree
_AVERAGING = 1.0  # 1/s
_PATIENCE = 5.0  # s of disagreement, after which one side imposes its frame
_SETTLING = 30.0  # s of flying with a robot missing, after which a frame settles all the same
_HOLDING, _FASTEST_HOLD = 0.2, 0.005  # 1/s and rad/s: how the frame follows a formation that stands


class FormationFrame:
    """One robot's account of the formation's axes, in `claim`. With a shared heading they are its own."""

    def __init__(self, plan: AgentPlan, boot_id: int) -> None:
        self._plan, self._period = plan, plan.settings.control.period
        # The scenario's first robot has the lowest root. The boot tells two frames of one robot apart.
        self._own_root = ((plan.rank + 1) << 40) + boot_id % (1 << 32)
        self._flown = self._disputed = 0.0  # s
        self.claim = FrameClaim()
        self.yaws: list[float] = []  # ControlInput's

    def update(
        self, now: float, estimate: Estimate, peers: Sequence[Peer], heading: float | None, state: State
    ) -> None:
        """Take one step, and set each peer's `turn`. `heading` is the body's, or None unless it is armed."""
        if not isinstance(estimate, PoseEstimate):
            return
        self.yaws = [
            yaw if variance < _LARGEST_SIGMA**2 else math.nan
            for yaw, variance in zip(estimate.yaws.tolist(), estimate.yaw_variances.tolist())
        ]
        if not self.claim.root and heading is not None:
            self.claim = FrameClaim(self._own_root, wrap(heading))
        offers = self._offers(now, peers)
        best = min(offers.values(), key=_precedence, default=self.claim)
        if best.root != self.claim.root and _precedence(best) < _precedence(self.claim):
            self.claim, self._flown = best._replace(support=0), 0.0
        offers = {row: offer for row, offer in offers.items() if offer.root == self.claim.root}
        self._end_dispute(offers, any(peer.claim.support and peer.is_heard(now) for peer in peers))
        errors = {row: wrap(offer.yaw - self.claim.yaw) for row, offer in offers.items()}
        errors = {row: error for row, error in errors.items() if abs(error) < _AGREEMENT}
        self._turn(min(_AVERAGING * self._period, 0.5) * sum(errors.values()) / max(len(errors), 1))
        self._flown += self._period * (state == State.DEGRADED)
        is_settled = state == State.ACTIVE or self._flown > _SETTLING
        is_settled |= self.claim.is_settled or any(offer.is_settled for offer in offers.values())
        self.claim = self.claim._replace(is_settled=is_settled, support=len(errors))
        for row, peer in enumerate(peers):
            if peer.is_heard(now):  # the last angle serves a robot that goes on without its radio
                peer.turn = wrap(self.claim.yaw - peer.claim.yaw) if row in errors else None

    def hold(self, angle: float) -> None:
        """Follow a standing formation that seems turned by `angle`. It is the odometry that has drifted."""
        self._turn(max(-_FASTEST_HOLD, min(_HOLDING * angle, _FASTEST_HOLD)) * self._period)

    def _turn(self, angle: float) -> None:
        self.claim = self.claim._replace(yaw=wrap(self.claim.yaw + angle))

    def _offers(self, now: float, peers: Sequence[Peer]) -> dict[int, FrameClaim]:
        """The neighbours' claims along this robot's axes, by row.

        Both ends use the mean of their two yaws. Any lasting difference would turn the formation for ever.
        """
        offers = {}
        for row, (peer, ours) in enumerate(zip(peers, self.yaws)):
            known = [yaw for yaw in (ours, -peer.yaw_of_us) if not math.isnan(yaw)]
            if known and peer.claim.root and peer.is_heard(now):
                gap = wrap(known[-1] - known[0])
                if abs(gap) < _AGREEMENT:
                    offers[row] = peer.claim._replace(yaw=wrap(peer.claim.yaw + known[0] + gap / 2))
        return offers

    def _end_dispute(self, offers: dict[int, FrameClaim], has_anyone_support: bool) -> None:
        """Deal with neighbours that have this frame's root, yet point another way.

        A robot with which nobody agrees has been turned unawares, and gives way. Between two groups,
        the better supported side starts a lower root, which spreads like any other.
        """
        rivals = [
            (offer.support, self._plan.neighbours[row] < self._plan.name, offer.yaw)
            for row, offer in offers.items()
            if abs(wrap(offer.yaw - self.claim.yaw)) >= _AGREEMENT
        ]
        self._disputed = self._disputed + self._period if rivals else 0.0
        if not rivals:
            return
        support, comes_first, yaw = max(rivals)
        own = len(offers) - len(rivals)
        if not own and (support or (comes_first and not has_anyone_support)):
            self.claim = self.claim._replace(yaw=yaw)
        elif self._disputed > _PATIENCE and (support, comes_first) < (own, True):
            self.claim, self._disputed = self.claim._replace(root=self.claim.root - 1 - self._plan.rank), 0.0


def _precedence(claim: FrameClaim) -> tuple[bool, bool, int]:
    """The least wins. A robot that restarts thus takes the swarm's frame, even if it is the first robot."""
    return not claim.root, not claim.is_settled, claim.root
