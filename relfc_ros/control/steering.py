"""The operator's commands, and how robots come to agree on them.

Every robot hears the operator, and also passes on what it knows. Each command raises a version
number and the higher version wins, so a robot that missed one, or started late, catches up.

No motion is stored up. The commanded formation stands still while the swarm does, and a command that
comes while the swarm is disarmed expires.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.control.place import ShapeSet
from relfc_ros.sensing.frames import rotated, wrap, yaw_rotation
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.rehearsal import SCALE
from relfc_ros.settings.schema import RobotSettings

LAST_ZEROS = 3  # with which an operator ends a velocity, since the agents listen best-effort
_FIXED_FIELDS = 11  # that `pack` gives before the shares
_EASING = 0.5  # s: the time constant with which a change of shape comes to rest
_BEHIND = 0.05  # m by which a robot may lag a neighbour's change of shape before it skips ahead
CRUISE_SHARE, _CHANGE_SHARE = 0.8, 0.4  # of the speed limit; the rest is kept for holding the shape


class _Versioned(NamedTuple):
    version: float
    value: float

    def set(self, value: float) -> "_Versioned":
        return _Versioned(self.version + 1, value)


class Steering:
    """The formation as now commanded: R(heading) · Σₛ shares[s] · shapeₛ, moving at `cruise`.

    `top_speed` is that of the swarm's slowest robot. Every rate is carried out at `pace` times its value.
    """

    def __init__(
        self, shape_set: ShapeSet, settings: RobotSettings, dimension: int, top_speed: float | None = None
    ) -> None:
        control = settings.control
        self._shape_set, self._dimension = shape_set, dimension
        self._timeout = settings.timeout(settings.safety.command_timeout)
        self._max_speed = min(SpeedLimit(settings).speed, top_speed or math.inf)
        self._change_speed = min(control.change_speed, _CHANGE_SHARE * self._max_speed)
        self._easing = max(_EASING, 2 * control.period)
        self._targets = {"scale": _Versioned(0.0, 1.0), "shape": _Versioned(0.0, 0.0)}
        self._drive_version, self._drive_time = 0.0, -math.inf
        self._twist: Sequence[float] = (0.0, 0.0, 0.0, 0.0)  # vx, vy, vz, turn rate
        self._time = -math.inf
        self._packed: list[float] = []
        self.heading = control.heading or 0.0
        self.shares = self._goal()  # (S,); they sum to the present scale
        self.share_rates: Array | None = None  # None at rest
        self.cruise: list[float] | None = None  # (D,) in the common frame; None at rest
        self.turn_rate = 0.0
        self.pace = 1.0  # less while the formation waits for a robot that is held back
        self.takes_commands = True  # otherwise each waits, for as long as a velocity would last
        self.expired = 0  # scales and shapes that waited in vain
        self._waiting: dict[str, tuple[float, float]] = {}  # by target: the value, and when it came
        self._is_moving = True

    @property
    def is_steered(self) -> bool:
        """Whether the formation is being moved, turned, resized or reshaped."""
        return self.cruise is not None or self.share_rates is not None

    def velocity(self, turn: float = 0.0) -> list[float] | None:
        """`cruise` at the present pace, and turned about z by this angle."""
        return self.cruise and rotated([self.pace * speed for speed in self.cruise], turn)

    def set_scale(self, scale: float) -> None:
        if not SCALE.low <= scale <= SCALE.high:
            raise Invalid("scale out of range")
        self._set("scale", scale)

    def set_shape(self, name: str) -> None:
        if name not in self._shape_set.names:
            raise Invalid("unknown shape")
        self._set("shape", float(self._shape_set.names.index(name)))

    def drive(self, velocity: Sequence[float], turn_rate: float, now: float) -> None:
        """Move along the formation's own axes, and turn about its centre, until the timeout."""
        twist = (*[*velocity, 0.0][:3], turn_rate)
        if not all(abs(value) <= 100 for value in twist):
            raise Invalid("NaN or huge value")
        self._drive_time, self._twist = now, twist
        self._drive_version += self._is_moving  # or a robot that stood by would impose its stale heading

    def advance(self, now: float, is_moving: bool = True) -> None:
        """Carry out the last step's motion if the swarm `is_moving`, and work out the next one's."""
        if now < self._time:  # time was rewound
            self._drive_time = -math.inf
        elapsed = min(max(now - self._time, 0.0), self._timeout) if is_moving else 0.0
        self._time, self._is_moving = now, is_moving
        if self.turn_rate:
            self.heading = wrap(self.heading + self.pace * self.turn_rate * elapsed)
        if self.share_rates is not None:
            self.shares = self.shares + self.pace * self.share_rates * min(elapsed, self._easing)
        if self._waiting:
            self._take_waiting(now)
        self._plan_cruise(now)
        if self._targets["scale"].version or self._targets["shape"].version:
            self._plan_change()

    def pack(self) -> list[float]:
        """What this robot knows of the commands: ControlInput's `steering`, from its third number on."""
        is_recent = self._drive_time > self._time - 2 * self._timeout
        age = max(self._time - self._drive_time, 0.0) if is_recent else 2 * self._timeout
        drive = (self._drive_version, age, *self._twist, self.heading)
        self._packed = [*self._targets["scale"], *self._targets["shape"], *drive, *self.shares.tolist()]
        return self._packed

    def check(self, packed: list[float]) -> None:
        """Raise Invalid unless `packed` is what `pack` can give."""
        if packed == self._packed:
            return
        if len(packed) != _FIXED_FIELDS + len(self.shares) or not all(abs(x) < 1e15 for x in packed):
            raise Invalid("invalid steering")
        scale, shape = packed[1:4:2]
        shares = packed[_FIXED_FIELDS:]
        valid_targets = SCALE.low <= scale <= SCALE.high and shape in range(len(shares))
        valid_shares = min(shares) >= -1e-9 and SCALE.low / 2 <= sum(shares) <= 2 * SCALE.high
        if not (valid_targets and valid_shares and packed[5] >= 0 and max(map(abs, packed[6:11])) <= 100):
            raise Invalid("invalid steering")

    def merge(self, packed: list[float], sent: float) -> None:
        """Learn from what a neighbour packed at our time `sent`."""
        if packed == self._packed:
            return
        targets = {"scale": _Versioned(*packed[0:2]), "shape": _Versioned(*packed[2:4])}
        self._targets = {name: max(self._targets[name], target) for name, target in targets.items()}
        version, age, *twist, heading = packed[4:_FIXED_FIELDS]
        if self._is_moving and self.turn_rate:
            heading += self.pace * self.turn_rate * (self._time - sent)
        if version > self._drive_version:
            self._drive_version, self._drive_time, self._twist = version, sent - age, twist
            self.heading = wrap(heading)
        elif version == self._drive_version and version:
            self.heading = wrap(self.heading + 0.2 * wrap(heading - self.heading))
        if targets == self._targets and packed[_FIXED_FIELDS:] != self.shares.tolist():
            shares, goal = np.array(packed[_FIXED_FIELDS:]), self._goal()
            if self._distance(goal - shares) + _BEHIND < self._distance(goal - self.shares):
                self.shares, self.share_rates = shares, None

    def _set(self, target: str, value: float) -> None:
        if self.takes_commands:
            self._targets[target] = self._targets[target].set(value)
        else:
            self._waiting[target] = (value, self._time)

    def _take_waiting(self, now: float) -> None:
        """A command that is sent along with the arming may overtake it, and still counts."""
        for target, (value, time) in list(self._waiting.items()):
            if not 0 <= now - time <= self._timeout:
                self.expired += 1
            elif self.takes_commands:
                self._set(target, value)
            else:
                continue
            del self._waiting[target]

    def _plan_cruise(self, now: float) -> None:
        *velocity, turn_rate = self._twist
        if now - self._drive_time > self._timeout or not any(self._twist) or not self.takes_commands:
            self.cruise, self.turn_rate = None, 0.0
            return
        cruise = yaw_rotation(self.heading, self._dimension) @ velocity[: self._dimension]
        fastest = math.hypot(*cruise) + abs(turn_rate) * float(self.shares @ self._shape_set.radii)
        share = min(1.0, CRUISE_SHARE * self._max_speed / max(fastest, 1e-12))
        self.cruise, self.turn_rate = (share * cruise).tolist(), share * turn_rate

    def _plan_change(self) -> None:
        goal = self._goal()
        distance = self._distance(goal - self.shares)
        if distance < 1e-6:
            self.shares, self.share_rates = goal, None
        else:
            self.share_rates = (goal - self.shares) * min(1 / self._easing, self._change_speed / distance)

    def _goal(self) -> Array:
        goal = np.zeros(len(self._shape_set.names))
        goal[int(self._targets["shape"].value)] = self._targets["scale"].value
        return goal

    def _distance(self, change: Array) -> float:
        """How far, in RMS, a change in the shares moves the robots."""
        return math.sqrt(max(change @ self._shape_set.gram @ change, 0.0))


def is_changing(packed: Sequence[float]) -> bool:
    """Whether what `Steering.pack` gave shows a change of size or shape that is not yet complete."""
    shares = packed[_FIXED_FIELDS:]
    return any(abs(share - packed[1] * (shape == packed[3])) > 1e-3 for shape, share in enumerate(shares))
