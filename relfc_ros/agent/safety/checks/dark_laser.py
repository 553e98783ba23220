"""Finds a laser that still sends scans, but shows nothing where there must be something."""

import math

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.reasons import DARK
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.sensing.planar import as_complex
from relfc_ros.sensing.sweep import Sweep

_FLICKER, _PATIENCE = 0.3, 2.0  # s of darkness after which a robot stands, and fails
_RECENT = 1.0  # s since a neighbour was last sighted
_THINNEST = 0.05  # m of a robot, on which a ray must fall for it to be missed
_LEVEL = 0.05  # m of height by which another robot may be off
_ROBOT = 0.45  # m from a robot's estimate, within which a return may be of it
_LARGE_PART = math.radians(60)
_SAME = 0.15  # m


class DarkLaser(Check):
    """A robot stands while its sweeps lack the neighbours, or what the last sound sweep showed.

    One that finds the others by laser knows of none at first, so it needs to have seen something.
    """

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._judged: Sweep | None = None
        self._sound: Sweep | None = None
        self._robots = np.empty(0, dtype=complex)  # where they were then
        self._since, self._is_lit = math.inf, False
        self._needs_proof = plan.settings.laser_sensor is not None

    def warnings(self, world: World, state: int) -> dict[str, str]:
        return {"dark laser": DARK.text} if self.reason else {}

    def run(self, world: World) -> list[Notice]:
        view = world.sight.laser
        if view.sweep and view.sweep is not self._judged:
            robots = world.body.odometer.position + as_complex(world.sight.estimate.positions)
            # One ray on a robot that drives is no stray, though it never comes from one place twice.
            self._is_lit = view.has_returns or any(
                _is_near(view.sweep.points, robots[world.links.alone.usable])
            )
            self._judged, self._needs_proof = view.sweep, self._needs_proof and not self._is_lit
            if self._is_dark(world, view.sweep, robots):
                self._since = min(self._since, world.now)
            else:
                self._since, self._sound, self._robots = math.inf, view.sweep, robots
        self.reason = DARK if world.now - self._since >= (_FLICKER if self._sound else 0.0) else None
        if world.now - self._since < _PATIENCE:
            return []
        if self._is_lit:  # something large may have been lifted away, which the operator can tell
            self._sound = None
        return [Notice(Cause.DARK_LASER, self._plan.name, world.now - self._since)]

    def _is_dark(self, world: World, sweep: Sweep, robots: Array) -> bool:
        if not self._is_lit and (self._needs_proof or _expects_a_neighbour(world, sweep, robots)):
            return True
        if not (sound := self._sound) or self._plan.dimension == 3:  # a drone's plane tilts and climbs
            return False
        lost = sound.points[~sound.is_slight & (sweep.reach(sound.points) == math.inf)]
        if self._is_lit and len(lost) * sound.returns.increment < _LARGE_PART:
            return False
        lost = lost[_is_in_view(sweep, lost) & ~_is_near(lost, self._robots)]
        if not self._is_lit:
            return len(lost) * sound.returns.increment > _LARGE_PART / 6
        is_as_before = abs(sound.reach(sweep.points) - abs(sweep.points - sound.origin)) < _SAME
        # A robot that has been put down elsewhere has lost as much, but then the rest has changed too.
        return len(lost) * sound.returns.increment >= _LARGE_PART and is_as_before.mean() > 0.5


def _is_in_view(sweep: Sweep, places: Array) -> Array:
    return sweep.can_see(places) & (abs(places - sweep.origin) < sweep.sure_range)


def _is_near(points: Array, robots: Array) -> Array:
    return abs(points[:, None] - robots).min(axis=1, initial=math.inf) < _ROBOT


def _expects_a_neighbour(world: World, sweep: Sweep, places: Array) -> bool:
    positions = world.sight.estimate.positions
    is_there = np.array([each.is_heard for each in world.neighbours]) & world.links.alone.usable
    is_there &= world.now - np.array(world.sight.last_confirmed) < _RECENT
    is_met = (abs(places - sweep.origin) * sweep.returns.increment < _THINNEST) & _is_in_view(sweep, places)
    return bool((is_there & is_met & (abs(positions[:, 2:]).sum(axis=1) < _LEVEL)).any())
