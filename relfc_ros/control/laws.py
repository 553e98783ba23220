"""The formation laws, which turn the links to a robot's neighbours into a velocity.

With xⱼ the link to neighbour j and dⱼ where the commanded shape has it:

    affine follower       u = gain · Σⱼ wⱼ (xⱼ - dⱼ)     the paper's law (2), since Σⱼ wⱼ dⱼ = 0 at rest
    affine leader         u = gain · Σⱼ (|xⱼ| - |dⱼ|) xⱼ/|xⱼ|       over the other leaders
    the same, heading set u = gain · Σⱼ (xⱼ - dⱼ)                   over the other leaders
    displacement          u = gain · Σⱼ (xⱼ - dⱼ)                   over the neighbours present

Each adds the velocity of the robot's own place in the commanded shape, so that nobody lags.
"""

import math
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.place import Gains, Place
from relfc_ros.control.steering import Steering
from relfc_ros.sensing.frames import yaw_rotation

_NEAR = 0.3  # m from its place, within which a link counts as part of the shape
_NO_FIT = 1e9  # added to the misfit when too few neighbours are seen to fix an orientation


class Frame(NamedTuple):
    """How the formation lies when its heading is 0. Tuples compare, so the best fit is the least."""

    misfit: float
    matrix: tuple[float, ...]  # D·D, orthogonal: a rotation, perhaps with a reflection


class Demand(NamedTuple):
    """What a law asks of a robot, in the common frame."""

    velocity: Array  # (D,), in m/s
    error: Array  # (D,): from the robot to where its neighbours have its place, in m
    travel: Array | None = None  # (D,): the velocity of that place at full pace; None if it is not steered


class FormationLaw:
    """One robot's law. `holds_heading` says whether `control.heading` fixes the shape's orientation."""

    def __init__(self, law: str, place: Place, gains: Gains, holds_heading: bool) -> None:
        self._is_affine, self._place, self._gains = law == "affine", place, gains
        self._dimension = place.positions.shape[2]
        self._other_leaders = np.flatnonzero(place.leaders[1:])
        self._shares: Array | None = None
        #: Whether the leaders' distances alone fix the shape, leaving rotation and mirroring free.
        self.floats = self._is_affine and not holds_heading
        #: An affine follower cannot move the leaders, and its own heading and scale errors cancel in its
        #: weighted sum. So it is best served by its own estimates, and not by the agreed ones.
        self.is_follower = self._is_affine and not place.leaders[0]

    def velocity(self, positions: Array, steering: Steering) -> Demand:
        """The law's demand when every robot is there. `positions` is (M, D), in m."""
        self._follow(steering)
        is_steered = steering.turn_rate or steering.share_rates is not None
        orientation: Array | None = None
        if not self.floats:
            orientation = yaw_rotation(steering.heading, self._dimension)
        elif is_steered:
            orientation = self._fit(positions, slice(None))[1]
        errors = positions if orientation is None else positions - self._offsets @ orientation.T
        stiffness = self._gains.leader * len(self._other_leaders)  # the command for each metre of own error
        if not self._is_affine:
            command, stiffness = self._gains.law * errors.sum(axis=0), self._gains.law * len(errors)
        elif not self._place.leaders[0]:
            command, stiffness = self._follower_weights.dot(errors), self._follower_stiffness
        elif self.floats:
            vectors = positions[self._other_leaders]
            lengths = np.sqrt((vectors * vectors).sum(axis=1)) + 1e-12
            command = self._gains.leader * (1 - self._leader_distances / lengths).dot(vectors)
        else:
            command = self._gains.leader * errors[self._other_leaders].sum(axis=0)
        return self._demand(command, command / stiffness, orientation, steering)

    def fallback(self, positions: Array, present: Array, frame: Frame | None, steering: Steering) -> Demand:
        """The demand while a robot is lost. `present` is (M,), and marks the neighbours that are not.

        A stress has no equilibrium with an edge missing, so every law gives way to displacement.
        A floating formation then needs the `frame` that the robots have agreed on.
        """
        self._follow(steering)
        orientation = yaw_rotation(steering.heading, self._dimension)
        if frame is not None:
            orientation = orientation @ np.reshape(frame.matrix, orientation.shape)
        error = (positions - self._offsets @ orientation.T)[present].mean(axis=0)
        gain = self._gains.fallback if self._is_affine else self._gains.law * int(present.sum())
        return self._demand(gain * error, error, orientation, steering)

    def fit_frame(self, positions: Array, seen: Array, steering: Steering) -> Frame:
        """This robot's proposal for the frame, from the neighbours that it sees, other than a stray."""
        strays = self.strays(positions, seen, steering)
        if len(strays) == 1 and seen.sum() > self._dimension:  # enough remain to fix an orientation
            seen = seen & (np.arange(1, len(seen) + 1) != strays[0])
        misfit, orientation = self._fit(positions, seen)
        unturned = yaw_rotation(-steering.heading, self._dimension) @ orientation
        return Frame(misfit, tuple(unturned.ravel().tolist()))

    def turn_of(self, positions: Array, chosen: Array, steering: Steering) -> float:
        """The angle about z from the commanded shape to the `chosen` links that are near their places."""
        self._follow(steering)
        wanted = self._offsets @ yaw_rotation(steering.heading, self._dimension).T
        is_near = chosen & (np.linalg.norm(positions - wanted, axis=1) < _NEAR)
        (x, y), (to_x, to_y) = wanted[is_near, :2].T, positions[is_near, :2].T
        return math.atan2(x @ to_y - y @ to_x, x @ to_x + y @ to_y)

    def strays(self, positions: Array, seen: Array, steering: Steering) -> list[int]:
        """The robots that could each be the only one out of place, by the distances among those `seen`.

        They are numbered as in `Place`, so 0 is this robot. Of only two, neither can be told to be the one.
        """
        self._follow(steering)
        numbers = np.flatnonzero([True, *seen])
        actual, wanted = (
            np.linalg.norm(points[:, None] - points, axis=2)
            for points in (np.insert(each[seen], 0, 0.0, axis=0) for each in (positions, self._offsets))
        )
        wrong = (abs(actual - wanted) > _NEAR).sum(axis=1)  # for each robot, how many of its distances are
        return numbers[2 * wrong == wrong.sum()].tolist() if len(numbers) > 2 and wrong.any() else []

    def _follow(self, steering: Steering) -> None:
        """Work out the geometry of the commanded shape, if that has changed."""
        if steering.shares is self._shares:
            return
        self._shares = shares = steering.shares
        places = np.einsum("s,smd->md", shares, self._place.positions)
        self._own_place, self._offsets = places[0], places[1:] - places[0]
        self._follower_weights = self._gains.law * (shares / shares.sum()) @ self._place.weights
        self._follower_stiffness = max(float(self._follower_weights.sum()), 1e-12)
        self._leader_distances = np.linalg.norm(self._offsets[self._other_leaders], axis=1)

    def _fit(self, positions: Array, chosen: Array | slice) -> tuple[float, Array]:
        """Fit by Procrustes. Returns the relative misfit, and the map from the shape onto the estimates."""
        origin = np.zeros((1, self._dimension))
        actual, wanted = (np.concatenate([origin, points[chosen]]) for points in (positions, self._offsets))
        actual, wanted = actual - actual.mean(axis=0), wanted - wanted.mean(axis=0)
        left, strengths, right = np.linalg.svd(actual.T @ wanted)
        orientation = left @ right
        misfit = ((actual - wanted @ orientation.T) ** 2).sum() / (strengths[-1] + 1e-12)
        is_flat = strengths[-1] <= 1e-6 * strengths[0]
        return min(float(misfit), _NO_FIT) + _NO_FIT * bool(is_flat), orientation

    def _demand(self, command: Array, error: Array, orientation: Array | None, steering: Steering) -> Demand:
        """The law's `command`, softened for a base that must brake, and with the place's velocity added."""
        limit = self._gains.linear_speed
        if limit and (speed := float(np.linalg.norm(command))) > limit:
            command = command * (limit / speed) ** 0.5
        if not steering.is_steered:
            return Demand(command, error)
        travel = np.array(steering.cruise or [0.0] * self._dimension)
        if orientation is not None and steering.turn_rate:
            x, y = (orientation @ self._own_place)[:2]
            travel = travel + steering.turn_rate * np.array([-y, x, 0.0][: self._dimension])
        if orientation is not None and steering.share_rates is not None:
            travel = travel + orientation @ (steering.share_rates @ self._place.positions[:, 0])
        return Demand(command + steering.pace * travel, error, travel)
