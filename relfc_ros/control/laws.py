"""The formation laws, which turn the links to a robot's neighbours into a velocity.

With xⱼ the link to neighbour j and dⱼ where the commanded shape has it:

    affine follower       u = gain · Σⱼ wⱼ (xⱼ - dⱼ)     the paper's law (2), since Σⱼ wⱼ dⱼ = 0 at rest
    affine leader         u = gain · Σⱼ (|xⱼ| - |dⱼ|) xⱼ/|xⱼ|       over the other leaders
    the same, heading set u = gain · Σⱼ (xⱼ - dⱼ)                   over the other leaders
    displacement          u = gain · Σⱼ (xⱼ - dⱼ)                   over the linked neighbours

Each adds the velocity of the robot's own place in the commanded shape, so that nobody lags.
"""

from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.place import Gains
from relfc_ros.control.reference import Reference
from relfc_ros.control.targets import ShapeFit, Targets, orientation_of
from relfc_ros.sensing.frames import yaw_rotation


class Demand(NamedTuple):
    """What a law asks of a robot, in the common frame."""

    velocity: Array  # (D,), in m/s
    error: Array  # (D,): from the robot to where its neighbours have its place, in m
    travel: Array | None = None  # (D,): the velocity of that place at full pace; None if it is not steered


class FormationLaw:
    """One robot's law. The shape `floats` if only the leaders' distances fix it, so that it may turn."""

    def __init__(self, law: str, dimension: int, gains: Gains, floats: bool) -> None:
        self._is_affine, self._dimension, self._gains, self._floats = (
            law == "affine",
            dimension,
            gains,
            floats,
        )
        self._targets: Targets | None = None

    def is_follower(self, targets: Targets) -> bool:
        """An affine follower is best served by its own estimates, and not by the agreed ones.

        It cannot move the leaders, and its own heading and scale errors cancel in its weighted sum.
        """
        return self._is_affine and not targets.place.leaders[0]

    def velocity(self, positions: Array, targets: Targets, reference: Reference) -> Demand:
        """The law's demand when every robot is there. `positions` is (M, D), in m."""
        self._follow(targets)
        is_steered = reference.turn_rate or reference.share_rates is not None
        orientation: Array | None = None
        if not self._floats:
            orientation = yaw_rotation(reference.heading, self._dimension)
        elif is_steered:
            orientation = targets.orientation(positions, slice(None))[1]
        errors = positions if orientation is None else positions - targets.offsets @ orientation.T
        stiffness = self._gains.leader * len(self._other_leaders)  # the command for each metre of own error
        if not self._is_affine:
            errors = errors[targets.place.is_linked]
            command, stiffness = self._gains.law * errors.sum(axis=0), self._gains.law * len(errors)
        elif not targets.place.leaders[0]:
            command, stiffness = self._follower_weights.dot(errors), self._follower_stiffness
        elif self._floats:
            vectors = positions[self._other_leaders]
            lengths = np.sqrt((vectors * vectors).sum(axis=1)) + 1e-12
            command = self._gains.leader * (1 - self._leader_distances / lengths).dot(vectors)
        else:
            command = self._gains.leader * errors[self._other_leaders].sum(axis=0)
        return self._demand(command, command / stiffness, orientation, targets, reference)

    def fallback(
        self,
        positions: Array,
        present: Array,
        fit: ShapeFit | None,
        targets: Targets,
        reference: Reference,
        followed: int | None = None,
    ) -> Demand:
        """The demand while a robot is lost, has left or is followed. `present` (M,) marks those that count.

        A stress has no equilibrium with an edge missing, so every law gives way to displacement.
        A floating formation then needs the `fit` that the robots have agreed on.
        The neighbour in the row `followed` gives way to nobody, so it counts as much again as all together.
        """
        orientation = yaw_rotation(reference.heading, self._dimension)
        if fit is not None:
            orientation = orientation @ orientation_of(fit, self._dimension)
        errors, gain = positions - targets.offsets @ orientation.T, self._gains.fallback
        error = errors[present].mean(axis=0)
        if followed is not None:
            error, gain = (error + errors[followed]) / 2, 2 * gain
        elif targets.place.is_designed and not self._is_affine:
            gain = self._gains.law * int(min(present.sum(), targets.place.is_linked.sum()))
        return self._demand(gain * error, error, orientation, targets, reference)

    def _follow(self, targets: Targets) -> None:
        """Work out the weights and the distances of the commanded shape, if that has changed."""
        if targets is not self._targets:
            self._targets, shares = targets, targets.shares
            self._follower_weights = self._gains.law * (shares / shares.sum()) @ targets.place.weights
            self._other_leaders = np.flatnonzero(targets.place.leaders[1:])
            self._follower_stiffness = max(float(self._follower_weights.sum()), 1e-12)
            self._leader_distances = np.linalg.norm(targets.offsets[self._other_leaders], axis=1)

    def _demand(
        self, command: Array, error: Array, orientation: Array | None, targets: Targets, reference: Reference
    ) -> Demand:
        """The law's `command`, softened for a base that must brake, and with the place's velocity added."""
        limit = self._gains.linear_speed
        if limit and (speed := float(np.linalg.norm(command))) > limit:
            command = command * (limit / speed) ** 0.5
        if not reference.is_steered:
            return Demand(command, error)
        travel = np.array(reference.cruise or [0.0] * self._dimension)
        if orientation is not None and reference.turn_rate:
            x, y = (orientation @ targets.own)[:2]
            travel = travel + reference.turn_rate * np.array([-y, x, 0.0][: self._dimension])
        if orientation is not None and reference.share_rates is not None:
            travel = travel + orientation @ (reference.share_rates @ targets.place.positions[:, 0])
        return Demand(command + reference.pace * travel, error, travel)
