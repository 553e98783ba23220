"""Turns steering commands into a reference, and lets robots come to agree on them.

Every robot hears the commands, and also passes on what it knows. Each command raises a version
number and the higher version wins, so a robot that missed one, or started late, catches up.

No motion is stored up. The commanded formation stands still while the swarm does, and a command that
comes while the swarm is disarmed expires.
"""

import math
from collections.abc import Sequence

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.control.place import ShapeSet
from relfc_ros.control.reference import Orders, Reference, Source
from relfc_ros.sensing.frames import wrap, yaw_rotation
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.rehearsal import SCALE
from relfc_ros.settings.robot_settings import RobotSettings

LAST_ZEROS = 3  # with which an operator ends a velocity, since the agents listen best-effort
_EASING = 0.5  # s: the time constant with which a change of shape comes to rest
_BEHIND = 0.05  # m by which a robot may lag a neighbour's change of shape before it skips ahead
CRUISE_SHARE, _CHANGE_SHARE = 0.8, 0.4  # of the speed limit; the rest is kept for holding the shape


class Steering:
    """Keeps `reference`. `top_speed` is that of the swarm's slowest robot.

    While it takes no commands, a scale or a shape waits for as long as a velocity would last.
    """

    def __init__(
        self,
        shape_set: ShapeSet,
        settings: RobotSettings,
        dimension: int,
        top_speed: float | None = None,
        takes_commands: bool = True,
    ) -> None:
        control = settings.control
        self._shape_set, self._dimension = shape_set, dimension
        self._timeout = settings.timeout(settings.safety.command_timeout)
        self.max_speed = min(SpeedLimit(settings).speed, top_speed or math.inf)
        self._change_speed = min(control.change_speed, _CHANGE_SHARE * self.max_speed)
        self._easing = max(_EASING, 2 * control.period)
        self._targets: dict[str, tuple[int, float]] = {"scale": (0, 1.0), "shape": (0, 0)}  # with versions
        self._waiting: dict[str, tuple[float, float]] = {}  # by target: the value, and when it came
        self.source, self._drive_version, self.drive_time = Source.PLANNER, 0, -math.inf
        self._twist = [0.0] * 4  # vx, vy, vz, turn rate
        self._time, self._is_moving, self._takes_commands = -math.inf, True, takes_commands
        self._is_led = False
        self.is_in_file = False  # a planner sets it. It lasts until the swarm is stopped, disarmed or led.
        self._sent: Orders | None = None
        self.reference = Reference(control.heading or 0.0, self._goal())
        self.expired = 0  # scales and shapes that waited in vain

    @property
    def shape(self) -> int:
        """The number of the shape that the formation has, or is changing to."""
        return int(self._targets["shape"][1])

    def set_scale(self, scale: float) -> None:
        if not SCALE.low <= scale <= SCALE.high:
            raise Invalid("scale out of range")
        self._set("scale", float(scale))

    def set_shape(self, name: str) -> None:
        if name not in self._shape_set.names:
            raise Invalid("unknown shape")
        self._set("shape", self._shape_set.names.index(name))

    def drive(
        self, velocity: Sequence[float], turn_rate: float, now: float, source: Source = Source.MANOEUVRE
    ) -> None:
        """Move along the formation's own axes, and turn about its centre, until the timeout."""
        twist = [*map(float, [*velocity, 0.0][:3]), float(turn_rate)]
        if not all(abs(value) <= 100 for value in twist):
            raise Invalid("NaN or huge value")
        if source >= self.source or now - self.drive_time > self._timeout:
            self.source, self.drive_time, self._twist = source, now, twist
            self._drive_version += self._is_moving  # or a robot that stood by would impose its stale heading

    def advance(
        self,
        now: float,
        is_moving: bool = True,
        takes_commands: bool = True,
        pace: float = 1.0,
        is_led: bool = False,
    ) -> Reference:
        """Carry out the last step's motion at `pace` if the swarm `is_moving`, and plan the next one's.

        A formation that `is_led` takes its velocity from the followed robot alone, which waits for nobody.
        """
        self._is_led, pace = is_led, 1.0 if is_led else pace
        if now < self._time:  # time was rewound
            self.drive_time = -math.inf
        elapsed = min(max(now - self._time, 0.0), self._timeout) if is_moving else 0.0
        self._time, self._is_moving, self._takes_commands = now, is_moving, takes_commands
        self.is_in_file &= takes_commands and not is_led
        heading, shares, share_rates, _, turn_rate, *_ = self.reference
        if turn_rate:
            heading = wrap(heading + pace * turn_rate * elapsed)
        if share_rates is not None:
            shares = shares + pace * share_rates * min(elapsed, self._easing)
        if self._waiting:
            self._take_waiting(now)
        cruise, turn_rate = self._cruise(heading, shares)
        if self._targets["scale"][0] or self._targets["shape"][0]:
            shares, share_rates = self._change(shares)
        self.reference = Reference(
            heading, shares, share_rates, cruise, turn_rate, pace, self.source, self.is_in_file
        )
        return self.reference

    def orders(self) -> Orders:
        """What this robot knows of the commands."""
        (scale_version, scale), (shape_version, shape) = self._targets.values()
        shares = self.reference.shares.tolist()
        self._sent = Orders(
            scale,
            scale_version,
            self._shape_set.names[int(shape)],
            shape_version,
            shares,
            any(abs(share - scale * (index == shape)) > 1e-3 for index, share in enumerate(shares)),
            self.source,
            self._drive_version,
            max(min(2 * self._timeout, self._time - self.drive_time), 0.0),
            self._twist[:3],
            self._twist[3],
            self.reference.heading,
            self.is_in_file,
        )
        return self._sent

    def check(self, orders: Orders) -> None:
        """Raise Invalid unless `orders` are such as this class gives."""
        if orders == self._sent:
            return
        shares, names = orders.shares, self._shape_set.names
        if not (
            (len(shares), len(orders.velocity)) == (len(names), 3)
            and SCALE.low <= orders.scale <= SCALE.high
            and orders.shape in names
            and SCALE.low / 2 <= sum(shares) <= 2 * SCALE.high
            and min(shares) >= -1e-9
            and orders.source <= max(Source)
            and 0 <= orders.drive_age < math.inf
            and max(orders.scale_version, orders.shape_version, orders.drive_version) < 1e15
            and all(abs(value) <= 100 for value in (*orders.velocity, orders.turn_rate, orders.heading))
        ):
            raise Invalid("invalid steering")

    def merge(self, orders: Orders, sent: float) -> None:
        """Learn from the orders that a neighbour sent at our time `sent`."""
        if orders == self._sent:
            return
        shape = self._shape_set.names.index(orders.shape)
        targets = {"scale": (orders.scale_version, orders.scale), "shape": (orders.shape_version, shape)}
        self._targets = {name: max(self._targets[name], target) for name, target in targets.items()}
        self._merge_drive(orders, sent)
        own = self.reference.shares
        if targets == self._targets and orders.shares != own.tolist():
            shares, goal = np.array(orders.shares), self._goal()
            if self._distance(goal - shares) + _BEHIND < self._distance(goal - own):
                self.reference = self.reference._replace(shares=shares, share_rates=None)

    def _merge_drive(self, orders: Orders, sent: float) -> None:
        own, heading, given = self.reference, orders.heading, sent - orders.drive_age
        is_taken = is_newer = orders.drive_version > self._drive_version
        if orders.source > self.source and self._time - given <= self._timeout:
            is_taken = True
        elif orders.source < self.source and self._time - self.drive_time <= self._timeout:
            is_taken = False
        if is_taken:
            self.source, self.drive_time = Source(orders.source), given
            self._twist, self.is_in_file = [*orders.velocity, orders.turn_rate], orders.is_in_file
        if self._is_moving and own.turn_rate:
            heading += own.pace * own.turn_rate * (self._time - sent)
        if is_newer:
            self._drive_version, self.reference = orders.drive_version, own._replace(heading=wrap(heading))
        elif orders.drive_version == self._drive_version > 0 and heading != own.heading:
            self.reference = own._replace(heading=wrap(own.heading + 0.2 * wrap(heading - own.heading)))

    def _set(self, target: str, value: float) -> None:
        if self._takes_commands:
            self._targets[target] = (self._targets[target][0] + 1, value)
        else:
            self._waiting[target] = (value, self._time)

    def _take_waiting(self, now: float) -> None:
        """A command that is sent along with the arming may overtake it, and still counts."""
        for target, (value, time) in list(self._waiting.items()):
            if not 0 <= now - time <= self._timeout:
                self.expired += 1
            elif self._takes_commands:
                self._set(target, value)
            else:
                continue
            del self._waiting[target]

    def _cruise(self, heading: float, shares: Array) -> tuple[list[float] | None, float]:
        """The commanded velocity and turn rate, slowed until the farthest robot can follow."""
        is_obeyed = self._takes_commands and self._is_led == (self.source == Source.FOLLOWED)
        if self._time - self.drive_time > self._timeout or not any(self._twist) or not is_obeyed:
            return None, 0.0
        *velocity, turn_rate = self._twist
        cruise = yaw_rotation(heading, self._dimension) @ velocity[: self._dimension]
        fastest = math.hypot(*cruise) + abs(turn_rate) * float(shares @ self._shape_set.radii)
        share = 1.0 if self._is_led else min(1.0, CRUISE_SHARE * self.max_speed / max(fastest, 1e-12))
        return (share * cruise).tolist(), share * turn_rate

    def _change(self, shares: Array) -> tuple[Array, Array | None]:
        """The shares, and the rates that take them to the commanded scale and shape."""
        goal = self._goal()
        if (distance := self._distance(goal - shares)) >= 1e-6:
            return shares, (goal - shares) * min(1 / self._easing, self._change_speed / distance)
        return (goal if distance else shares), None  # at rest it stays one array, whose targets are kept

    def _goal(self) -> Array:
        goal = np.zeros(len(self._shape_set.names))
        goal[self.shape] = self._targets["scale"][1]
        return goal

    def _distance(self, change: Array) -> float:
        """How far, in RMS, a change in the shares moves the robots."""
        return math.sqrt(max(change @ self._shape_set.gram @ change, 0.0))
