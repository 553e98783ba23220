"""The operator's commands, and how robots come to agree on them.

Every robot hears the operator, and also passes on what it knows. Each command raises a version
number and the higher version wins, so a robot that missed one, or started late, catches up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.control.place import ShapeSet
from relfc_ros.sensing.frames import wrap, yaw_rotation
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.rehearsal import SCALE
from relfc_ros.settings.schema import RobotSettings

_FIXED_FIELDS = 11  # that `pack` gives before the shares
_EASING = 0.5  # s: the time constant with which a change of shape comes to rest
_BEHIND = 0.05  # m by which a robot may lag a neighbour's change of shape before it skips ahead
_CRUISE_SHARE, _CHANGE_SHARE = 0.8, 0.4  # of the speed limit; the rest is kept for holding the shape


class _Versioned(NamedTuple):
    version: float
    value: float

    def set(self, value: float) -> "_Versioned":
        return _Versioned(self.version + 1, value)


class Steering:
    """The formation as now commanded: R(heading) · Σₛ shares[s] · shapeₛ, moving at `cruise`."""

    def __init__(self, shape_set: ShapeSet, settings: RobotSettings, dimension: int) -> None:
        control = settings.control
        self._shape_set, self._dimension = shape_set, dimension
        self._timeout = settings.timeout(settings.safety.command_timeout)
        self._max_speed = SpeedLimit(settings).speed
        self._change_speed = min(control.change_speed, _CHANGE_SHARE * self._max_speed)
        self._easing = max(_EASING, 2 * control.period)
        self._scale, self._shape = _Versioned(0.0, 1.0), _Versioned(0.0, 0.0)
        self._drive_version, self._drive_time = 0.0, -math.inf
        self._twist: Sequence[float] = (0.0, 0.0, 0.0, 0.0)  # vx, vy, vz, turn rate
        self._time = -math.inf
        self._packed: list[float] = []
        self.heading = control.heading or 0.0
        self.shares = self._goal()  # (S,); they sum to the present scale
        self.share_rates: Array | None = None  # None at rest
        self.cruise: list[float] | None = None  # (D,) in the common frame; None at rest
        self.turn_rate = 0.0

    @property
    def is_steered(self) -> bool:
        """Whether the formation is being moved, turned, resized or reshaped."""
        return self.cruise is not None or self.share_rates is not None

    def set_scale(self, scale: float) -> None:
        if not SCALE.low <= scale <= SCALE.high:
            raise Invalid("scale out of range")
        self._scale = self._scale.set(scale)

    def set_shape(self, name: str) -> None:
        if name not in self._shape_set.names:
            raise Invalid("unknown shape")
        self._shape = self._shape.set(float(self._shape_set.names.index(name)))

    def drive(self, velocity: Sequence[float], turn_rate: float, now: float) -> None:
        """Move along the formation's own axes, and turn about its centre, until the timeout."""
        twist = (*[*velocity, 0.0][:3], turn_rate)
        if not all(abs(value) <= 100 for value in twist):
            raise Invalid("NaN or huge value")
        self._drive_version, self._drive_time, self._twist = self._drive_version + 1, now, twist

    def advance(self, now: float, stopped: bool = False) -> None:
        """Carry out the last step's motion, and work out the next one's. If `stopped`, there is no cruise."""
        if now < self._time:  # time was rewound
            self._drive_time = -math.inf
        elapsed = min(max(now - self._time, 0.0), self._timeout)
        self._time = now
        if self.turn_rate:
            self.heading = wrap(self.heading + self.turn_rate * elapsed)
        if self.share_rates is not None:
            self.shares = self.shares + self.share_rates * min(elapsed, self._easing)
        self._plan_cruise(now, stopped)
        if self._scale.version or self._shape.version:
            self._plan_change()

    def pack(self) -> list[float]:
        """What this robot knows of the commands: ControlInput's `steering`, from its third number on."""
        age = min(self._time - self._drive_time, 2 * self._timeout)
        drive = (self._drive_version, age, *self._twist, self.heading)
        self._packed = [*self._scale, *self._shape, *drive, *self.shares.tolist()]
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
        scale, shape = _Versioned(*packed[0:2]), _Versioned(*packed[2:4])
        self._scale, self._shape = max(self._scale, scale), max(self._shape, shape)
        version, age, *twist, heading = packed[4:_FIXED_FIELDS]
        heading += self.turn_rate * (self._time - sent)
        if version > self._drive_version:
            self._drive_version, self._drive_time, self._twist = version, sent - age, twist
            self.heading = wrap(heading)
        elif version == self._drive_version and version:
            self.heading = wrap(self.heading + 0.2 * wrap(heading - self.heading))
        if (scale, shape) == (self._scale, self._shape) and packed[_FIXED_FIELDS:] != self.shares.tolist():
            shares, goal = np.array(packed[_FIXED_FIELDS:]), self._goal()
            if self._distance(goal - shares) + _BEHIND < self._distance(goal - self.shares):
                self.shares, self.share_rates = shares, None

    def _plan_cruise(self, now: float, stopped: bool) -> None:
        *velocity, turn_rate = self._twist
        if now - self._drive_time > self._timeout or not any(self._twist) or stopped:
            self.cruise, self.turn_rate = None, 0.0
            return
        cruise = yaw_rotation(self.heading, self._dimension) @ velocity[: self._dimension]
        fastest = math.hypot(*cruise) + abs(turn_rate) * float(self.shares @ self._shape_set.radii)
        share = min(1.0, _CRUISE_SHARE * self._max_speed / max(fastest, 1e-12))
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
        goal[int(self._shape.value)] = self._scale.value
        return goal

    def _distance(self, change: Array) -> float:
        """How far, in RMS, a change in the shares moves the robots."""
        return math.sqrt(max(change @ self._shape_set.gram @ change, 0.0))
