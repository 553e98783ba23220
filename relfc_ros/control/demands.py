"""Asks a robot's law for a velocity, and adds that of its place in the commanded shape, so nobody lags."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.law import Context
from relfc_ros.control.laws import GuardedLaw, law_for
from relfc_ros.control.place import Gains
from relfc_ros.control.reference import Reference
from relfc_ros.control.targets import ShapeFit, Targets, orientation_of
from relfc_ros.sensing.frames import yaw_rotation
from relfc_ros.settings.robot_settings import RobotSettings


class Demand(NamedTuple):
    """What a law asks of a robot, in the common frame."""

    velocity: Array  # (D,), in m/s
    error: Array  # (D,): from the robot to where its neighbours have its place, in m
    travel: Array | None = None  # (D,): the velocity of that place at full pace; None if it is not steered


class Demands:
    """One robot's law and its fallback. `robots` names it and then its M neighbours."""

    def __init__(self, settings: RobotSettings, robots: Sequence[str], dimension: int, gains: Gains) -> None:
        self._law, self._control, self._floats = law_for(settings), settings.control, settings.shape_floats
        self._robots, self._dimension, self._gains = robots, dimension, gains
        self._told: tuple[Targets, Sequence[bool]] | None = None
        self.is_own = isinstance(self._law, GuardedLaw)  # whether the law is a user's
        self._start: float | None = None

    def is_follower(self, targets: Targets) -> bool:
        """An affine follower is best served by its own estimates, and not by the agreed ones.

        It cannot move the leaders, and its own heading and scale errors cancel in its weighted sum.
        """
        return self._control.law == "affine" and not targets.place.leaders[0]

    def serves_a_part(self, targets: Targets, present: Sequence[bool]) -> bool:
        """Whether the law can run although the swarm is not as designed. No built-in one does."""
        if self._law.takes_any_neighbours:
            return any(compress(present, targets.place.is_linked))
        return self.is_own and targets.place.is_designed and not targets.missing(present)

    def by_law(
        self,
        now: float,
        positions: Array,
        covariances: Callable[[], Array],
        present: Sequence[bool],
        targets: Targets,
        reference: Reference,
    ) -> Demand:
        """The law's demand, by the linked neighbours that are `present`.

        `positions` is (M, D), in m. `covariances` gives their (M, D, D), and is called only if the law asks.
        """
        self._follow(targets, present)
        law, rows, self._start = self._law, self._rows, now if self._start is None else self._start
        law.context.time, law.context._covariances = now - self._start, lambda: covariances()[rows]
        orientation: Array | None = None
        if not self._floats:
            orientation = yaw_rotation(reference.heading, self._dimension)
        elif reference.turn_rate or reference.share_rates is not None:
            orientation = targets.orientation(positions, slice(None))[1]
        if orientation is not None:
            wanted = targets.offsets @ orientation.T
        else:  # at rest, a floating shape's leaders need only lengths, and its followers no targets at all
            wanted = targets.offsets * law.context.is_leader
        estimates, wanted = positions[rows], wanted[rows]
        command = law.command(estimates, wanted)
        return self._demand(command, law.error(estimates, wanted, command), orientation, targets, reference)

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
        elif targets.place.is_designed and self._control.law == "displacement":
            gain = self._gains.law * int(min(present.sum(), targets.place.is_linked.sum()))
        return self._demand(gain * error, error, orientation, targets, reference)

    def _follow(self, targets: Targets, present: Sequence[bool]) -> None:
        """Tell the law of its links in the commanded shape, if either has changed."""
        if (targets, present) == self._told:
            return
        place, shares, (robot, *others) = targets.place, targets.shares, self._robots
        is_used = place.is_linked & present
        self._told, self._rows = (targets, present), slice(None) if is_used.all() else is_used
        self._law.context = Context(
            robot,
            tuple(compress(others, is_used)),
            self._control.period,
            self._gains.law,
            self._gains.leader,
            ((shares / shares.sum()) @ place.weights)[is_used],
            bool(place.leaders[0]),
            place.leaders[1:][is_used],
        )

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
