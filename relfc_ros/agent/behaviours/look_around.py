"""Turns a robot whose camera has a blind side, so that it finds its neighbours and keeps track of them."""

import math

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit, Scope
from relfc_ros.agent.world import World
from relfc_ros.control.bases.base import clamped, turn_rate_for
from relfc_ros.sensing.frames import wrap

_IN_VIEW = 1.0  # s for which a sweep keeps each direction in view
_FASTEST = 1.5  # rad/s, beyond which images blur
_AGE_SHARE = 0.4  # of `safety.confirmation_timeout`: the age at which a link gets another look
_AGREEING = 0.5  # s for which a placed neighbour may be without an agreed frame before it is looked at
_STARE = 1.0  # s of facing a neighbour's place in vain, after which the robot sweeps
_REST = 8.0  # s before it looks again for a neighbour that a whole sweep did not find


class LookAround(Behaviour):
    """Decides at each step whether the robot turns to look.

    It glances at a neighbour whose link is growing old, and sweeps a whole circle for one that it cannot
    place. Sweeps go left and right by turns, so that the odometry's errors cancel.
    """

    needs = Scope.SENSE

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        settings, sensor = plan.settings, plan.settings.sensor
        self._view, self._camera = sensor.field_of_view or math.tau, sensor.mount.rpy[2]
        self._rate = min(self._view / settings.timeout(_IN_VIEW), _FASTEST, settings.control.max_turn_rate)
        self._control = settings.control
        self._oldest = _AGE_SHARE * settings.safety.confirmation_timeout
        self._largest_variance = settings.safety.max_uncertainty**2
        self._sense = 1.0
        self._rested = [-math.inf] * len(plan.neighbours)  # until when each is not looked for
        self._agreed = [-math.inf] * len(plan.neighbours)  # when each last needed no look for its yaw
        self._swept: float | None = None  # rad so far, during a sweep
        self._heading = 0.0  # at the last step of one
        self._facing_since = math.inf
        self._wanted: list[int] = []  # the rows of the neighbours that it is looking for

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        if (turn_rate := self._turn_rate(world, world.body.yaw or 0.0)) is None:
            self.rest(world, permit)
            return None
        return below._replace(turn_rate=turn_rate)

    def rest(self, world: World, permit: Permit) -> None:
        self._swept, self._facing_since, self._wanted = None, math.inf, []

    def figures(self, world: World) -> dict[str, str]:
        return {"looking for": ", ".join(world.neighbours[row].name for row in self._wanted)}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        is_lost = state == State.UNCERTAIN and self._wanted
        return {"uncertain": "it is turning to look for its neighbours"} if is_lost else {}

    def _turn_rate(self, world: World, heading: float) -> float | None:
        """How fast to turn, in rad/s, or None if the robot need not look. `heading` is the body's."""
        now, estimate = world.now, world.sight.estimate
        is_placed = (estimate.variances <= self._largest_variance).tolist()
        # Only its own sightings show how its heading drifts, so without one every link is as old as the last.
        sighted = max(world.sight.last_sighted)
        self._wanted = [
            row
            for row, confirmed in enumerate(world.sight.last_confirmed)
            if self._wants(world, row, is_placed[row], min(confirmed, sighted))
        ]
        if not self._wanted:
            return None
        if self._swept is None and all(is_placed[row] for row in self._wanted):
            directions = (math.atan2(y, x) for x, y, *_ in estimate.positions[self._wanted].tolist())
            angle = min((wrap(direction - heading - self._camera) for direction in directions), key=abs)
            self._facing_since = min(self._facing_since, now) if abs(angle) < self._view / 4 else math.inf
            if now - self._facing_since < _STARE:
                return clamped(turn_rate_for(angle, self._control), self._rate)
        return self._sweep(now, heading)

    def _wants(self, world: World, row: int, is_placed: bool, confirmed: float) -> bool:
        now, neighbour = world.now, world.neighbours[row]
        has_yaw = world.frame.turns[row] is not None and not math.isnan(world.frame.yaws[row])
        if is_placed and (has_yaw or neighbour.state in UNARMED):
            self._agreed[row] = now
        is_due = not is_placed or now - confirmed > self._oldest or now - self._agreed[row] > _AGREEING
        return is_due and now >= self._rested[row] and neighbour.is_expected

    def _sweep(self, now: float, heading: float) -> float | None:
        if self._swept is None:
            self._swept, self._heading, self._sense = 0.0, heading, -self._sense
        self._swept, self._heading = self._swept + wrap(heading - self._heading), heading
        if abs(self._swept) < math.tau:
            return self._sense * self._rate
        for row in self._wanted:
            self._rested[row] = now + _REST
        return None
