"""A robot's own motion along the formation's axes: by its wheels, and by the room if its laser shows that."""

import cmath

from relfc_ros.agent.world import World


class Way:
    def __init__(self) -> None:
        self._last: complex | None = None

    def step(self, world: World) -> complex:
        """How far the robot has moved since the last call, in m."""
        way = world.body.odometer.position + world.sight.laser.fix.slip
        last, self._last = way if self._last is None else self._last, way
        return (way - last) * cmath.rect(1, -world.frame.claim.yaw)
