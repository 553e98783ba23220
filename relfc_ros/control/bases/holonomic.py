"""A base that can move in any direction without turning, such as a drone or a robot on omni wheels."""

from relfc_ros.arrays import Array
from relfc_ros.control.bases.base import Base, Command
from relfc_ros.control.limits.base import Barrier
from relfc_ros.control.limits.speed import shortened
from relfc_ros.sensing.frames import yaw_rotation


class HolonomicBase(Base):
    """Follows the wanted velocity as fast as its acceleration allows."""

    def follow(self, velocity: Array, yaw: float, barrier: Barrier | None, last: Command) -> Command:
        if self._control.max_acceleration:
            velocity = last.velocity + shortened(velocity - last.velocity, self._largest_change)
        linear = yaw_rotation(-yaw, len(velocity)) @ velocity if yaw else velocity
        return Command(velocity.tolist(), linear.tolist())

    def turning(self, turn_rate: float, velocity: Array, yaw: float, last: Command) -> Command:
        midway = yaw + turn_rate * self._control.period / 2
        return self.follow(velocity, midway, None, last)._replace(turn_rate=turn_rate)
