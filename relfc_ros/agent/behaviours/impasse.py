"""Stands a robot whose way to its place is shut by another, where there is no room to pass."""

import math

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit
from relfc_ros.agent.world import World
from relfc_ros.sensing.sweep import Sweep

_NEAR, _TIGHT = 0.5, 0.25  # m beyond `safe_distance`, and beyond the width that two robots need abreast
_FAR = 0.25  # m from its place
_SLICE = 0.15  # m before and behind a point, within which walls count as beside it
_PATIENCE, _PROGRESS = 4.0, 0.1  # s in which it must get this much nearer, in m
_CLEARED = 2.0  # s for which the way must look open before it tries again


class Impasse(Behaviour):
    """Otherwise the two would shove each other along a corridor for ever. Steering moves them as ever."""

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        control = plan.settings.control
        self._safe, self._period = control.safe_distance or 0.0, control.period
        self._width = self._safe + 2 * (control.obstacle_distance or 0.0) + _TIGHT
        self._begin()

    def _begin(self) -> None:
        self._other, self._nearest = "", math.inf  # the robot in its way, and its least distance to its place
        self._stuck = self._open = 0.0  # s

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        sweep = world.sight.laser.sweep
        if not (below.aim and sweep) or world.reference.is_steered:
            self._begin()
            return None
        way = complex(*below.aim.error[:2])
        if other := self._in_the_way(world, sweep, way):
            self._other, self._stuck, self._open = other, self._stuck + self._period, 0.0
            if abs(way) < self._nearest - _PROGRESS and self._stuck <= _PATIENCE:
                self._nearest, self._stuck = abs(way), 0.0
        else:
            self._open += self._period
            if self._open > _CLEARED:
                self._begin()
        return below._replace(velocity=None, aim=None, is_blocked=True) if self._stuck > _PATIENCE else None

    def rest(self, world: World, permit: Permit) -> None:
        self._begin()

    def warnings(self, world: World, state: int) -> dict[str, str]:
        if self._stuck <= _PATIENCE:
            return {}
        remedy = "" if self._plan.layouts else ", or set `formation.places: chosen`"
        return {"impasse": f"it cannot pass {self._other} here. Steer them to where there is room{remedy}"}

    def _in_the_way(self, world: World, sweep: Sweep, way: complex) -> str:
        """A robot just ahead, if there are walls on both sides all the way to it."""
        for each, (x, y, *_), is_usable in zip(world.neighbours, world.links.vectors, world.links.usable):
            link = complex(x, y)
            is_ahead = abs(way) > _FAR and (link * way.conjugate()).real > 0.5 * abs(link * way)
            if is_usable and is_ahead and abs(link) < self._safe + _NEAR:
                points = sweep.points - world.body.odometer.position
                points = points[abs(points - link) > self._safe / 2] * (abs(way) / way)
                length = (link * abs(way) / way).real
                if all(_width(points - along) < self._width for along in np.linspace(0, length, 3)):
                    return each.name
        return ""


def _width(points: np.ndarray) -> float:
    """The free width along y at the origin, among these complex points."""
    across = points.imag[abs(points.real) < _SLICE]
    return float(across[across > 0].min(initial=math.inf) - across[across <= 0].max(initial=-math.inf))
