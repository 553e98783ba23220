"""Drives a robot to its place by the formation law, or by its fallback where that cannot serve."""

import math

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import NO_PLACE, Permit
from relfc_ros.agent.swarm.notices import Cause, Notice, first
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.control.demands import Demand, Demands
from relfc_ros.control.pace import Aim
from relfc_ros.control.parking import Parking
from relfc_ros.sensing.frames import rotated, yaw_rotation

_HOLDING, _OFF_CENTRE = 0.3, 0.035  # 1/s on the centre's error, and the m of it beyond which no robot parks
_JOINED_DISTANCE = 0.1  # m from its place, at which a returning robot counts again
_HEAD_START = 2.0  # s. Robots that start within this of each other start together.
_JOINING_PATIENCE = 30.0  # s after which it counts anyway
_NEAR, _NEAR_PATIENCE = 0.8, 5.0  # m and s, likewise: if something stands on its place, the others make room
_BEHIND, _LAGGING = 0.3, 1.0  # m from its place by the followed robot, and s, at which it cannot keep up
_FALLBACK = "a robot is missing, added or followed, so displacement holds the shape in place of your law"


class KeepFormation(Behaviour):
    """Chooses between the law, its fallback, parking and waiting. It gives notice of a lost neighbour."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        settings, control = plan.settings, plan.settings.control
        self._demands = Demands(settings, (plan.name, *plan.neighbours), plan.dimension, plan.gains)
        self._waits = settings.safety.on_lost == "wait"
        self._reads_laser, self._avoids_robots = settings.reads_laser, bool(settings.nearby_radius)
        self._joining_until: float | None = None
        self._is_under_way = self._may_be_stray = self._is_on_fallback = False
        self._kept_up = math.inf  # when it last was with the followed robot
        # Followers magnify their leaders' errors, so such a swarm parks less loosely. But compasses
        # disagree, and a swarm that relies on them needs the slack to stay parked.
        is_strict = (control.law == "affine" or bool(plan.place.leaders.any())) and not settings.has_compass
        # A formation that never stands would turn along with its odometry's drift.
        self._parking = Parking(control, settings.turns_to_drive or settings.follows_odometry, is_strict)

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent:
        vectors = world.on_formation_axes(world.links.vectors)
        state, demand = self._choose(world, vectors)
        notices = [] if world.is_whole else self._notices_of_loss(world)
        if demand is None:
            self._parking.release()
            return Intent(state, notices=notices)
        is_behind = (
            world.members.followed and world.reference.is_steered and math.hypot(*demand.error) > _BEHIND
        )
        self._kept_up = min(self._kept_up, world.now) if is_behind else math.inf
        velocity, angle, drift = demand.velocity, world.frame.claim.yaw, world.centre.error
        if drift:
            velocity = velocity + _HOLDING * np.array([drift.real, drift.imag, 0.0][: len(velocity)])
        velocity = np.array(rotated(velocity.tolist(), angle)) if angle else velocity
        is_shuttling = first(world.notices, Cause.SHUTTLING) and not world.reference.is_steered
        is_parked = is_shuttling or self._is_parked(world, demand, vectors)  # it does not follow a shuttle
        to_place = None if world.reference.is_steered else rotated(demand.error.tolist(), angle)
        aim = self._aim(demand, angle)
        return Intent(state, None if is_parked else velocity, None, aim, notices, to_place=to_place)

    def rest(self, world: World, permit: Permit) -> None:
        self._kept_up = math.inf
        if permit.state < State.JOINING:  # a robot that only pauses keeps its part in the formation
            self._is_under_way = False
            self._parking.release()

    def figures(self, world: World) -> dict[str, str]:
        return {"parked": str(self._parking.is_parked).lower(), "behind": str(self._is_behind(world)).lower()}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        found, followed = {}, world.members.followed
        if state >= State.JOINING and (rows := world.targets.missing(world.present)):
            found["lost"] = f"without {', '.join(world.neighbours[row].name for row in rows)}"
        if state > State.PAUSED and self._is_on_fallback and self._demands.is_own:
            found["fallback"] = _FALLBACK
        if self._is_behind(world):
            found["behind"] = f"it cannot keep up with {followed}. Drive that more slowly"
        return found

    def _is_behind(self, world: World) -> bool:
        return world.now - self._kept_up > _LAGGING and world.members.followed != self._plan.name

    def _choose(self, world: World, vectors: list[list[float]]) -> tuple[State, Demand | None]:
        """The state, and the demand of the law or its fallback, along the formation's axes."""
        if not self._is_under_way or self._may_be_stray:
            self._decide_on_joining(world, vectors)
        if world.members.followed == self._plan.name or world.reference.is_in_file:  # its place is anywhere
            self._joining_until = None
        if not any(world.present):
            self._joining_until = None
            return State.PAUSED, None
        self._is_on_fallback = not world.is_as_designed and (
            bool(world.members.followed) or not self._demands.serves_a_part(world.targets, world.present)
        )
        if self._is_on_fallback or self._joining_until is not None:
            demand = self._by_fallback(world, vectors)
        else:
            demand = self._by_law(world, vectors)
        if self._joining_until is not None:
            distance = math.hypot(*demand.error)
            if distance < _NEAR:
                self._joining_until = min(self._joining_until, world.now + _NEAR_PATIENCE)
            if distance > _JOINED_DISTANCE and world.now < self._joining_until:
                return State.JOINING, demand
            self._joining_until = None
        if world.is_whole:
            return State.ACTIVE, demand
        return (State.PAUSED, None) if self._waits else (State.DEGRADED, demand)

    def _by_law(self, world: World, vectors: list[list[float]]) -> Demand:
        if self._demands.is_follower(world.targets):
            vectors = world.on_formation_axes(world.links.own_vectors)
        return self._demands.by_law(
            world.now,
            np.array(vectors),
            lambda: _covariances(world),
            world.present,
            world.targets,
            world.reference,
        )

    def _by_fallback(self, world: World, vectors: list[list[float]]) -> Demand:
        present, fit = np.array(world.present), world.frame.claim.fit
        rows = (
            row
            for row, each in enumerate(world.neighbours)
            if present[row] and each.name == world.members.followed
        )
        return self._demands.fallback(
            np.array(vectors), present, fit, world.targets, world.reference, next(rows, None)
        )

    def _decide_on_joining(self, world: World, vectors: list[list[float]]) -> None:
        """A robot that sets off is not heeded if it is new, the others have gone on, or it alone is astray.

        The last is for one that was moved while all stood, and is asked until two neighbours are back.
        """
        now, neighbours, deadline = world.now, world.neighbours, world.now + _JOINING_PATIENCE
        if not self._is_under_way:
            gone_on = [
                each.is_expected and now - each.last_idle > _HEAD_START
                for each in neighbours
                if first(each.message.notices, Cause.LOST)
            ]
            is_new = NO_PLACE in world.last.permit.reasons
            self._joining_until = (
                deadline if is_new or 2 * sum(gone_on) > world.targets.place.is_member[1:].sum() else None
            )
            self._may_be_stray, self._is_under_way = world.last.has_formed, True
        if self._may_be_stray and self._joining_until is None:
            strays = world.targets.strays(np.array(vectors), np.array(world.links.usable))
            self._joining_until = deadline if 0 in strays else None
        self._may_be_stray &= sum(world.present) < 2

    def _notices_of_loss(self, world: World) -> list[Notice]:
        lost = world.targets.missing(
            [good and each.is_expected for each, good in zip(world.neighbours, world.present)]
        )
        return [Notice(Cause.LOST, world.neighbours[row].name, hops=self._plan.reach) for row in lost[:1]]

    def _is_parked(self, world: World, demand: Demand, vectors: list[list[float]]) -> bool:
        if (world.reference.is_steered and world.reference.pace) or not self._parking.is_enabled:
            self._parking.release()
            return False
        variances = [variance for variance, present in zip(world.links.variances, world.present) if present]
        resolution = math.sqrt(sum(variances)) / len(variances)
        if abs(world.centre.error) > max(_OFF_CENTRE, resolution):
            self._parking.release()
            return False
        return self._parking.update(world.now, demand, resolution, vectors)

    def _aim(self, demand: Demand, angle: float) -> Aim | None:
        """Where the law wants the robot, turned onto its own axes; None if nothing can hold it back."""
        if not (self._reads_laser or (self._avoids_robots and demand.travel is not None)):
            return None
        rotation = yaw_rotation(angle, self._plan.dimension)
        return Aim(rotation @ demand.error, None if demand.travel is None else rotation @ demand.travel)


def _covariances(world: World) -> Array:
    """Those of the robot's own estimates, along the formation's axes."""
    return world.sight.estimate.turned(np.full(len(world.neighbours), -world.frame.claim.yaw)).covariances
