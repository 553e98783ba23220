"""A robot's part in a trip: it takes a planner's orders unless the operator outranks them, and reports."""

import cmath
import math
from itertools import chain

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.perception.laser.obstacles import Obstacles
from relfc_ros.agent.perception.laser.outlook import outlook
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.failures import failed_checks
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.swarm.way import Way
from relfc_ros.agent.trip import PERIOD, Mode, TripOrder, TripReport
from relfc_ros.agent.world import Decision, Waypoint, World
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.limits.movers import is_near_a_mover
from relfc_ros.control.reference import Source
from relfc_ros.control.steering import Steering
from relfc_ros.sensing.planar import listed
from relfc_ros.sensing.sightings import Invalid

_AS_OLD = 0.5  # s by which two trips' ages may differ, if two planners have taken one goal
_OVERTAKING = 0.3  # s by which a goal may overtake the steering command that was sent before it
_ANSWERING = 2.0  # s for which a robot reports after an order
_OUTLOOK_PERIOD = 0.4  # s


class TripKeeper:
    """A trip is over for good once anything has outranked it, so no motion is stored up.

    It outlives the robot's dropping all estimates. Call `take` for each order, and `update` once a step.
    """

    def __init__(self, plan: AgentPlan, steering: Steering, interlock: Interlock) -> None:
        settings = plan.settings
        self._plan, self._steering, self._interlock = plan, steering, interlock
        self._lifetime = settings.timeout(settings.safety.command_timeout)
        self._first = settings.control.heading or 0.0  # the direction of formation_odom's x axis
        self._position = 0j  # along the formation's axes
        self._time = math.inf  # of its last step
        self.start_afresh(0.0)

    def start_afresh(self, now: float) -> None:
        """Note that the robot has dropped all that it knew. If time has gone back, the trip goes too."""
        self._way = Way()
        if now < self._time:
            self._order = TripOrder(0.0)
            self._began = self._taken = self._asked = self._reported = self._looked = -math.inf
            self._outranked = (-math.inf, "")  # when anything last did, and what
            self._stops = self._interlock.stops.issued
            self._refusal = ""

    def take(self, order: TripOrder, arrival: float, now: float) -> None:
        """Take a planner's order, or raise Invalid."""
        if not order.trip:
            return
        _check(order)
        self._asked, began, last = now, arrival - order.age, self._order
        if order.trip != last.trip:
            if began < self._began + (-_AS_OLD if order.trip > last.trip else _AS_OLD):
                return
            self._began, self._refusal = began, ""
        elif order.sequence <= last.sequence:
            return
        self._order, self._taken = order, arrival
        self._judge()
        if not self._refusal:
            velocity = complex(*order.velocity) * cmath.rect(
                1, self._first - self._steering.reference.heading
            )
            in_file = None if order.mode == Mode.HOLD else order.mode == Mode.FILE
            self._steering.drive(listed(velocity), 0.0, arrival, Source.PLANNER, in_file)

    def update(self, world: World) -> World:
        """The snapshot with this robot's waypoint, if it is on a trip."""
        self._time = world.now
        self._watch(world)
        if not (order := self._order).trip:
            return world
        self._judge()
        self._position += self._way.step(world)
        if self._refusal or world.now - self._taken > self._lifetime:
            return world
        if self._plan.name not in order.robots:
            return world._replace(waypoint=Waypoint(0j, 0.0))
        row = 3 * list(order.robots).index(self._plan.name)
        x, y, speed = order.waypoints[row : row + 3]
        way = complex(x, y) * cmath.rect(1, self._first) - self._position
        return world._replace(waypoint=Waypoint(way * cmath.rect(1, world.frame.claim.yaw), speed))

    def report(
        self, world: World, decision: Decision, around: Surroundings, obstacles: Obstacles | None
    ) -> TripReport | None:
        """What it tells the planner at this step, if anything."""
        now, plan, slack = world.now, self._plan, self._plan.settings.control.period / 2
        if now - self._asked > _ANSWERING or now - self._reported < PERIOD - slack:
            return None
        self._reported, axes = now, cmath.rect(1, -self._first)
        turn = axes * cmath.rect(1, -world.frame.claim.yaw)  # from its own axes
        position, heading = self._position * axes, world.reference.heading - self._first
        links = {
            each.name: (*listed(complex(*vector[:2]) * turn), variance)
            for each, vector, variance, is_usable in zip(world.neighbours, *world.links[:3])
            if is_usable and each.is_heard and not (each.has_left or each.state in UNARMED)
        }
        report = TripReport(
            now,
            self._order.trip,
            plan.fingerprint,
            plan.name in world.members.left,
            self._refusal,
            _hindrance(decision),
            is_near_a_mover(around, plan.settings),
            world.frame.claim.root,
            heading,
            listed(position),
            listed(complex(*(world.body.measured_velocity or decision.command.velocity)[:2]) * turn),
            listed(complex(*world.targets.own[:2]) * cmath.rect(1, heading)),
            listed(None if world.centre.position is None else world.centre.position * axes),
            list(links),
            list(chain.from_iterable(links.values())),
        )
        sweep = world.sight.laser.sweep
        if not (sweep and obstacles) or report.hindrance or now - self._looked < _OUTLOOK_PERIOD - slack:
            return report
        self._looked, laser = now, position + (sweep.origin - world.body.odometer.position) * turn
        return report._replace(laser=listed(laser), ranges=outlook(sweep, obstacles.fixtures, turn))

    def _watch(self, world: World) -> None:
        """Note whatever outranks a planner."""
        now, interlock, name = world.now, self._interlock, self._plan.name
        if interlock.stopped or interlock.stops.issued != self._stops:
            found = now, "the swarm was stopped"
        elif world.members.followed:
            found = now, f"the formation follows {world.members.followed}"
        elif not (interlock.armed or name in world.members.left):
            failed = "".join(f": {check.text}" for check in failed_checks(interlock.latched)[:1])
            found = now, f"{name} is not armed{failed}"
        elif self._steering.source != Source.PLANNER and now - self._steering.drive_time <= self._lifetime:
            found = self._steering.drive_time - _OVERTAKING, "the formation was steered by hand"
        else:
            return
        self._stops, self._outranked = interlock.stops.issued, max(self._outranked, found)

    def _judge(self) -> None:
        time, cause = self._outranked
        if time >= self._began:
            self._refusal = self._refusal or cause


def _hindrance(decision: Decision) -> str:
    if decision.permit.reasons:
        return decision.permit.reasons[0].text
    return "it waits for a lost robot" if decision.state == State.PAUSED else ""


def _check(order: TripOrder) -> None:
    if len(order.velocity) != 2 or len(order.waypoints) != 3 * len(order.robots) or order.mode > max(Mode):
        raise Invalid("invalid trip order")
    if not (
        order.age >= 0 and math.hypot(order.age, *order.waypoints) < 1e9 and math.hypot(*order.velocity) < 100
    ):
        raise Invalid("NaN or huge value")
