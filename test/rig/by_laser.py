"""Burgers with collars, which have only their lasers, in rooms with posts as thick as they are."""

import cmath
import math
from itertools import pairwise

import numpy as np

from rig import SQUARE
from rig.anywhere import errors_over
from rig.hardware import Hardware
from rig.in_process import InProcess

COLLAR = 0.1  # m
MOUNT = -0.032  # m ahead of the axle
_WRONG = 0.15  # m from a robot's collar, beyond which a blob with its name is something else
_WALKING, _BERTH = 0.8, 0.45  # m/s, and the m that a walker keeps from a robot's centre


def walls(*corners):
    """MJCF for a wall through these (x, y)."""
    points = [complex(*corner) for corner in corners]
    return "".join(
        f'<geom type="box" pos="{(a + b).real / 2} {(a + b).imag / 2} 0.25" '
        f'size="{abs(b - a) / 2} 0.02 0.25" euler="0 0 {math.degrees(cmath.phase(b - a))}"/>'
        for a, b in pairwise(points)
    )


def box(x, y):
    """Four walls, this far from the origin."""
    return walls((-x, -y), (x, -y), (x, y), (-x, y), (-x, -y))


def posts(places):
    return "".join(f'<geom type="cylinder" pos="{x} {y} 0.25" size="{COLLAR / 2} 0.25"/>' for x, y in places)


FURNISHED = (
    box(3.5, 3)
    + walls((-3.5, 2.2), (-2.3, 2.2), (-2.3, 3))
    + walls((1, -3), (1, -2.5), (2.6, -2.5), (2.6, -3))
    + posts(
        [(2.7, 1), (2.7, 2.2), (1.6, 2.6), (-0.5, 2.5), (-2.8, 0.4), (-2.6, -1.9), (-0.8, -2.6), (2.9, -1.2)]
    )
)
CORRIDOR = walls((-40, 1.3), (40, 1.3)) + walls((-40, -1.3), (40, -1.3))
#: A minute's way about the furnished room, on lines and a circle. The steering would slow a faster one.
TOUR = (
    *((6, velocity, 0.0) for velocity in ([0.13, 0], [0, 0.13], [-0.13, 0], [0, -0.13])),
    (36, [0.05, 0], -math.tau / 36),
)


def swarm_of(starts, obstacles, seed, changes=None, yaws=None, armed=True, **robots):
    """Robots on typical hardware that form a polygon with sides of 1 m. `robots` are fields of `Robot`.

    Their places are fixed, so that they must also pass each other.
    """
    names = [f"r{number + 1}" for number in range(len(starts))]
    laser = {"has_laser": True, "collar": COLLAR, "laser_mount": (MOUNT, 0, 0), "laser_driver": "lds01"}
    hardware = Hardware.typical(names, seed, yaws="anywhere").override(**{"sensors": ()} | laser | robots)
    for name, yaw in zip(names, yaws or ()):
        hardware = hardware.override(name, yaw=yaw)
    settings = {
        "formation": {"shape": "circle", "count": len(names), "spacing": 1.0, "places": "fixed"},
        "sensor": {"kind": "laser", "diameter": COLLAR},
        "laser": {"mount": {"position": [MOUNT, 0]}, "nan_is_clear": True},
        "control.safe_distance": 0.35,
        "control.obstacle_distance": 0.22,
        "heading": None,
        "disturbance": None,
    }
    return Watched(SQUARE, hardware, dict(zip(names, starts)), obstacles, armed, settings | (changes or {}))


def among_posts(count, seed, changes=None, **robots):
    """Anywhere within 2 m of another, and facing any way, in a room of 7 by 6 m with 14 posts."""
    random = np.random.default_rng([seed, count])
    things = random.uniform((-3.2, -2.7), (3.2, 2.7), (14, 2))
    starts = []
    while len(starts) < count:
        place = random.uniform((-3, -2.5), (3, 2.5))
        nearest = min((math.dist(place, each) for each in starts), default=1.0)
        if 0.5 < nearest < 2 and min(math.dist(place, each) for each in things) > 0.4:
            starts.append(place)
    return swarm_of(starts, box(3.5, 3) + posts(things), seed, changes, **robots)


def in_a_square(seed, changes=None):
    """An exact square in a square room, which looks the same to each robot."""
    corners = [cmath.rect(0.5**0.5, math.pi / 4 + turn * math.pi / 2) for turn in range(4)]
    yaws = [seed * math.tau / 20 + turn * math.pi / 2 for turn in range(4)]
    order = np.random.default_rng(seed).permutation(4)
    starts = [(corners[each].real, corners[each].imag) for each in order]
    return swarm_of(starts, box(2, 2), seed, changes, [yaws[each] for each in order])


def formed_in(obstacles, seed, changes=None, **robots):
    """Four robots that have formed up near the origin, and parked. r1 faces along x, so that is forward."""
    starts = np.array([(0.7, 0), (0, 0.7), (-0.7, 0), (0, -0.7)]) + np.random.default_rng(seed).normal(
        0, 0.1, (4, 2)
    )
    swarm = swarm_of(starts, obstacles, seed, changes, [0.0], **robots)
    swarm.until_formed(0.05)
    swarm.run(10)
    return swarm


def drive(swarm, legs):
    """Steer by each (seconds, velocity, turn rate), and rest. Returns the centre's error, in m."""
    goal, heading = complex(*swarm.centre()), 0.0
    for seconds, velocity, turn_rate in legs:
        errors_over(swarm, seconds, velocity, turn_rate)
        for _ in range(round(seconds * 100)):
            goal += complex(*velocity) * cmath.rect(0.01, heading + turn_rate * 0.005)
            heading += turn_rate * 0.01
    errors_over(swarm, 8, [0, 0])
    return abs(complex(*swarm.centre()) - goal)


class Watched(InProcess):
    """Compares each name that a robot gives with the truth. `wrong` lists the time, the robot and the name.

    Set `has_walker` to have a person walk to and fro through the swarm, who steps round the robots.
    """

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.wrong, self.named, self.has_walker = [], 0, False
        self.all_known = self.formed = (
            math.inf
        )  # since when each has known all, and the shape is under 0.05 m
        self._judged, self._poses = {}, {}
        self._walker, self._course = -3 + 0j, 1 + 0j

    def _run_period(self):
        super()._run_period()
        time = self.world.time
        if all(all(agent.world.links.usable) for agent in self.agents.values()):
            self.all_known = min(self.all_known, time)
        self.formed = min(self.formed, time) if self.formation_error() < 0.05 else math.inf

    def _step(self):
        if self.has_walker:
            self._walk()
        super()._step()
        self._poses[round(self.now, 3)] = self.world.poses()
        self._poses.pop(round(self.now - 1, 3), None)
        for name, agent in self.agents.items():
            named = agent.perception.scanner.named
            if named and named is not self._judged.get(name):
                self._judged[name] = named
                self._judge(name, named)

    def _judge(self, name, named):
        """By the truth at both ends of the sweep, since a robot may be snatched away in between."""
        ends = (
            min(self._poses, key=lambda time: abs(time - end)) for end in (named.stamp - 0.2, named.stamp)
        )
        poses = np.array([self._poses[end] for end in ends])
        aheads = np.exp(1j * poses[..., 2])
        collars, own = poses[..., :2] @ (1, 1j) + MOUNT * aheads, self.names.index(name)
        for other, (distance, bearing, _) in zip(named.neighbours, named.values):
            places = collars[:, own] + aheads[:, own] * cmath.rect(distance, bearing)
            self.named += 1
            if abs(places - collars[:, self.names.index(other)]).min() > _WRONG + 0.03 * distance:
                self.wrong.append((round(self.world.time, 1), name, other))

    def _walk(self):
        robots = self.positions() @ (1, 1j)
        if abs(self._walker - robots.mean()) > 2.5:
            self._course = cmath.rect(
                1, cmath.phase(robots.mean() - self._walker) + 0.2 * math.sin(self.world.time)
            )
        self._walker += _WALKING * self._course * self.world.model.opt.timestep
        for robot in robots[abs(robots - self._walker) < _BERTH]:
            self._walker = robot + cmath.rect(_BERTH, cmath.phase(self._walker - robot) + 0.002)
        self.world.place_walker((self._walker.real, self._walker.imag), cmath.phase(self._course))
