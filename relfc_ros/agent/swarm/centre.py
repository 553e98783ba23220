"""Follows the formation's centre, and holds it where the steering has it. Vectors are complex numbers.

The links fix only the shape, so nothing in the laws keeps the swarm as a whole from drifting. Each robot has
the centre from its own way, by the room or else by its wheels, and from its links. All act on the mean of
their errors, in which the links' errors cancel, so the loop moves the formation and does not bend it.
"""

import cmath
import math
from itertools import compress
from statistics import median
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import CentreClaim, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.swarm.way import Way
from relfc_ros.agent.world import Centre, World
from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import wrap, yaw_rotation
from relfc_ros.sensing.planar import listed

_FORMED = 0.1  # m RMS, beyond the links' own errors, at which the shape is good enough to be held in place
_LARGEST_ERROR = 0.3  # m. What it has fallen behind by more is not made up.
_LARGEST_DISPUTE = 0.1  # m from the others' median, by which one robot's error may differ
_PATIENCE, _NEAR = 20.0, 0.03  # s at rest without getting this near, in m, after which it stays where it is
_GIVING_WAY = 3.0  # s after any robot has done so, for which the centre is left free
_REFORMING = 15.0  # s after the members have changed, likewise
_SETTLING = 10.0  # s, in which the robots' positions of the centre have come together
_AVERAGING = 0.2  # 1/s for each neighbour, at which the robots' positions of the centre are drawn together


class FormationPose(NamedTuple):
    """The frame formation_base_link in formation_odom."""

    position: complex
    yaw: float
    velocity: complex  # along its own axes
    turn_rate: float


def pose_to_publish(plan: AgentPlan, world: World) -> FormationPose | None:
    """The formation's pose, if this robot is the one to say it: the first of those that can."""
    if world.centre.position is None or (plan.name != world.members.first and world.is_whole):
        return None
    knowing = [each for each in world.neighbours if each.is_heard and each.message.centre.position]
    if any(plan.robots[each.name] < plan.rank for each in knowing):
        return None
    reference, first = world.reference, plan.settings.control.heading or 0.0
    velocities = [
        world.last.command.velocity,
        *(each.velocity for each in compress(world.neighbours, world.present)),
    ]
    mean = sum(complex(*velocity[:2]) for velocity in velocities) / len(velocities)
    return FormationPose(
        world.centre.position * cmath.rect(1, -first),
        wrap(reference.heading - first),
        mean * cmath.rect(1, -world.frame.claim.yaw - reference.heading),
        reference.pace * reference.turn_rate,
    )


def shape_orientation(plan: AgentPlan, world: World) -> Array:
    """The (D, D) matrix that lays the shape on the formation's axes: as commanded, or as it floats."""
    if not plan.settings.shape_floats:
        return yaw_rotation(world.reference.heading, plan.dimension)
    links = np.array(world.on_formation_axes(world.links.vectors))
    return world.targets.orientation(links, np.array(world.present))[1]


class CentreKeeper:
    """One robot's account of the centre, along the formation's axes. Call `update` once a step."""

    def __init__(self, plan: AgentPlan) -> None:
        self._plan, self._position, self._error = plan, _Position(), _Error(plan.settings.control.lag)
        self._way = Way()
        self._last: tuple[float, float] | None = None  # the time, and the axes' yaw
        self._offset: complex | None = None  # from the robot to the centre, while that is held
        self._members, self._changed = plan.place.is_member.tolist(), -math.inf

    def update(self, world: World) -> Centre:
        yaw = world.frame.claim.yaw
        (then, yaw_then), self._last = self._last or (world.now, yaw), (world.now, yaw)
        elapsed, step = world.now - then, self._way.step(world)
        theirs = [
            (world.now - each.sent, each.message.centre)
            for each, turn in zip(world.neighbours, world.frame.turns)
            if each.is_heard and turn is not None and each.message.centre.position
        ]
        errors = [complex(*claim.error) for _, claim in theirs if claim.error]
        offset = self._held_offset(world, bool(errors) or self._offset is not None)
        shift = 0j if offset is None or self._offset is None else offset - self._offset
        self._offset, is_held = offset, offset is not None
        if self._position.own and not world.frame.claim.is_settled:  # other axes may have won
            self._position.own *= cmath.rect(1, yaw_then - yaw)
        position = self._position.update(
            world, theirs, step + shift * self._position.is_settled, elapsed, is_held
        )
        if (members := world.targets.place.is_member.tolist()) != self._members:
            self._members, self._changed = members, world.now
        # A followed robot or a file says where the formation is, and one of other members has another centre.
        is_led = bool(world.members.followed) or world.reference.is_in_file
        is_free = is_led or world.now - self._changed < _REFORMING
        error = self._error.update(world, errors, step + shift, elapsed, is_held, is_free)
        claim = CentreClaim(listed(self._position.own), self._position.is_settled, listed(self._error.own))
        return Centre(claim, position, error)

    def _held_offset(self, world: World, is_held: bool) -> complex | None:
        """From the robot to the centre, if it is a part of a formation that `is_held`, or is ready to be."""
        rows = [row for row, is_present in enumerate(world.present) if is_present]
        if not rows or world.last.state < State.DEGRADED:
            return None
        count, (x, y, *_) = len(rows) + 1, map(sum, zip(*compress(world.links.vectors, world.present)))
        offset = complex(x, y) * cmath.rect(1 / count, -world.frame.claim.yaw)
        if is_held and count == len(self._plan.robots):
            return offset
        links, targets = world.on_formation_axes(world.links.vectors), world.targets
        orientation = shape_orientation(self._plan, world)
        own, places = orientation @ targets.own, (targets.offsets @ orientation.T).tolist()
        misfit = sum(math.dist(links[row], places[row]) ** 2 - world.links.variances[row] for row in rows)
        if not (is_held or misfit < len(rows) * _FORMED**2):
            return None
        return offset - complex(*own[:2]) - sum([complex(*places[row][:2]) for row in rows]) / count


class _Position:
    """Where the centre is from where it was at the first arming.

    Until the shape has stood for a while, each robot counts its own way. The mean of those is the centre's.
    """

    def __init__(self) -> None:
        self.own: complex | None = None
        self.is_settled = False  # whether it has, so that a newcomer is to take it over
        self._held = 0.0  # s

    def update(
        self,
        world: World,
        theirs: list[tuple[float, CentreClaim]],
        step: complex,
        elapsed: float,
        is_held: bool,
    ) -> complex | None:
        """Take the centre's `step` and the neighbours' claims with their ages. Returns the mean of all."""
        velocity, was_settled = step / elapsed if elapsed else 0j, self.is_settled
        self.is_settled |= any(claim.is_settled for _, claim in theirs)
        positions = [
            complex(*claim.position) + velocity * age
            for age, claim in theirs
            if claim.is_settled == self.is_settled
        ]
        is_left_out = world.last.state < State.PAUSED and any(claim.error for _, claim in theirs)
        if positions and (is_left_out or self.is_settled != was_settled):
            self.own = sum(positions) / len(positions)
        elif self.own is None and not world.is_armed:
            return None
        own = (self.own or 0j) + step
        gap = sum(positions) - len(positions) * own
        self.own, mean = (
            own + min(_AVERAGING * elapsed, 0.5 / (len(positions) + 1)) * gap,
            own + gap / (len(positions) + 1),
        )
        self._held += elapsed * is_held
        self.is_settled |= self._held > _SETTLING
        return mean


class _Error:
    """From the centre to where the steering has it. `lag` is the base's, in s."""

    def __init__(self, lag: float) -> None:
        self.own: complex | None = None
        self._lag, self._cruise = lag, 0j  # the velocity that the bases should have reached
        self._last_near, self._gave_way, self._was_steered = math.inf, -math.inf, False

    def update(
        self, world: World, theirs: list[complex], step: complex, elapsed: float, is_held: bool, is_free: bool
    ) -> complex:
        """Returns the error to act on. A centre that `is_free` is right wherever it is."""
        now, reference, cruise = world.now, world.reference, self._cruise
        wanted = complex(*(reference.velocity() or (0.0, 0.0))[:2])
        self._cruise += (wanted - cruise) * (-math.expm1(-elapsed / self._lag) if self._lag else 1.0)
        self._gave_way = now if world.last.hold else self._gave_way
        has_stopped, self._was_steered = self._was_steered and not reference.is_steered, reference.is_steered
        if not is_held or self.own is None:
            self.own, self._last_near = sum(theirs) / max(len(theirs), 1) if is_held else None, now
            return 0j
        if is_free:
            self.own, self._last_near = 0j, now
            return 0j
        own, is_giving_way = self.own + cruise * elapsed - step, now - self._gave_way < _GIVING_WAY
        if reference.is_steered or abs(own + sum(theirs)) < _NEAR * (len(theirs) + 1):
            self._last_near = now
        is_given_up = (
            (has_stopped and is_giving_way) or not reference.pace or now - self._last_near > _PATIENCE
        )
        self.own = (
            0j if is_given_up else _bounded(own, theirs, max(compress(world.links.variances, world.present)))
        )
        return 0j if is_giving_way else (self.own + sum(theirs)) / (len(theirs) + 1)


def _bounded(own: complex, theirs: list[complex], variance: float) -> complex:
    """A robot's error, kept near the others' and small. `variance` is that of its worst link."""
    noise = 3 * math.sqrt(variance)
    if any(abs(each - own) > _LARGEST_DISPUTE for each in theirs):
        everyones = [own, *theirs]
        middle = complex(median(each.real for each in everyones), median(each.imag for each in everyones))
        own = middle + _shortened(own - middle, _LARGEST_DISPUTE + noise)
    return _shortened(own, _LARGEST_ERROR + noise)


def _shortened(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * (length / abs(vector))
