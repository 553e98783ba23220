"""How robots come to agree on how the formation lies, with no central node.

With no compass, each keeps the direction α of the formation's axes in its own odometry frame.
Neighbour j, whose frame is turned by ψ, then proposes αⱼ + ψ. A robot that is armed and has no frame starts
one along its own body, and is that frame's root. Robots that were put down facing one way all begin with
that as their frame. A better root's frame replaces another, and within one frame the robots average. The
root is only a name: once a frame has spread, it does not depend on its first robot. A robot whose laser
shows it the room keeps the frame still in that, however its odometry drifts.

A shape that floats may lie any way on those axes, even mirrored. The fallback law must know which way, so
when a robot is lost each fits the shape to its links, and all keep to the best fit.
"""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.agent.broadcast import FrameClaim, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Scope
from relfc_ros.agent.swarm.peers import Neighbour
from relfc_ros.agent.world import Decision, Frame, Senses, World
from relfc_ros.control.targets import ShapeFit
from relfc_ros.sensing.frames import wrap

_AS_PUT_DOWN = 1 << 39  # the root that robots which were put down facing one way all begin with
LARGEST_YAW_SIGMA = 0.2  # rad, of a yaw that is used
_AGREEMENT = 0.35  # rad within which two accounts of an angle agree
_AVERAGING = 1.0  # 1/s
_PATIENCE = 5.0  # s of disagreement, after which one side imposes its frame
_SETTLING = 30.0  # s of flying with a robot missing, after which a frame settles all the same
_TO_THE_ROOM = 0.02  # 1/s
_HOLDING, _FASTEST_HOLD = 0.2, 0.005  # 1/s and rad/s: how the frame follows a formation that stands


class FormationFrame:
    """One robot's account of the formation's axes, in `claim`. With a compass they are its own."""

    def __init__(self, plan: AgentPlan, boot_id: int) -> None:
        self._plan, self._period = plan, plan.settings.control.period
        # The scenario's first robot has the lowest root. The boot tells two frames of one robot apart.
        self._own_root = ((plan.rank + 1) << 40) + boot_id % (1 << 32)
        self._flown = self._disputed = 0.0  # s
        self._room_turn = self._off_the_room = (
            0.0  # rad: the last `Fix.turn`, and how far the frame has left it
        )
        self.claim = FrameClaim()
        self._fit: ShapeFit | None = None  # that it last held the shape by
        is_shared, count = plan.settings.has_compass or plan.model.facing_sigma, len(plan.neighbours)
        if plan.model.facing_sigma:
            self.claim = FrameClaim(_AS_PUT_DOWN)
        self._yaws = [0.0 if is_shared else math.nan] * count
        self._sigmas = [0.0] * count  # of those
        self.turns: list[float | None] = [0.0 if is_shared else None] * count  # as in `Frame`

    def agree_on_axes(self, senses: Senses, is_armed: bool, state: State) -> Frame:
        """Take one step. `state` is the robot's at the last."""
        (_, yaws, variances, turn_error), heading = senses.sight.poses, senses.body.yaw
        if yaws is not None and variances is not None:
            fix, is_tied = senses.sight.laser.fix, senses.now < senses.sight.laser.fix.holds_until
            self._turn(self._room_turn - fix.turn)
            self._room_turn = fix.turn
            # Its own axes swing as it turns. Averaging would mend that so late that the robot would weave.
            if turn_error and not is_tied:
                self._turn(-turn_error * senses.body.odometer.heading_rate * self._period)
            self._yaws = np.where(variances < LARGEST_YAW_SIGMA**2, yaws, math.nan).tolist()
            self._sigmas = np.sqrt(np.clip(variances, 0.0, LARGEST_YAW_SIGMA**2)).tolist()
            if not self.claim.root and is_armed and heading is not None:
                self.claim = FrameClaim(
                    self._own_root, 0.0 if self._plan.settings.heading.shared else wrap(heading)
                )
            before = self.claim
            self._agree(senses.neighbours, state)
            self._return_to_the_room(before, is_tied)
        return Frame(self.claim, self._yaws, self.turns)

    def with_fit(self, world: World) -> World:
        """The snapshot with the best fit of a floating shape, unless the law is sure to do without one."""
        if not self._plan.settings.shape_floats or (
            world.is_as_designed and world.last.state == State.ACTIVE
        ):
            return world
        fits, own = [each.fit for each in world.neighbours if each.is_in_reach], self._fit
        if own is None or not fits:
            positions = np.array(world.on_formation_axes(world.links.vectors))
            own = world.targets.fit(positions, np.array(world.links.usable), world.reference.heading)
        claim = self.claim._replace(fit=min([own, *filter(None, fits)]))
        return world._replace(frame=world.frame._replace(claim=claim))

    def conclude(self, world: World, decision: Decision, is_standing: bool) -> FrameClaim:
        """End the step, and return the claim to send. It has a fit only if the robot has gone by that."""
        settings = self._plan.settings
        is_sure = self.claim.is_settled and not world.sight.tentative
        is_adrift = world.now > world.sight.laser.fix.holds_until
        is_standing &= not world.reference.is_in_file  # of a shape that it does not have
        if is_standing and is_sure and is_adrift and settings.is_driven and not settings.shape_floats:
            self._follow_standing(world)
        is_by_the_law = decision.state == State.ACTIVE and world.is_as_designed
        falls_back = decision.permit.scope == Scope.FORM and not is_by_the_law
        self._fit = world.frame.claim.fit if falls_back else None
        return self.claim._replace(fit=self._fit) if self._fit else self.claim

    def _agree(self, neighbours: Sequence[Neighbour], state: State) -> None:
        offers = self._offers(neighbours)
        best = min(offers.values(), key=_precedence, default=self.claim)
        if best.root != self.claim.root and _precedence(best) < _precedence(self.claim):
            self.claim, self._flown = best._replace(support=0), 0.0
        offers = {row: offer for row, offer in offers.items() if offer.root == self.claim.root}
        claims = {row: each.message.formation_frame for row, each in enumerate(neighbours) if each.is_heard}
        self._end_dispute(offers, any(claim.support for claim in claims.values()))
        errors = {row: wrap(offer.yaw - self.claim.yaw) for row, offer in offers.items()}
        errors = {row: error for row, error in errors.items() if abs(error) < _AGREEMENT}
        self._turn(min(_AVERAGING * self._period, 0.5) * sum(errors.values()) / max(len(errors), 1))
        self._flown += self._period * (state == State.DEGRADED)
        is_settled = state == State.ACTIVE or self._flown > _SETTLING
        is_settled |= self.claim.is_settled or any(offer.is_settled for offer in offers.values())
        self.claim = self.claim._replace(is_settled=is_settled, support=len(errors))
        self.turns = list(self.turns)
        for row, claim in claims.items():  # the last angle serves a robot that goes on without its radio
            # Two robots that know nothing of each other's yaw may each agree with a third.
            is_unknown = math.isnan(self._yaws[row]) and math.isnan(neighbours[row].report.yaw)
            is_vouched_for = is_unknown and errors and claim.support and claim.root == self.claim.root
            self.turns[row] = wrap(self.claim.yaw - claim.yaw) if row in errors or is_vouched_for else None

    def _return_to_the_room(self, before: FrameClaim, is_tied: bool) -> None:
        """Slowly undo this step's averaging and all before it, whose errors would add up to a turn."""
        change = wrap(self.claim.yaw - before.yaw)
        is_same = before.is_settled and before.root == self.claim.root and abs(change) < _AGREEMENT / 2
        self._off_the_room = self._off_the_room + change if is_tied and is_same else 0.0
        if back := self._off_the_room * min(_TO_THE_ROOM * self._period, 1.0):
            self._off_the_room -= back
            self._turn(-back)

    def _follow_standing(self, world: World) -> None:
        """Follow the neighbours that stand, if they seem turned. It is the odometry that has drifted."""
        standing = [
            good and not any(each.velocity) for good, each in zip(world.links.usable, world.neighbours)
        ]
        positions = np.array(world.on_formation_axes(world.links.vectors))
        angle = world.targets.turn_of(positions, np.array(standing), world.reference.heading)
        self._turn(max(-_FASTEST_HOLD, min(_HOLDING * angle, _FASTEST_HOLD)) * self._period)

    def _turn(self, angle: float) -> None:
        self.claim = self.claim._replace(yaw=wrap(self.claim.yaw + angle))

    def _offers(self, neighbours: Sequence[Neighbour]) -> dict[int, FrameClaim]:
        """The neighbours' claims along this robot's axes, by row.

        Both ends use the mean of their two yaws. Any lasting difference would turn the formation for ever.
        """
        offers = {}
        for row, (each, ours) in enumerate(zip(neighbours, self._yaws)):
            known = [yaw for yaw in (ours, -each.report.yaw) if not math.isnan(yaw)]
            if known and each.is_heard and (claim := each.message.formation_frame).root:
                gap = wrap(known[-1] - known[0])
                if abs(gap) < _AGREEMENT + 2 * self._sigmas[row]:
                    offers[row] = FrameClaim(claim.root, wrap(claim.yaw + known[0] + gap / 2), *claim[2:4])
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
