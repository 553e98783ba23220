"""Gathers all that a robot must keep clear of."""

import math
from itertools import compress

import numpy as np

from relfc_ros.agent.perception.bystanders import Bystanders
from relfc_ros.agent.perception.channel import Reading
from relfc_ros.agent.perception.idle_robots import IdleRobots
from relfc_ros.agent.perception.laser.obstacles import Obstacles
from relfc_ros.agent.perception.own_sightings import OWN_LOOK
from relfc_ros.agent.perception.range_directions import RangeDirections
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Scope
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.estimation.base import Estimate
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.sensing.frames import rotated
from relfc_ros.sensing.laser import BlindSide
from relfc_ros.settings.robot_settings import RobotSettings

_BEHIND = BlindSide(math.pi, 0.0)
_LEAST_VIEW = 2.0  # rad: a narrower one would leave a base no room to steer
_UNHEARD_AGE = 0.2  # s: the age given to the velocity of a robot that is sensed but not linked


class Surveyor:
    """Keeps track of obstacles, of robots that are not linked, and of idle or only ranged neighbours."""

    def __init__(self, plan: AgentPlan, obstacles: Obstacles | None, localiser: Localiser) -> None:
        settings = plan.settings
        self._avoids_robots, self._still = bool(settings.control.safe_distance), [0.0] * plan.dimension
        self._largest_variance = settings.safety.max_uncertainty**2
        self._bystanders = Bystanders(plan, localiser) if settings.nearby_radius else None
        self._directions = RangeDirections(plan) if settings.can_search else None
        self.obstacles = obstacles
        self.idle = IdleRobots(plan, self.obstacles)
        self._unseen_side = _unseen_side(settings)
        self._is_linked_to_all = plan.is_linked_to_all

    def take_reading(self, reading: Reading) -> None:
        for names, batch in reading.mixed:
            if self._bystanders and batch.model.gives_vectors:
                for name, _, target, vector, covariance in zip(names, *batch.in_common_frame):
                    if not target:
                        self._bystanders.sight(name, reading.time, vector, covariance)

    def surroundings(self, world: World) -> Surroundings:
        """Call it once a step."""
        if self._avoids_robots:
            idle = self.idle.update(world)
            around = self._robots(world)._replace(idle=idle, spacing=world.targets.spacing)
        else:
            around = Surroundings(world.sight.estimate)
        if self._directions:
            ranges, directions = self._directions.update(world)
            around = around._replace(ranges=ranges, directions=directions)
        if self.obstacles:
            knows_all = self._is_linked_to_all and all(world.links.usable) and not any(self.idle.is_idle)
            around = self.obstacles.around(around, knows_all)
            if world.last.permit.scope == Scope.SENSE:  # what moves may be the very robots that it looks for
                around = around._replace(movers=around.movers[:0])
        if self._unseen_side and self._misses_a_robot(world):
            return around._replace(blind_sides=[*around.blind_sides, self._unseen_side])
        return around

    def _misses_a_robot(self, world: World) -> bool:
        """Whether a neighbour is unplaced. One that sees nobody, and knows no yaw, only shuttles."""
        is_any_unplaced = any(
            variance > self._largest_variance and not is_idle and (each.is_heard or not each.has_left)
            for variance, is_idle, each in zip(world.links.variances, self.idle.is_idle, world.neighbours)
        )
        is_lost = world.now - world.sight.last_direction >= OWN_LOOK and all(
            map(math.isnan, world.frame.yaws)
        )
        return is_any_unplaced and not is_lost

    def _robots(self, world: World) -> Surroundings:
        """A robot that is sensed but not linked is never heard, and is taken to move with the formation."""
        robots, is_known = self._neighbours(world)
        if nearby := self._bystanders.estimates(world.now) if self._bystanders else []:
            robots = Estimate(*map(np.concatenate, zip(robots, *nearby)))
        if not (world.reference.is_steered or self.obstacles):
            return Surroundings(robots)
        known = list(compress(zip(world.neighbours, world.frame.turns), is_known))
        velocities = [
            rotated(each.message.measured_velocity or each.message.velocity, turn)
            if each.is_heard and turn is not None
            else self._still
            for each, turn in known
        ]
        velocities += [world.reference.velocity(world.frame.claim.yaw) or self._still] * len(nearby)
        ages = [max(world.now - each.sent, 0.0) for each, _ in known] + [_UNHEARD_AGE] * len(nearby)
        matrix = np.array(velocities).reshape(-1, len(self._still))
        return Surroundings(robots, matrix, np.array(ages), world.reference.is_steered)

    def _neighbours(self, world: World) -> tuple[Estimate, Array | list[bool]]:
        """Those that are known and not idle, and their mask. Their estimate serves where ours does not."""
        estimate, links = world.sight.estimate, world.links
        if all(links.alone.usable) and not any(self.idle.is_idle):
            return estimate, links.alone.usable
        positions, covariances = estimate.positions.copy(), estimate.covariances.copy()
        identity = np.eye(len(self._still))
        for row, (ours, either) in enumerate(zip(links.alone.usable, links.usable)):
            if either and not ours:
                positions[row] = links.vectors[row]
                covariances[row] = links.variances[row] * identity / len(identity)
        is_known = (np.array(links.variances) <= self._largest_variance) & ~np.array(self.idle.is_idle)
        return Estimate(positions[is_known], covariances[is_known]), is_known


def _unseen_side(settings: RobotSettings) -> BlindSide | None:
    """Where a robot with a narrow sensor does not go while an unplaced neighbour may stand there."""
    if settings.has_blind_side and settings.control.drive == "differential":
        return _BEHIND
    if not settings.looks_around:
        return None
    widest = max(settings.carried.values(), key=lambda sensor: sensor.field_of_view or 0.0)
    return BlindSide(
        widest.mount.rpy[2] + math.pi, math.pi - max(widest.field_of_view or 0.0, _LEAST_VIEW) / 2
    )
