"""A robot's part in a trip: it takes a planner's orders unless the operator outranks them, and reports."""

import cmath
import math
from itertools import chain

import numpy as np

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.perception.laser.obstacles import Obstacles
from relfc_ros.agent.perception.laser.outlook import outlook
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.failures import failed_checks
from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.swarm.centre import shape_orientation
from relfc_ros.agent.swarm.way import Way
from relfc_ros.agent.trip import PERIOD, Mode, TripOrder, TripReport, is_one_course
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
_LAPSING = 15.0  # s without an order after which a trip is over, as when the operator's laptop has slept
_ESCORT = 2.0  # s for which a file that is steered by hand waits for a planner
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
        self._orientation = np.eye(plan.dimension)  # of the shape
        self._is_out = False  # it has left, and has not been armed since
        self._time = math.inf  # of its last step
        self.start_afresh(0.0)

    def start_afresh(self, now: float) -> None:
        """Note that the robot has dropped all that it knew. If time has gone back, the trip goes too."""
        self._way = Way()
        if now < self._time:
            self._order = TripOrder(0.0)
            self._began = self._taken = self._asked = self._reported = self._looked = -math.inf
            self._outranked = (-math.inf, "")  # when anything but steering last did, and what
            self._by_hand = -math.inf  # when steering last did
            self._unescorted = now  # since when it has been steered in file, with no planner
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
        elif arrival - self._taken > _LAPSING:
            self._refusal = self._refusal or f"{self._plan.name} had no order for over {_LAPSING:g} s"
        self._order, self._taken = order, arrival
        self._judge()
        if self._refusal:
            return
        if not order.steered:
            turn = cmath.rect(1, self._first - self._steering.reference.heading)
            self._steering.drive(listed(complex(*order.velocity) * turn), 0.0, arrival, Source.PLANNER)
        if order.mode != Mode.HOLD:
            self._steering.is_in_file = order.mode == Mode.FILE

    def update(self, world: World) -> World:
        """The snapshot with this robot's waypoint, if a planner guides it."""
        self._time, reference = world.now, world.reference
        self._watch(world)
        if self._order.trip:
            self._judge()
            self._position += self._way.step(world)
            world = world._replace(waypoint=self._waypoint(world))
        if world.waypoint or not (reference.is_in_file and reference.cruise):
            self._unescorted = world.now
        elif world.now - self._unescorted > _ESCORT:  # so the operator can always have the shape back
            self._steering.is_in_file = False
        return world

    def report(
        self, world: World, decision: Decision, around: Surroundings, obstacles: Obstacles | None
    ) -> TripReport | None:
        """What it tells the planner at this step, if anything."""
        now, plan, slack = world.now, self._plan, self._plan.settings.control.period / 2
        reference, is_blocked = world.reference, not decision.pace
        wants_escort = (
            (is_blocked or reference.is_in_file) and bool(self._steered(world)) and not world.waypoint
        )
        if not (wants_escort or now - self._asked < _ANSWERING) or now - self._reported < PERIOD - slack:
            return None
        self._reported, axes = now, cmath.rect(1, -self._first)
        turn = axes * cmath.rect(1, -world.frame.claim.yaw)  # from its own axes
        position, heading = self._position * axes, reference.heading - self._first
        if not (reference.is_in_file and plan.settings.shape_floats):  # a file does not show how that lies
            self._orientation = shape_orientation(plan, world)
        links = {
            each.name: (*listed(complex(*vector[:2]) * turn), variance)
            for each, vector, variance, is_usable in zip(world.neighbours, *world.links[:3])
            if is_usable and each.is_heard and not (each.has_left or each.state in UNARMED)
        }
        report = TripReport(
            now,
            self._order.trip,
            plan.fingerprint,
            self._is_out,
            self._refusal,
            _hindrance(decision),
            is_near_a_mover(around, plan.settings),
            is_blocked,
            reference.is_in_file,
            wants_escort,
            listed(self._steered(world)),
            world.frame.claim.root,
            heading,
            listed(position),
            listed(complex(*(world.body.measured_velocity or decision.command.velocity)[:2]) * turn),
            listed(complex(*(self._orientation @ world.targets.own)[:2]) * axes),
            listed(None if world.centre.position is None else world.centre.position * axes),
            list(links),
            list(chain.from_iterable(links.values())),
        )
        sweep = world.sight.laser.sweep
        if not (sweep and obstacles) or report.hindrance or now - self._looked < _OUTLOOK_PERIOD - slack:
            return report
        self._looked, laser = now, position + (sweep.origin - world.body.odometer.position) * turn
        return report._replace(laser=listed(laser), ranges=outlook(sweep, obstacles.fixtures, turn))

    def _steered(self, world: World) -> complex:
        """The level velocity at which the formation is steered by hand, in formation_odom."""
        reference = world.reference
        if not reference.cruise or reference.source in (Source.PLANNER, Source.FOLLOWED):
            return 0j
        return complex(*reference.cruise[:2]) * cmath.rect(1, -self._first)

    def _waypoint(self, world: World) -> Waypoint | None:
        order, steered = self._order, self._steered(world)
        is_astray = order.steered and not is_one_course(complex(*order.steered), steered)
        if self._refusal or is_astray or world.now - self._taken > self._lifetime:
            return None
        if self._plan.name not in order.robots:
            return Waypoint(0j, 0.0)
        row = 3 * list(order.robots).index(self._plan.name)
        x, y, speed = order.waypoints[row : row + 3]
        way = (complex(x, y) * cmath.rect(1, self._first) - self._position) * cmath.rect(
            1, world.frame.claim.yaw
        )
        return Waypoint(way, min(speed, abs(steered)) if order.steered else speed)

    def _watch(self, world: World) -> None:
        """Note whatever outranks a planner."""
        now, interlock, steering, name = world.now, self._interlock, self._steering, self._plan.name
        self._is_out = name in world.members.left or (self._is_out and not interlock.armed)
        if interlock.stopped or interlock.stops.issued != self._stops:
            self._stops, self._outranked = interlock.stops.issued, (now, "the swarm was stopped")
        elif world.members.followed:
            self._outranked = now, f"the formation follows {world.members.followed}"
        elif not (interlock.armed or self._is_out):
            failed = "".join(f": {check.text.rstrip('.')}" for check in failed_checks(interlock.latched)[:1])
            self._outranked = now, f"{name} is not armed{failed}"
        elif steering.source != Source.PLANNER and now - steering.drive_time <= self._lifetime:
            self._by_hand = steering.drive_time - _OVERTAKING

    def _judge(self) -> None:
        time, cause = self._outranked
        if time >= self._began:
            self._refusal = self._refusal or cause
        elif self._by_hand >= self._began and not self._order.steered:
            self._refusal = self._refusal or "the formation was steered by hand"


def _hindrance(decision: Decision) -> str:
    if decision.permit.reasons:
        return decision.permit.reasons[0].text
    return "it waits for a lost robot" if decision.state == State.PAUSED else ""


def _check(order: TripOrder) -> None:
    sizes = len(order.velocity), len(order.steered) or 2, len(order.waypoints)
    if sizes != (2, 2, 3 * len(order.robots)) or order.mode > max(Mode):
        raise Invalid("invalid trip order")
    is_finite = math.hypot(order.age, *order.waypoints, *order.steered) < 1e9
    if not (is_finite and order.age >= 0 and math.hypot(*order.velocity) < 100):
        raise Invalid("NaN or huge value")
