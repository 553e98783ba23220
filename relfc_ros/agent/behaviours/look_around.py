"""Turns a robot whose camera has a blind side, so that it finds its neighbours and keeps track of them."""

import math

from relfc_ros.agent.behaviours.base import Behaviour, Intent
from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.reasons import Permit, Scope
from relfc_ros.agent.swarm.notices import Cause
from relfc_ros.agent.world import World
from relfc_ros.control.bases.base import IDLE_SPEED, clamped, turn_rate_for
from relfc_ros.sensing.frames import wrap

_IN_VIEW = 1.0  # s for which a sweep keeps each direction in view
_FASTEST = 1.5  # rad/s, beyond which images blur
_GROWTH, _GROWTH_SHARE = 0.06, 0.03  # m, and of its length: the RMS error that a link may gain unseen
_AGE_SHARE = 0.4  # of a stated `safety.confirmation_timeout`: the age at which a link gets another look
_AGREEING = 0.5  # s for which a placed neighbour may be without an agreed frame before it is looked at
_STARE, _WATCH = 1.0, 10.0  # s of facing a neighbour's place in vain, and of watching one that is there
_REST, _LONGEST_REST = 8.0, 32.0  # s before it tries again, which doubles each time that it is in vain
_DRIVE = 5.0  # s that a base which turns to drive gets between two glances, if it has somewhere to go
_UNSEEING_REST = 90.0  # s, for one that sees nobody where there are robots: turning only blurs its heading


class LookAround(Behaviour):
    """Decides at each step whether the robot turns to look.

    It glances at a neighbour whose estimate has grown poor, and watches one that needs to be seen moving.
    It sweeps a whole circle for one that it cannot place. Sweeps go left and right by turns, so that the
    odometry's errors cancel.
    """

    needs = Scope.SENSE

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        settings, count = plan.settings, len(plan.neighbours)
        narrow = {number: each for number, each in settings.carried.items() if each.has_blind_side}
        self._names = " and ".join(settings.sensor_names[number] or "sensor" for number in narrow)
        self._cameras = [each.mount.rpy[2] for each in narrow.values()]
        self._view = min(each.field_of_view or math.tau for each in narrow.values())
        self._rate = min(self._view / settings.timeout(_IN_VIEW), _FASTEST, settings.control.max_turn_rate)
        self._control = settings.control
        is_timed = settings.safety.confirmation_timeout or settings.estimator.velocity != "odometry"
        self._oldest = _AGE_SHARE * settings.confirmation_timeout if is_timed else math.inf
        self._largest_variance = settings.safety.max_uncertainty**2
        self._sense = 1.0
        self._rested, self._rests = [-math.inf] * count, [_REST] * count  # until when, and for how long next
        self._agreed = [-math.inf] * count  # when each last needed no look for its yaw
        self._least = [math.inf] * count  # each one's least variance since it was last in view
        self._swept: float | None = None  # rad so far, during a sweep
        self._began = self._whole_began = -math.inf  # the last sweep, and the last that went all round
        self._among_robots = -math.inf  # when such a sweep last ended with robots known to be near
        self._heading = 0.0  # at the last step of one
        self._facing: tuple[int, float] | None = None  # which neighbour, and since when
        self._wanted: list[int] = []  # the rows of the neighbours that it is looking for
        self._missing: set[int] = set()  # of those, the ones that were not where it looked
        self._idle = self._drives_until = -math.inf  # when it last looked for nobody; see `_DRIVE`

    def propose(self, world: World, permit: Permit, below: Intent) -> Intent | None:
        wanted, turn_rate = self._wanted, self._turn_rate(world, world.body.yaw or 0.0)
        # Estimates that grow poor quickly, as on a late radio, would otherwise keep it turning to and fro.
        is_done = {*wanted} - {*self._wanted} and (turn_rate is None or world.now - self._idle > _DRIVE)
        is_held_up = below.velocity is not None and math.hypot(*below.velocity) > IDLE_SPEED
        if is_done and is_held_up and self._plan.settings.turns_to_drive:
            self._drives_until = world.now + _DRIVE
        if turn_rate is None:
            self.rest(world, permit)
            return None
        return below._replace(turn_rate=turn_rate)

    def rest(self, world: World, permit: Permit) -> None:
        self._swept, self._facing, self._wanted, self._missing = None, None, [], set()
        self._idle = world.now

    def figures(self, world: World) -> dict[str, str]:
        return {"looking for": ", ".join(world.neighbours[row].name for row in self._wanted)}

    def warnings(self, world: World, state: int) -> dict[str, str]:
        if self._saw_nobody(world) and len(self._plan.settings.carried) > 1:
            return {"sensor": f"its {self._names} saw nobody in a whole turn. Check that it is not covered"}
        is_lost = state == State.UNCERTAIN and self._wanted
        return {"uncertain": "it is turning to look for its neighbours"} if is_lost else {}

    def _turn_rate(self, world: World, heading: float) -> float | None:
        """How fast to turn, in rad/s, or None if the robot need not look. `heading` is the body's."""
        now, estimate = world.now, world.sight.estimate
        if self._saw_nobody(world) and now < self._among_robots + _UNSEEING_REST:
            return None
        variances = estimate.variances.tolist()
        angles = [
            min((wrap(math.atan2(y, x) - heading - camera) for camera in self._cameras), key=abs)
            for x, y, *_ in estimate.positions.tolist()
        ]
        self._wanted = [
            row for row, each in enumerate(zip(variances, angles)) if self._wants(world, row, *each)
        ]
        if not self._wanted:
            return None
        self._missing &= set(self._wanted) - {
            row for row in self._missing if self._is_in_view(world, row, angles[row])
        }
        if self._missing or any(variances[row] > self._largest_variance for row in self._wanted):
            return self._sweep(world, heading)
        self._swept = None
        row = min(self._wanted, key=lambda row: abs(angles[row]))
        if abs(angles[row]) > self._view / 4:
            self._facing = None
        elif not self._facing or self._facing[0] != row:
            self._facing = row, now
        elif now - self._facing[1] > _STARE and not self._is_in_view(world, row, angles[row]):
            self._missing.add(row)
        elif now - self._facing[1] > _WATCH:
            self._give_up(row, now)
        return clamped(turn_rate_for(angles[row], self._control), self._rate)

    def _wants(self, world: World, row: int, variance: float, angle: float) -> bool:
        """Of the robots that could look, the one that has least to turn by wants to first."""
        now, sight, neighbour = world.now, world.sight, world.neighbours[row]
        is_placed = variance <= self._largest_variance
        yaws = world.frame.yaws[row] + neighbour.report.yaw
        if is_placed and (
            neighbour.state in UNARMED or not (world.frame.turns[row] is None or math.isnan(yaws))
        ):
            self._agreed[row] = now
        self._least[row] = (
            variance if self._is_in_view(world, row, angle) else min(self._least[row], variance)
        )
        growth = (_GROWTH + _GROWTH_SHARE * math.hypot(*world.links.alone.vectors[row])) * (
            1 + abs(angle) / math.tau
        )
        # Only its own sightings show how its heading drifts, so without one every link is as old as the last.
        age = now - min(sight.last_confirmed[row], max(sight.last_sighted))
        is_due = (
            (variance - self._least[row] > growth**2 and now >= self._drives_until)
            or age > self._oldest
            or now - self._agreed[row] > _AGREEING
            or any(each.cause == Cause.SHUTTLING and each.robot == neighbour.name for each in world.notices)
        )
        if not is_due:
            self._rests[row] = _REST
        is_useful = not is_placed or (is_due and not sight.hidden[row])
        return is_useful and now >= self._rested[row] and neighbour.is_expected

    def _saw_nobody(self, world: World) -> bool:
        return self._whole_began > world.sight.last_direction

    def _is_in_view(self, world: World, row: int, angle: float) -> bool:
        seen = min(world.sight.last_sighted[row], world.sight.last_direction)
        return abs(angle) < self._view / 2 and world.now - seen < self._plan.settings.timeout(_STARE)

    def _sweep(self, world: World, heading: float) -> float | None:
        if self._swept is None:
            self._swept, self._heading, self._sense, self._began = 0.0, heading, -self._sense, world.now
        self._swept, self._heading = self._swept + wrap(heading - self._heading), heading
        if abs(self._swept) < math.tau:
            return self._sense * self._rate
        for row in self._wanted:
            self._give_up(row, world.now)
        self._whole_began = self._began
        is_ranging = any(world.sight.is_ranged(row, world.now) for row in self._wanted)
        if is_ranging or world.sight.last_watched > self._began or any(world.links.usable):
            self._among_robots = world.now
        return None

    def _give_up(self, row: int, now: float) -> None:
        self._rested[row], self._rests[row] = now + self._rests[row], min(2 * self._rests[row], _LONGEST_REST)
