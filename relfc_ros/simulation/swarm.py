"""One run of the swarm in one process, through the same agents that the nodes run."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from relfc_ros.agent import status
from relfc_ros.agent.agent import Step
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.perception.perception import take_motion
from relfc_ros.agent.safety.checks.failures import SEES_NOBODY, root_causes
from relfc_ros.agent.world import Senses
from relfc_ros.arrays import Array
from relfc_ros.errors import RunError
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.garbage import collecting_rarely
from relfc_ros.metrics.result import Result
from relfc_ros.metrics.scorekeeper import Belief
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import Measurement
from relfc_ros.simulation.environment import Environment
from relfc_ros.simulation.robot import SimulatedRobot
from relfc_ros.simulation.step_times import EPOCH

_TROUBLE = {
    State.WAITING: "agent steps waiting for a first sighting",
    State.BLIND: "agent steps stopped by safety.sensor_timeout",
    State.UNCERTAIN: "agent steps without a good, recently confirmed estimate",
    State.FAULT: "agent steps stopped by a failed check",
    State.PAUSED: "agent steps waiting for a lost robot or a check",
    State.DEGRADED: "agent steps without a lost robot",
}
_REPORTED = (
    "crowded",
    "no scan",
    "unplaced",
    "late radio",
    "lossy radio",
    "silent",
    "sensor",
    "impasse",
    "in file",
    "behind",
    "fallback",
    "no place",
    "unnamed",
)


class Moment(NamedTuple):
    """One step of the whole swarm. The lists are in the scenario's order of agents."""

    time: float
    positions: Array
    yaws: Array
    measurements: list[Measurement]  # for each of `Scenario.published`
    attitudes: list[list[Attitude]]
    steps: list[Step]
    scans: list[Scan | None]


class Swarm:
    """One simulated run, number `run` of its study."""

    def __init__(self, scenario: Scenario, run: int = 0) -> None:
        self._scenario = scenario
        plans = [scenario.plan(name) for name in scenario.names]
        self.environment = Environment(scenario, run)
        self.robots = [SimulatedRobot(plan, 0, True, run) for plan in plans]
        is_central = scenario.settings.estimator.kind == "crkf"
        self._central = Localiser(plans[0].settings, scenario.team, EPOCH) if is_central else None
        self._neighbours = [np.array(numbers) for numbers in scenario.neighbours]
        self._watched = np.full(len(plans), -np.inf)  # for the CRKF: when each was last seen
        self._states: Counter[int] = Counter()
        self._blocked: Counter[str] = Counter()  # steps, by robot

    @collecting_rarely()  # or the collector would go through every robot's messages at each step
    def run(self, on_step: Callable[[Moment], object] | None = None) -> Result:
        """Run to the end of the scenario's duration. `on_step` is called after each step."""
        while self.environment.step < self.environment.steps:
            moment = self.step()
            if on_step:
                on_step(moment)
        result = self.environment.result()
        assert result is not None
        return dataclasses.replace(result, events=self._events(), warnings=self._warnings() | result.warnings)

    def step(self) -> Moment:
        """Take one control step of the whole swarm. Raises RunError if an agent has an internal error."""
        environment, robots, scenario = self.environment, self.robots, self._scenario
        now, measurements, attitudes = environment.now, environment.sense(), environment.attitudes()
        scans = environment.scans()
        for (number, _), measurement in zip(scenario.published, measurements):
            robots[number].receive_measurement(measurement, now)
        for robot, own_attitudes, scan in zip(robots, attitudes, scans):
            for attitude in own_attitudes:
                robot.receive_attitude(attitude, now)
            if scan:
                robot.receive_scan(scan, now)
        if order := environment.guide():
            for robot in robots:
                robot.receive_trip_order(order, now)
        sensed = [robot.sense(now) for robot in robots]  # in a pass of its own, which suits the CPU's caches
        if self._central:
            sensed = self._estimated_centrally(self._central, now, sensed)
        steps = [robot.step(now, senses) for robot, senses in zip(robots, sensed)]
        for number, (name, (command, broadcast, *_)) in enumerate(zip(scenario.names, steps)):
            if robots[number].agent.interlock.error:
                raise RunError(
                    f"{name} stopped at {environment.elapsed:.3f} s:\n{robots[number].agent.interlock.error}"
                )
            if self._central:
                take_motion(self._central, name, broadcast, now)
            self._states[broadcast.state] += 1
            self._blocked[name] += not robots[number].agent.decision.pace
            environment.world.obey(number, command.linear, command.turn_rate)
            environment.hear(number, broadcast.state, broadcast.roster)
            if (report := steps[number].report) and scenario.settings.simulates_a_planner:
                environment.trips.hear(name, report, now)
            for other in scenario.neighbours[number]:
                robots[other].receive_broadcast(name, broadcast, now)
        moment = Moment(
            now, environment.world.positions, environment.world.yaws, measurements, attitudes, steps, scans
        )
        environment.score(self._beliefs(now, steps))
        environment.advance()
        return moment

    def _estimated_centrally(
        self, central: Localiser, now: float, sensed: list[Senses | None]
    ) -> list[Senses | None]:
        """The paper's CRKF: one filter is told what every robot senses and commands."""
        for number, (robot, senses) in enumerate(zip(self.robots, sensed)):
            for time, sightings in senses.sight.sighted if senses else ():
                central.add_sightings(time, sightings, robot.agent.perception.localiser.robots)
                if not sightings.model.gives_ranges:
                    self._watched[self._neighbours[number][np.subtract(sightings.targets, 1)]] = now
        central.advance(now)
        return [
            senses and senses._replace(sight=senses.sight._replace(poses=poses, last_watched=watched))
            for senses, poses, watched in zip(
                sensed, central.neighbourhoods(self._scenario.neighbours), self._watched.tolist()
            )
        ]

    def _beliefs(self, now: float, steps: list[Step]) -> Iterator[Belief]:
        for number, step in enumerate(steps):
            targets, estimate, placed = self._neighbours[number], step.estimate, step.estimate.placed
            if not len(placed):  # the robot is down
                continue
            if not all(placed.tolist()):
                targets, estimate = targets[placed], estimate.select(placed)
            yield Belief(now, number, targets, estimate)

    def _warnings(self) -> dict[str, str]:
        """Why robots are standing at the end of the run."""
        agents = [robot.agent for robot in self.robots]
        failed = root_causes(check for agent in agents for check in agent.failed_checks)
        warnings = {f"{check.cause.name} {check.robot}": check.text for check in failed}
        if unseeing := [agent.plan.name for agent in agents if status.sees_nobody(agent)]:
            warnings["sees nobody"] = f"{', '.join(unseeing)}: {SEES_NOBODY}"
        for agent in agents:
            name, own = agent.plan.name, status.warnings(agent)
            if "blocked" in own:
                warnings[f"blocked {name}"] = f"{name} {status.BLOCKED}."
            for key in (key for key in _REPORTED if key in own):
                warnings[f"{key} {name}"] = f"{name}: {own[key]}."
        return warnings

    def _events(self) -> Counter[str]:
        events = Counter({event: self._states[state] for state, event in _TROUBLE.items()})
        events.update({f"steps with {name} blocked": count for name, count in self._blocked.items()})
        for robot in self.robots:
            agent = robot.agent
            events.update(
                {f"messages dropped: {reason}": count for reason, count in agent.inbox.dropped.items()}
            )
            events["sightings rejected"] += agent.perception.rejected
            events["agents whose ranges leave a direction ambiguous"] += bool(
                status.ambiguous_neighbours(agent)
            )
        return +events
