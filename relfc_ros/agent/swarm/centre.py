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
from relfc_ros.agent.world import Centre, World
from relfc_ros.sensing.frames import rotated, wrap

_FORMED = 0.1  # m RMS, beyond the links' own errors, at which the shape is good enough to be held in place
_LARGEST_ERROR = 0.3  # m. What it has fallen behind by more is not made up.
_LARGEST_DISPUTE = 0.1  # m from the others' median, by which one robot's error may differ
_PATIENCE, _NEAR = 20.0, 0.03  # s at rest without getting this near, in m, after which it stays where it is
_GIVING_WAY = 3.0  # s after any robot has done so, for which the centre is left free
_AVERAGING = 0.2  # 1/s for each neighbour, at which the robots' positions of the centre are drawn together


class FormationPose(NamedTuple):
    """The frame formation_base_link in formation_odom."""

    position: complex
    yaw: float
    velocity: complex  # along its own axes
    turn_rate: float


def pose_to_publish(plan: AgentPlan, world: World) -> FormationPose | None:
    """The formation's pose, if this robot is the one to say it: the first of those that can."""
    if world.centre.position is None or (plan.rank and world.is_whole):
        return None
    knowing = [each for each in world.neighbours if each.is_heard and each.message.centre.position]
    if any(plan.places.place_of(each.name) < plan.places.place_of(plan.name) for each in knowing):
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


class _Moment(NamedTuple):
    time: float
    way: complex  # that the robot has made, along its own axes
    yaw: float  # of the formation's axes


class CentreKeeper:
    """One robot's account of the centre. Call `update` once a step."""

    def __init__(self, plan: AgentPlan) -> None:
        control = plan.settings.control
        self._plan, self._lag = plan, control.lag
        self._last: _Moment | None = None
        self._position: complex | None = None  # this and the next two are along the formation's axes
        self._error: complex | None = None
        self._offset: complex | None = None  # from the robot to the centre, while that is held
        self._cruise = 0j  # that the bases should have reached
        self._last_near, self._gave_way, self._was_steered = math.inf, -math.inf, False

    def update(self, world: World) -> Centre:
        claim = world.frame.claim
        moment = _Moment(world.now, world.body.odometer.position + world.sight.laser.fix.slip, claim.yaw)
        last, self._last = self._last or moment, moment
        elapsed, step = moment.time - last.time, (moment.way - last.way) * cmath.rect(1, -claim.yaw)
        theirs = [
            (world.now - each.sent, each.message.centre)
            for each, turn in zip(world.neighbours, world.frame.turns)
            if each.is_heard and turn is not None and each.message.centre.position
        ]
        errors = [complex(*claim.error) for _, claim in theirs if claim.error]
        offset = self._held_offset(world, bool(errors))
        if offset is not None and self._offset is not None:
            step += offset - self._offset
        self._offset = offset
        if self._position and not claim.is_settled:  # other axes have won, and the robot has not moved
            self._position *= cmath.rect(1, last.yaw - claim.yaw)
        self._follow(world, theirs, step, elapsed, has_held=bool(errors))
        self._gave_way = world.now if world.last.hold else self._gave_way
        self._error = None if offset is None else self._next_error(world, errors, step, elapsed)
        if self._position is None:
            return Centre()
        positions = [self._position, *(complex(*each.position) + self._cruise * age for age, each in theirs)]
        own = CentreClaim(_listed(self._position), _listed(self._error))
        is_free = self._error is not None and world.now - self._gave_way > _GIVING_WAY
        error = ((self._error or 0j) + sum(errors)) / (len(errors) + 1) if is_free else 0j
        return Centre(own, sum(positions) / len(positions), error)

    def _held_offset(self, world: World, is_held: bool) -> complex | None:
        """From the robot to the centre, if it is a part of a formation that is to be held."""
        rows = [row for row, is_present in enumerate(world.present) if is_present]
        if not rows or world.last.state < State.DEGRADED:
            return None
        count, is_held = len(rows) + 1, is_held or self._offset is not None
        x, y, *_ = map(sum, zip(*compress(world.links.vectors, world.present)))
        offset = complex(x, y) * cmath.rect(1 / count, -world.frame.claim.yaw)
        if is_held and count == len(self._plan.places.robots):
            return offset
        links, targets = world.on_formation_axes(world.links.vectors), world.targets
        if self._plan.settings.shape_floats:
            _, orientation = targets.orientation(np.array(links), np.array(world.present))
            own, places = orientation @ targets.own, (targets.offsets @ orientation.T).tolist()
        else:
            own, *places = (
                rotated(each, world.reference.heading) for each in (targets.own, *targets.offsets)
            )
        misfit = sum(math.dist(links[row], places[row]) ** 2 - world.links.variances[row] for row in rows)
        if not (is_held or misfit < len(rows) * _FORMED**2):
            return None
        return offset - complex(*own[:2]) - sum([complex(*places[row][:2]) for row in rows]) / count

    def _follow(
        self,
        world: World,
        theirs: list[tuple[float, CentreClaim]],
        step: complex,
        elapsed: float,
        has_held: bool,
    ) -> None:
        """Until the centre is held, each robot counts its own way. The mean of those is the centre's."""
        if has_held and world.last.state < State.PAUSED:  # its own way is no part of the formation's
            held = [complex(*each.position) for _, each in theirs if each.error]
            self._position = sum(held) / len(held)
        elif self._position is not None:
            gaps = [
                complex(*each.position) + step / (elapsed or 1.0) * age - self._position
                for age, each in theirs
            ]
            self._position += step + min(_AVERAGING * elapsed, 1 / (len(gaps) + 1)) * (
                sum(gaps) - len(gaps) * step
            )
        elif world.is_armed:
            self._position = 0j

    def _next_error(self, world: World, errors: list[complex], step: complex, elapsed: float) -> complex:
        reference = world.reference
        wanted = complex(*(reference.velocity() or (0.0, 0.0))[:2])
        was = self._cruise
        self._cruise += (wanted - was) * (-math.expm1(-elapsed / self._lag) if self._lag else 1.0)
        if self._error is None:
            self._last_near = world.now
            return sum(errors) / max(len(errors), 1)
        error = self._error + was * elapsed - step
        everyones = [error, *errors]
        if reference.is_steered or abs(sum(everyones)) < _NEAR * len(everyones):
            self._last_near = world.now
        has_stopped, self._was_steered = self._was_steered and not reference.is_steered, reference.is_steered
        is_in_the_way = has_stopped and world.now - self._gave_way < _GIVING_WAY
        if is_in_the_way or not reference.pace or world.now - self._last_near > _PATIENCE:
            return 0j
        middle = complex(median(each.real for each in everyones), median(each.imag for each in everyones))
        allowed = _LARGEST_DISPUTE + 3 * math.sqrt(max(compress(world.links.variances, world.present)))
        return _shortened(middle + _shortened(error - middle, allowed), _LARGEST_ERROR + allowed)


def _shortened(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * (length / abs(vector))


def _listed(vector: complex | None) -> list[float]:
    return [] if vector is None else [vector.real, vector.imag]
