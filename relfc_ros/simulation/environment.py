"""Everything in a simulation but the agents: the world, the sensors, and the score."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.trip import Mode, TripOrder
from relfc_ros.arrays import Array
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Membership
from relfc_ros.control.script import Script
from relfc_ros.control.steering import Steering
from relfc_ros.metrics.result import Result, sample_stride
from relfc_ros.metrics.scorekeeper import Belief, Scorekeeper
from relfc_ros.scenario.lineup import Lineup, lineup_of
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import Attitude, rotated
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import Measurement
from relfc_ros.settings.rehearsal import OUTAGES, faults_at
from relfc_ros.simulation.lasers import Lasers
from relfc_ros.simulation.sensors import Sensors
from relfc_ros.simulation.step_times import EPOCH, step_count, step_time
from relfc_ros.simulation.trips import Trips
from relfc_ros.simulation.world import World

_IMMOBILE = (*OUTAGES, "stall", "carried")


class Environment:
    """What the agents of one run live in. `start` is the first step's time, and an `endless` run has no last.

    A step is `sense` and `guide`, then `world.obey` and `hear` for each robot, then `score`, then `advance`.
    """

    def __init__(self, scenario: Scenario, run: int = 0, start: float = EPOCH, endless: bool = False) -> None:
        self._scenario = scenario
        settings = scenario.settings
        self.now = self._start = start
        self.step = 0
        self.steps = math.inf if endless else step_count(settings)
        self._stride = math.ceil(settings.control.rate / 10) if endless else sample_stride(int(self.steps))
        self._last_sample = 0 if endless else int(self.steps) - 1
        self.world = World(scenario, run, start)
        self.scorekeeper = Scorekeeper(scenario)
        # As the operator has it, so it waits for no robot.
        self.steering = Steering(scenario.shape_set, settings, scenario.dimension, scenario.top_speed)
        self.membership = Membership(scenario.numbers, settings.formation.spares)
        self._roster, self._made_for = Roster(), (Roster(), self.membership.left, 0)
        self._lineup = lineup_of(scenario, (), self.membership.left)
        self._is_joining = np.zeros(len(scenario.names), dtype=bool)
        self.removed: set[str] = set()  # robots taken out of the world by hand
        self._sensors, self._lasers = Sensors(scenario, run), Lasers(scenario, run)
        self._sources = [own.attitude_sources for own in scenario.robots]
        self._everyone = np.ones(len(scenario.names), dtype=bool)
        self._script = Script(settings.manoeuvre)
        self.trips, self._guided = Trips(scenario, run), -math.inf  # when a planner last moved the robots
        self.measures = [math.nan] * 4  # at the last sample

    @property
    def elapsed(self) -> float:
        return self.now - self._start

    @property
    def lineup(self) -> Lineup:
        if (made_for := (self._roster, self.membership.left, self.steering.shape)) != self._made_for:
            self._made_for, self._lineup = made_for, lineup_of(self._scenario, [self._roster], *made_for[1:])
        return self._lineup

    def hear(self, robot: int, state: int, roster: Roster) -> None:
        """Take what a robot says at this step. That matters only where places are chosen."""
        if self._scenario.layouts:
            self._is_joining[robot] = state == State.JOINING
            self._roster = roster if roster[:2] > self._roster[:2] else self._roster

    def guide(self) -> TripOrder | None:
        """What the manoeuvre's planner tells the robots at this step."""
        if order := self.trips.step(self.now):
            self.note_order(order)
        return order

    def note_order(self, order: TripOrder) -> None:
        """Note what any planner tells the robots."""
        self._guided = self.now if order.mode != Mode.HOLD else self._guided

    def result(self) -> Result | None:
        """That of the run so far, or None before the first sample."""
        result = self.scorekeeper.result(self.lineup)
        return result and dataclasses.replace(result, warnings=self.trips.warnings() | result.warnings)

    def sense(self) -> list[Measurement]:
        """Begin a step, and return a measurement for each of `Scenario.published`."""
        if goal := self._script.play(self.elapsed, self.now, self.steering, self.membership.obey):
            self.trips.go(goal, self.elapsed, self.now)
        reference = self.steering.advance(self.now)
        present = self._without(("vanish",))
        cruise = reference.cruise and rotated(reference.cruise, self.world.forward)
        moving = self._without(_IMMOBILE) & self.lineup.is_member & ~self._is_joining
        is_led = self.membership.followed or self.now - self._guided < self._scenario.settings.base_timeout
        if is_led and moving.any():  # a planner, or whoever drives that robot, says where they go
            cruise = self.world.velocities[moving].mean(axis=0).tolist()
        self.scorekeeper.see(self.now, self.world.positions, present, moving, cruise)
        self.scorekeeper.clearance.see_people(
            self.world.positions[present], self.world.velocities[present], self.world.legs
        )
        return self._sensors.read(self.world, self.now, present)

    def attitudes(self) -> list[list[Attitude]]:
        """For each robot, the readings of its IMU and its odometry, as far as the scenario uses them."""
        readings = []
        for robot, sources in enumerate(self._sources):
            own = []
            if sources:
                attitude = self.world.attitude(robot)
                forms = {"imu": attitude._replace(velocity=None), "odometry": attitude}
                own = [forms[source] for source in sources]
            readings.append(own)
        return readings

    def scans(self) -> list[Scan | None]:
        """For each robot that reads a laser, its scan. Call it once a step."""
        return self._lasers.read(self.world, self.now, self._without(("vanish",)))

    def score(self, beliefs: Iterable[Belief]) -> None:
        """Measure this step, if it is one of those that are sampled. Only then is `beliefs` read."""
        if (self._last_sample - self.step) % self._stride == 0:
            shape = np.einsum("s,snd->nd", self.steering.reference.shares, self.lineup.shapes)
            working = self._without(OUTAGES) & self.lineup.is_member
            if not self._scenario.settings.has_compass:
                beliefs = map(self._in_world, beliefs)
            self.measures = self.scorekeeper.sample(self.elapsed, shape, working, beliefs)

    def advance(self, now: float | None = None) -> None:
        """Go to the next step: at its nominal time, or in real time at `now`."""
        self.step += 1
        self.now = step_time(self.step, self._scenario.settings.control.rate) if now is None else now
        self.world.move(self.now)
        self.world.disturb()

    def _in_world(self, belief: Belief) -> Belief:
        """A belief along its robot's odometry axes, turned to the world's as those truly lie now."""
        angles = np.full(len(belief.targets), -self.world.heading_errors[belief.observer])
        return belief._replace(estimate=belief.estimate.turned(angles))

    def _without(self, kinds: tuple[str, ...]) -> Array:
        """An (N,) mask of the robots that have none of these faults now."""
        faults = faults_at(self._scenario.settings.simulation.faults, self.elapsed)
        absent = self.removed | {fault.robot for fault in faults if fault.kind in kinds}
        mask = self._everyone.copy()
        for name in absent:
            mask[self._scenario.numbers[name]] = False
        return mask
