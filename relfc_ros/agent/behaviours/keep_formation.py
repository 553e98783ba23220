"""Drives a robot to its place by the formation law, and by its fallback while a robot is lost."""

import math

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.swarm.notices import Cause, Notice, first
from relfc_ros.agent.world import World
from relfc_ros.control.laws import Demand, FormationLaw
from relfc_ros.control.pace import Aim
from relfc_ros.control.parking import Parking
from relfc_ros.sensing.frames import rotated, yaw_rotation

_HOLDING, _OFF_CENTRE = 0.3, 0.035  # 1/s on the centre's error, and the m of it beyond which no robot parks
_JOINED_DISTANCE = 0.1  # m from its place, at which a returning robot counts again
_HEAD_START = 2.0  # s. Robots that start within this of each other start together.
_JOINING_PATIENCE = 30.0  # s after which it counts anyway


class KeepFormation(Behaviour):
    """Chooses between the law, its fallback, parking and waiting. It gives notice of a lost neighbour."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        settings, control = plan.settings, plan.settings.control
        self._law = FormationLaw(str(control.law), plan.place, plan.gains, settings.shape_floats)
        self._waits = settings.safety.on_lost == "wait"
        self._reads_laser, self._avoids_robots = settings.reads_laser, bool(settings.nearby_radius)
        self._joining_since: float | None = None
        self._is_under_way = self._may_be_stray = False
        # Affine followers magnify the leaders' errors, so such a swarm parks less loosely. But compasses
        # disagree, and a swarm that relies on them needs the slack to stay parked.
        is_strict = control.law == "affine" and not settings.has_compass
        # A formation that never stands would turn along with its odometry's drift.
        self._parking = Parking(control, settings.turns_to_drive or settings.follows_odometry, is_strict)

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent:
        vectors = world.on_formation_axes(world.links.vectors)
        state, demand = self._choose(world, vectors)
        notices = [] if world.is_whole else self._notices_of_loss(world)
        if demand is None:
            self._parking.release()
            return Intent(state, notices=notices)
        velocity, angle, drift = demand.velocity, world.frame.claim.yaw, world.centre.error
        if drift:
            velocity = velocity + _HOLDING * np.array([drift.real, drift.imag, 0.0][: len(velocity)])
        velocity = np.array(rotated(velocity.tolist(), angle)) if angle else velocity
        is_shuttling = first(world.notices, Cause.SHUTTLING) and not world.reference.is_steered
        is_parked = is_shuttling or self._is_parked(world, demand, vectors)  # it does not follow a shuttle
        return Intent(state, None if is_parked else velocity, None, self._aim(demand, angle), notices)

    def rest(self, world: World, permit: Permit) -> None:
        if permit.state < State.JOINING:  # a robot that only pauses keeps its part in the formation
            self._is_under_way = False
            self._parking.release()

    def figures(self, world: World) -> dict[str, str]:
        return {"parked": str(self._parking.is_parked).lower()}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        lost = [each.name for each, present in zip(world.neighbours, world.present) if not present]
        return {"lost": f"without {', '.join(lost)}"} if lost and state >= State.JOINING else {}

    def _choose(self, world: World, vectors: list[list[float]]) -> tuple[State, Demand | None]:
        """The state, and the demand of the law or its fallback, along the formation's axes."""
        if not self._is_under_way or self._may_be_stray:
            self._decide_on_joining(world, vectors)
        if world.is_whole and self._joining_since is None:
            if self._law.is_follower:
                vectors = world.on_formation_axes(world.links.own_vectors)
            return State.ACTIVE, self._law.velocity(np.array(vectors), world.targets, world.reference)
        if not any(world.present):
            self._joining_since = None
            return State.PAUSED, None
        present, fit = np.array(world.present), world.frame.claim.fit
        demand = self._law.fallback(np.array(vectors), present, fit, world.targets, world.reference)
        if self._joining_since is not None:
            is_far = math.hypot(*demand.error) > _JOINED_DISTANCE
            if is_far and world.now - self._joining_since < _JOINING_PATIENCE:
                return State.JOINING, demand
            self._joining_since = None
        return (State.PAUSED, None) if self._waits else (State.DEGRADED, demand)

    def _decide_on_joining(self, world: World, vectors: list[list[float]]) -> None:
        """A robot that sets off is not followed if the others have gone on, or if it alone is out of place.

        The second is for one that was moved while all stood, and is asked until two neighbours are back.
        """
        now, neighbours = world.now, world.neighbours
        if not self._is_under_way:
            gone_on = [
                each.is_expected and now - each.last_idle > _HEAD_START
                for each in neighbours
                if first(each.message.notices, Cause.LOST)
            ]
            self._joining_since = now if 2 * sum(gone_on) > len(neighbours) else None
            self._may_be_stray, self._is_under_way = world.last.has_formed, True
        if self._may_be_stray and self._joining_since is None:
            strays = world.targets.strays(np.array(vectors), np.array(world.links.usable))
            self._joining_since = now if 0 in strays else None
        self._may_be_stray &= sum(world.present) < 2

    def _notices_of_loss(self, world: World) -> list[Notice]:
        rows = zip(world.neighbours, world.present)
        lost = [each.name for each, present in rows if not (present and each.is_expected)]
        return [Notice(Cause.LOST, name, hops=self._plan.reach) for name in lost[:1]]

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
