"""What the robots really are, whatever their scenario says. Units are m, rad and s."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np


@dataclass(frozen=True)
class Robot:
    """One robot's hardware. The defaults have no error."""

    yaw: float = 0.0  # the way it faces when it is put down
    yaw_drift: float = 0.0  # of its odometry, per second
    turn_error: float = 0.0  # the share of each turn that its odometry adds
    speed_scale: float = 1.0  # its true speed, over the one that it is told and reports
    delay: float = 0.0  # after which a command reaches its wheels
    steps_a_unit: int = (
        0  # if its driver cuts commands down to whole numbers of these, as a TurtleBot3's does
    )

    sensors: tuple[str, ...] = ("camera",)  # any of that and "uwb", in the order of the scenario's
    sensor_rate: float = 10.0
    latency: float = 0.0

    mount: tuple[float, float] = (0.05, 0.0)  # of the camera, which looks ahead
    field_of_view: float = math.tau
    range_sigma: float = 0.0
    bearing_sigma: float = 0.0
    is_covered: bool = False
    range_scale: float = 1.0
    has_sign_of_life: bool = False  # whether it reports that it sees nobody
    tag: tuple[float, float] = (0.0, 0.0)  # where on its body the others' cameras see it
    occlusion: bool = False  # robots and obstacles hide what is behind them

    reverses: bool = True
    has_laser: bool = False
    laser_mount: tuple[float, float, float] = (-0.03, 0.0, 0.0)  # x, y and yaw
    is_laser_inverted: bool = False
    laser_view: float = math.tau  # the angle that its rays span, around its own x axis
    laser_driver: str = "rep117"  # or another of `laser.DRIVERS`
    collar: float = 0.0  # how thick it is at the lasers' height, round its own. With 0, they meet its hull.

    uwb_sigma: float = 0.0
    long_share: float = 0.0  # of UWB ranges, which read 0.3 to 2 m long
    blocked_long_share: float = 0.0  # the same, when something is in the way


@dataclass(frozen=True)
class Hardware:
    robots: dict[str, Robot]
    uwb_biases: dict[frozenset[str], float] = field(default_factory=dict)  # by pair
    seed: int = 0  # also of the noise, the phases and the scatter of the starts

    @classmethod
    def ideal(cls, names, seed=0):
        return cls(dict.fromkeys(names, Robot()), seed=seed)

    @classmethod
    def typical(cls, names, seed=0, yaws=None):
        """`yaws` is "anywhere", or name -> stated yaw (0 if absent), which a robot is put down within 2° of.

        For an exact yaw, use `override`.
        """
        random = np.random.default_rng(seed)

        def robot(name):
            placement, drift, scale = random.uniform(-1, 1, 3).tolist()
            turn_sign, speed_sign = random.choice([-1, 1], 2).tolist()
            if yaws == "anywhere":
                yaw = placement * math.pi
            else:
                yaw = (yaws or {}).get(name, 0.0) + placement * math.radians(2)
            return Robot(
                yaw=yaw,
                yaw_drift=drift * math.radians(3) / 60,
                turn_error=0.01 * turn_sign,
                speed_scale=1 + 0.03 * speed_sign,
                latency=0.08,
                range_sigma=0.03,
                bearing_sigma=0.02,
                range_scale=1 + 0.05 * scale,
                occlusion=True,
                uwb_sigma=0.1,
                long_share=0.03,
                blocked_long_share=0.15,
            )

        robots = {name: robot(name) for name in names}
        return cls(
            robots, {frozenset(pair): random.uniform(0.1, 0.4) for pair in combinations(names, 2)}, seed
        )

    def override(self, *names, **values):
        """A copy with these fields of `Robot` changed, for the robots named, or else for all."""
        changed = {name: replace(self.robots[name], **values) for name in names or self.robots}
        return replace(self, robots=self.robots | changed)

    def random(self, purpose):
        """A generator for one purpose, so that more draws for one leave the others as they were."""
        return np.random.default_rng([self.seed, *purpose.encode()])
