"""What a log's events say before any filter runs: valid sightings, inputs, headings and true vectors."""

import math
from collections import Counter

import numpy as np

from relfc_ros.agent.perception.channel import Channel
from relfc_ros.agent.perception.odometry import attitude_history
from relfc_ros.analysis.shared_inputs import SharedInputs
from relfc_ros.arrays import Array
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.tags import tag_offsets
from relfc_ros.logs.events import Event, Moved, Reset, Sensed, Truth, Turned
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import turned
from relfc_ros.sensing.sightings import Invalid


class Readings:
    """Checks each robot's measurements as its agent would, and follows its heading and its `inputs`.

    None of this depends on the estimator, so several reruns of one log can share it.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.dropped: Counter[str] = Counter()  # measurements, by robot and reason
        self.plans = [scenario.plan(name) for name in scenario.names]
        self._scenario = scenario
        self._observers, self._targets = scenario.directed_edges
        self._begin()

    def _begin(self) -> None:
        self.inputs = [SharedInputs(self._scenario) for _ in self.plans]
        self._turns = [Turned(0.0, robot, (0.0, 0.0, 0.0)) for robot in range(len(self.plans))]  # the latest
        self._attitudes = [attitude_history(plan) for plan in self.plans]
        self._channels = [
            {sensor: Channel(plan, sensor, own) for sensor in plan.settings.carried}
            for plan, own in zip(self.plans, self._attitudes)
        ]

    def take(self, event: Event) -> list[RawSightings]:
        """Take the next event, and return the valid sightings in it.

        Their targets are numbered as the observer numbers its neighbours.
        """
        if isinstance(event, Moved):
            self.inputs[event.robot].add(event)
        elif isinstance(event, Sensed):
            return self._sense(event)
        elif isinstance(event, Turned):
            self._attitudes[event.robot].add(event.time, event.rpy)
            self._turn(event)
        elif isinstance(event, Reset):
            self._begin()
        return []

    def drop(self, robot: int, reason: Invalid) -> None:
        """Count a measurement that could not be used."""
        self.dropped[f"{self._scenario.names[robot]}'s measurements: {reason}"] += 1

    def heading(self, robot: int, now: float) -> float:
        """The yaw of a robot's body at `now`, along the axes of its estimates."""
        time, _, (_, _, yaw), rate = self._turns[robot]
        if rate is None and (attitude := self._attitudes[robot].at(now)):
            return attitude[2]
        return yaw + (rate or 0.0) * (now - time) + self.plans[robot].heading_offset

    def turn_rate(self, robot: int) -> float | None:
        """A robot's latest turn rate in rad/s, if the log gives it."""
        return self._turns[robot].rate

    def tag(self, robot: int, sensor: int, now: float) -> list[float]:
        """Where a sensor sees a level robot at `now`, as a part of `tag_offsets`."""
        offsets = tag_offsets(self.plans[robot].settings, (0.0, 0.0, self.heading(robot, now)))
        return offsets[3 * sensor : 3 * sensor + 3]

    def true_vectors(self, truth: Truth) -> Array:
        """The (E, D) true vector of each directed edge, along the axes of its observer's estimates."""
        vectors = truth.positions.take(self._targets, 0) - truth.positions.take(self._observers, 0)
        if self._scenario.settings.heading.shared:
            return vectors
        return turned(vectors, -self.true_axes(truth)[self._observers])

    def true_axes(self, truth: Truth) -> Array:
        """(N,): the direction of each robot's own x axis in the truth's frame; NaN where that has no yaw."""
        if self._scenario.settings.heading.shared:
            return np.zeros(len(self.plans))
        headings = np.array([self.heading(robot, truth.time) for robot in range(len(self.plans))])
        return (math.nan if truth.yaws is None else truth.yaws) - headings

    def _turn(self, event: Turned) -> None:
        if event.rate is not None or self._turns[event.robot].rate is None:  # odometry says more than a yaw
            self._turns[event.robot] = event

    def _sense(self, event: Sensed) -> list[RawSightings]:
        time, robot, measurement, _ = event
        if turn := event.turn:
            self._turn(turn)
        try:
            batches = self._channels[robot][measurement.sensor].read(measurement, time).linked
        except Invalid as reason:
            self.drop(robot, reason)
            return []
        unlinked = len(measurement.neighbours) - sum(len(batch.targets) for batch in batches)
        if unlinked and not self._scenario.settings.nearby_radius:
            name = self._scenario.names[robot]
            self.dropped[f"{name}'s sightings: no such edge in the scenario"] += unlinked
        return batches
