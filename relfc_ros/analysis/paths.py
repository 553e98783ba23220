"""Keeps where the robots were, where their velocities lead, and where they saw each other, for plots."""

import math
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.analysis.resampling import hold_of
from relfc_ros.analysis.scores import PLOTTED_EDGES
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.logs.events import Event, Moved, Reset
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.planar import as_complex

_KEPT = 600  # moments


class Moment(NamedTuple):
    """The swarm from above. Places are x + iy, and NaN where unknown."""

    time: Any  # in s
    true: Array  # (N,)
    axes: Array  # (N,): the angle of each robot's own axes in the truth's frame
    reckoned: Array  # (N,): the integral of each robot's velocity, along its own axes
    estimates: Array  # (E,): of the first edges, along their observers' axes


class Paths:
    """Moments at even intervals, which double as the log grows. Once there is truth, all have it."""

    def __init__(self, scenario: Scenario, start: float) -> None:
        self._scenario, self._interval, self._due = scenario, 0.05, -math.inf
        self._moments: list[Moment] = []
        self._has_truth, self._began = False, start
        self._longest: tuple[float, list[Moment]] = 0.0, []  # of the runs before a reset, with its duration
        self._legs = [(0.0, 0.0, 0j, 0j)] * len(scenario.names)  # start, hold, place and velocity

    def take(self, event: Event) -> None:
        """Follow the robots' velocities. Of the runs between a simulator's resets, the longest is kept."""
        if isinstance(event, Moved):
            place, velocity = self._reckoned(event.robot, event.time), complex(*event.velocity[:2])
            self._legs[event.robot] = event.time, hold_of(event, self._scenario), place, velocity
        elif isinstance(event, Reset):
            ended = event.time - self._began, self._moments
            self._longest = max(self._longest, ended, key=lambda run: run[0])
            self._moments, self._began = [], event.time

    def is_due(self, time: float, has_truth: bool) -> bool:
        return has_truth > self._has_truth or (has_truth == self._has_truth and time >= self._due)

    def add(self, time: float, estimate: Estimate, valid: Array, truth: tuple[Array, Array] | None) -> None:
        """Keep the `valid` edges of an estimate. `truth` has the (N, D) positions and the (N,) axes."""
        if truth and not self._has_truth:
            self._moments, self._has_truth = [], True
        count = len(self._legs)
        positions, axes = truth or (np.full((count, 2), math.nan), np.zeros(count))
        reckoned = np.array([self._reckoned(robot, time) for robot in range(count)])
        edges = np.where(valid & estimate.placed, as_complex(estimate.positions), math.nan)
        self._moments.append(
            Moment(time, as_complex(positions), axes, reckoned, edges[:PLOTTED_EDGES].copy())
        )
        if len(self._moments) > _KEPT:
            self._moments = self._moments[::2]
            self._interval = (time - self._moments[0].time) / (len(self._moments) - 1)
        self._due = time + self._interval

    def series(self) -> Moment:
        """All the moments, with time as each array's first axis."""
        duration, earlier = self._longest
        moments = earlier if duration > self._due - self._began else self._moments
        return Moment(*map(np.array, zip(*moments)))

    def _reckoned(self, robot: int, time: float) -> complex:
        start, hold, place, velocity = self._legs[robot]
        return place + velocity * min(time - start, hold)
