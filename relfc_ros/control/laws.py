"""The built-in laws, and the guard round a user's.

With xⱼ the link to neighbour j and dⱼ where the commanded shape has it:

    affine follower       u = gain · Σⱼ wⱼ (xⱼ - dⱼ)     the paper's law (2), since Σⱼ wⱼ dⱼ = 0 at rest
    affine leader         u = gain · Σⱼ (|xⱼ| - |dⱼ|) xⱼ/|xⱼ|       over the other leaders
    the same, heading set u = gain · Σⱼ (xⱼ - dⱼ)                   over the other leaders
    displacement          u = gain · Σⱼ (xⱼ - dⱼ)
"""

from functools import cached_property

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.law import Law
from relfc_ros.plugins.blame import checked, guarded
from relfc_ros.plugins.class_name import ClassName
from relfc_ros.settings.robot_settings import RobotSettings


class Displacement(Law):
    def command(self, estimates: Array, targets: Array) -> Array:
        return self.context.gain * (estimates - targets).sum(axis=0)

    def error(self, estimates: Array, targets: Array, velocity: Array) -> Array:
        return velocity / (self.context.gain * len(estimates))


class Affine(Law):
    """The paper's law, with leaders that hold the shape's heading."""

    def command(self, estimates: Array, targets: Array) -> Array:
        context = self.context
        if context.is_leader:
            return context.leader_gain * self._lead(estimates[context.leaders], targets[context.leaders])
        return (context.gain * context.weights).dot(estimates - targets)

    def error(self, estimates: Array, targets: Array, velocity: Array) -> Array:
        context = self.context
        if context.is_leader:
            return velocity / (context.leader_gain * np.count_nonzero(context.leaders))
        return velocity / max(context.gain * sum(context.weights.tolist()), 1e-12)

    def _lead(self, estimates: Array, targets: Array) -> Array:
        return (estimates - targets).sum(axis=0)


class FloatingAffine(Affine):
    """The same with leaders that hold only their distances, so that the shape may turn and mirror."""

    def _lead(self, estimates: Array, targets: Array) -> Array:
        lengths, wanted = (np.sqrt((each * each).sum(axis=1)) for each in (estimates, targets))
        return (1 - wanted / (lengths + 1e-12)).dot(estimates)


class GuardedLaw(Law):
    """Runs a user's law on copies, and raises ClassError if it fails or gives anything but a vector."""

    def __init__(self, kind: type[Law]) -> None:
        self._kind, self.takes_any_neighbours = kind, kind.takes_any_neighbours

    def command(self, estimates: Array, targets: Array) -> Array:
        return self._vector("command", "a velocity", estimates, targets)

    def error(self, estimates: Array, targets: Array, velocity: Array) -> Array:
        return self._vector("error", "an error", estimates, targets, velocity)

    @cached_property
    def _law(self) -> Law:
        """It is made within a step, where an error stops the robot."""
        return guarded(self._kind, "__init__", self._kind)

    def _vector(self, method: str, what: str, *arrays: Array) -> Array:
        object.__setattr__(self._law, "context", self.context)  # also on a frozen dataclass
        result = guarded(self._kind, method, getattr(self._law, method), *map(np.copy, arrays))
        return checked(self._kind, method, result, arrays[0].shape[1:], what)


def law_for(settings: RobotSettings) -> Displacement | Affine | GuardedLaw:
    """The law that `control.law` names."""
    law = settings.control.law
    if isinstance(law, ClassName):
        return GuardedLaw(law.load(Law))
    return FloatingAffine() if settings.shape_floats else Affine() if law == "affine" else Displacement()
