"""A base that can move in any direction without turning, such as a drone or a robot on omni wheels."""

import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import IDLE_SPEED, Base, Command, MotionConstraints, turn_rate_for
from relfc_ros.control.limits.speed import shortened
from relfc_ros.sensing.frames import rotated, wrap

_DIRECTIONS = np.radians(np.arange(-180, 180, 10)).tolist()
_COMFORT = 0.5  # rad that it turns farther than it must, so that noise does not stop it again


class HolonomicBase(Base):
    """Follows the wanted velocity as fast as its acceleration allows.

    It turns only to go where it may not as it stands: into a blind side, or backward if it cannot back up.
    """

    def follow(self, velocity: Array, constraints: MotionConstraints, last: Command) -> Command:
        turn_rate = 0.0
        if self._has_heading and self._is_restricted(constraints):
            direction = _direction(velocity, constraints)
            if math.hypot(*velocity[:2]) > IDLE_SPEED and not self._is_open(direction, constraints, _COMFORT):
                turns = [wrap(direction - each) for each in self._best_directions(constraints)]
                turn_rate = turn_rate_for(min(turns, key=abs, default=0.0), self._control)
        return self.turning(turn_rate, velocity, constraints, last)

    def turning(
        self, turn_rate: float, velocity: Array, constraints: MotionConstraints, last: Command
    ) -> Command:
        if self._is_restricted(constraints) and not self._is_open(
            _direction(velocity, constraints), constraints
        ):
            velocity = velocity * (np.arange(len(velocity)) == 2)
        if self._control.max_acceleration:
            velocity = last.velocity + shortened(velocity - last.velocity, self._largest_change)
        midway = constraints.yaw + turn_rate * self._control.period / 2
        common = velocity.tolist()
        return Command(common, rotated(common, -midway), turn_rate)

    def can_go(self, way: Array, constraints: MotionConstraints) -> bool:
        if self._has_heading:
            return any(self._is_open(each, constraints) for each in _DIRECTIONS)
        return not way[:2].any() or self._is_open(math.atan2(way[1], way[0]), constraints)

    def _best_directions(self, constraints: MotionConstraints) -> list[float]:
        """The directions from straight ahead in which it may go with room to spare, or else at all."""
        roomy = [each for each in _DIRECTIONS if self._is_open(each, constraints, _COMFORT)]
        return roomy or [each for each in _DIRECTIONS if self._is_open(each, constraints)]

    def _is_restricted(self, constraints: MotionConstraints) -> bool:
        return bool(constraints.blind_sides) or not self._control.reverse

    def _is_open(self, direction: float, constraints: MotionConstraints, room: float = 0.0) -> bool:
        """Whether it may go in a direction from straight ahead, and also `room` to either side of that."""
        return all(
            (self._control.reverse or math.cos(each) >= 0) and constraints.sees(each)
            for each in {direction - room, direction, direction + room}
        )


def _direction(velocity: Array, constraints: MotionConstraints) -> float:
    """The angle from straight ahead to a velocity in the common frame."""
    return math.atan2(velocity[1], velocity[0]) - constraints.yaw
