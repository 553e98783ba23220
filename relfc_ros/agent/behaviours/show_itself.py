"""Moves a robot so that the others' lasers can tell it from the posts and from each other."""

import cmath
import math

import numpy as np

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.unnamed import is_worth_seeking
from relfc_ros.agent.safety.reasons import UNNAMED, Permit, Scope
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.control.limits.speed import SpeedLimit
from relfc_ros.sensing.sweep import Sweep

_RATES = (2.1, 1.3, 0.8, 1.7, 1.05, 0.6)  # rad/s. Robots that move alike cannot be told apart.
_STANDING, _WIGGLING = 1.0, 9.0  # s at the start, and at each stop
_STROKE = 0.2  # m
_CURVE = 0.5  # rad/s, for a base that cannot back up, so that it stays near
_LEG, _RADIUS, _ARRIVED = 1.5, 4.0, 0.1  # m: between two stops, from the first, and from one that is reached
_DIRECTIONS = np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))
_LONGEST = 180.0  # s of searching, after which it gives up until it is armed again


class ShowItself(Behaviour):
    """It goes to and fro at a rate of its own. If nobody knows it by then, it tries elsewhere."""

    needs = Scope.SENSE

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        control = self._control = plan.settings.control
        self._speed = min(SpeedLimit(plan.settings).speed, _STROKE / 2 * _RATES[0])
        slower = 0.88 ** (plan.rank // len(_RATES) % 3) * self._speed / (_STROKE / 2 * _RATES[0])
        self._rate, self._clearance = (
            _RATES[plan.rank % len(_RATES)] * slower,
            max((control.obstacle_distance or 0.0) + 0.05, control.safe_distance or 0.0),
        )
        self._begin()

    def _begin(self) -> None:
        self._searched, self._wiggled = 0.0, -_STANDING  # s in all, and at this stop
        self._stops: list[complex] = []
        self._end = 0.0  # 1 if it sets off forward at this stop, and -1 if backward
        self._deadline = -math.inf  # of the way to the last stop, while it is on that

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        sweep, here = world.sight.laser.sweep, world.body.odometer.position
        if UNNAMED not in permit.reasons or not sweep:
            self._begin()
            return None
        self._searched += self._control.period
        if self._searched > _LONGEST:
            return Intent(below.state)
        self._stops = self._stops or [here]
        if world.now < self._deadline and abs(way := self._stops[-1] - here) > _ARRIVED:
            return Intent(below.state, _vector(way / abs(way) * self._speed))
        self._deadline, ahead = -math.inf, cmath.rect(1, world.body.yaw or 0.0)
        self._wiggled += self._control.period
        if self._wiggled < 0:
            return Intent(below.state)
        if not self._end:
            before, behind = self._room(sweep, np.array([ahead, -ahead]))
            self._end = 1.0 if before >= behind or not self._control.reverse else -1.0
            self._wiggled += _WIGGLING * (self._control.reverse and max(before, behind) < _STROKE / 2)
        if self._wiggled > _WIGGLING:
            self._move_on(world, sweep)
        speed = _STROKE / 2 * self._rate * math.sin(self._rate * self._wiggled)
        if self._control.reverse:
            return Intent(below.state, _vector(self._end * speed * ahead), 0.0)
        return Intent(
            below.state, _vector(self._speed * math.sin(self._rate * self._wiggled / 2) ** 4 * ahead), _CURVE
        )

    def rest(self, world: World, permit: Permit) -> None:
        if not world.is_armed:
            self._begin()

    def figures(self, world: World) -> dict[str, str]:
        rays = {f"{name} rays": str(count) for name, count in world.sight.laser.rays.items()}
        spacing = sweep.returns.increment if (sweep := world.sight.laser.sweep) else math.nan
        return {"unplaced": ", ".join(_unknown(world)), "laser ray spacing": f"{spacing:.5f}"} | rays

    def warnings(self, world: World, state: int) -> dict[str, str]:
        if not (world.is_armed and world.sight.laser.sweep and (unknown := _unknown(world))):
            return {}
        words = f"its laser has not shown it which blob is {', '.join(unknown)}"
        if self._searched > _LONGEST:
            words += ", and it has given up. Put the robots in sight of each other, then disarm and arm it"
        return {"unnamed": words}

    def _move_on(self, world: World, sweep: Sweep) -> None:
        """Choose the next stop: one that it has room to reach, as far as can be from the earlier ones."""
        self._wiggled = self._end = 0.0
        if not any(map(is_worth_seeking, world.neighbours)):
            return
        directions = _DIRECTIONS * cmath.rect(1, sweep.yaw)
        ends = sweep.position + directions * self._room(sweep, directions)
        gains = abs(ends[:, None] - np.array(self._stops)).min(axis=1) * (
            abs(ends - self._stops[0]) < _RADIUS
        )
        self._stops.append(complex(ends[gains.argmax()]))
        self._deadline = world.now + 3 + 1.5 * abs(self._stops[-1] - sweep.position) / self._speed

    def _room(self, sweep: Sweep, directions: Array) -> Array:
        """How far it could drive in each unit direction, up to one leg, in m."""
        points = (sweep.points[~sweep.is_slight] - sweep.position) / directions[:, None]
        is_in_the_way = (points.real > 0) & (abs(points.imag) < self._clearance)
        room = np.where(is_in_the_way, points.real - self._clearance, math.inf).min(axis=1, initial=math.inf)
        return np.clip(room, 0.0, _LEG) * sweep.can_see(sweep.origin + directions)


def _vector(velocity: complex) -> Array:
    return np.array([velocity.real, velocity.imag])


def _unknown(world: World) -> list[str]:
    return [
        each.name
        for each, is_usable in zip(world.neighbours, world.links.usable)
        if each.is_heard and not (is_usable or each.has_left)
    ]
