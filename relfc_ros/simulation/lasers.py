"""What each simulated robot's laser reports. It is a TurtleBot3 Burger's."""

import cmath
import math

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.metrics.drift import ROBOT_DIAMETER
from relfc_ros.scenario.room import to_circles
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.laser import Scan, ray_vectors
from relfc_ros.sensing.planar import as_complex
from relfc_ros.simulation.random_streams import Purpose, stream
from relfc_ros.simulation.world import World

RATE = 5.0  # scans a second that reach an agent
_RAYS = 360
_NEAREST, _FARTHEST = 0.125, 3.5  # m, which a message's 32 bits hold exactly
_SIGMA = 0.01  # m
_INCREMENT = float(np.float32(math.tau / _RAYS))


class Lasers:
    """The lasers of the robots that read one. They see the room, and the other robots at their height."""

    def __init__(self, scenario: Scenario, run: int) -> None:
        self._room, self._random = scenario.room, stream(scenario, run, Purpose.LASER)
        self._count = len(scenario.names)
        self._mounts: dict[int, tuple[complex, Array]] = {}  # each one's place and its rays, on the body
        angles = _INCREMENT * np.arange(_RAYS)
        has_any = any(own.reads_laser for own in scenario.settings.fleet)
        for robot, own in enumerate(map(scenario.settings.for_robot, scenario.names if has_any else ())):
            if own.reads_laser:
                rays = as_complex(ray_vectors(own.laser.mount.rpy, angles))
                self._mounts[robot] = (complex(*own.laser.mount.position[:2]), rays / abs(rays))

    def read(self, world: World, stamp: float, present: Array) -> list[Scan | None]:
        """A scan for each robot that has a laser. Those not `present` are not seen."""
        return [
            self._scan(world, stamp, present, robot) if robot in self._mounts else None
            for robot in range(self._count)
        ]

    def _scan(self, world: World, stamp: float, present: Array, robot: int) -> Scan:
        (place, rays), ahead = self._mounts[robot], cmath.rect(1, world.yaws[robot])
        centres, offsets = as_complex(world.positions), world.positions - world.positions[robot]
        is_seen = present & (abs(offsets[:, 2:]).sum(axis=1) < ROBOT_DIAMETER / 2)
        is_seen &= abs(as_complex(offsets)) < 2 * _FARTHEST
        is_seen[robot] = False
        origins, rays = np.full(_RAYS, centres[robot] + ahead * place), ahead * rays
        robots = to_circles(origins, rays, centres[is_seen], ROBOT_DIAMETER / 2)
        ranges = np.minimum(self._room.distances(origins, rays), robots)
        ranges += self._random.normal(0, _SIGMA, _RAYS)
        ranges[ranges < _NEAREST], ranges[ranges > _FARTHEST] = -math.inf, math.inf
        return Scan(stamp, 0.0, _INCREMENT, 0.0, _NEAREST, _FARTHEST, ranges.astype(np.float32).astype(float))
