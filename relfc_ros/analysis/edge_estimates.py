"""Gives several estimators' estimates of every directed edge, as often as a log has ground truth."""

import math
from collections.abc import Mapping

import numpy as np

from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.rerun import Rerun
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.logs.events import Event, Moved, Reset
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import SAME_TIME


class EdgeEstimates:
    """Stacks each rerun's estimates, with a row for each of `Scenario.directed_edges`.

    Truth often comes far faster than sightings. With a shared heading and nothing to learn, a prediction
    (14c), (14d) only adds to each edge's mean and covariance, and adds the same in every filter. So that is
    done here for all the edges at once, and a robot's filter is asked only after it has had news.
    """

    def __init__(self, scenario: Scenario, readings: Readings, reruns: Mapping[str, Rerun]) -> None:
        self._readings, self._reruns = readings, reruns
        self._robots = range(len(scenario.names))
        self._firsts = np.cumsum([0, *map(len, scenario.neighbours)]).tolist()  # each observer's first edge
        self._observers, self._targets = scenario.directed_edges
        settings = {kind: rerun.scenario.settings for kind, rerun in reruns.items()}
        self._linear = {kind for kind, own in settings.items() if own.has_compass and not own.learned}
        models = (plan.model.disturbance for plan in readings.plans)
        rates = np.concatenate([own[0, 0] + own.diagonal()[1:] - 2 * own[0, 1:] for own in models])
        self._identity = np.eye(scenario.dimension)
        self._disturbances = rates[:, None, None] * self._identity  # (E, D, D), in m²/s
        self._begin()

    def _begin(self) -> None:
        self._inputs = [own.view() for own in self._readings.inputs]
        self._time = -math.inf
        self._latest: dict[str, Estimate] = {}  # at `_time`
        self._is_current = False  # whether no event has come since

    def take(self, event: Event) -> None:
        """Take an event that the reruns have been given."""
        self._is_current = False
        if isinstance(event, Reset):
            self._begin()
        elif isinstance(event, Moved) and self._readings.inputs[event.robot].changed < self._time - SAME_TIME:
            self._latest = {}  # since what was predicted from a guess is now known better

    def at(self, now: float) -> dict[str, Estimate]:
        """Each estimator's estimate at `now`, which may not go back. Later calls do not change the arrays."""
        if self._is_current and now == self._time:
            return self._latest
        estimates, prediction = {}, None
        for kind, rerun in self._reruns.items():
            informed = rerun.informed(now)
            if kind in self._linear and self._latest and len(informed) < len(self._robots):
                shifts, growths = prediction = prediction or self._prediction(self._time, now)
                positions, covariances = self._latest[kind]
                positions, covariances = positions + shifts, covariances + growths
                for robot in informed:
                    rows = slice(self._firsts[robot], self._firsts[robot + 1])
                    positions[rows], covariances[rows] = rerun.poses(robot, now).estimate
                estimates[kind] = Estimate(positions, covariances)
            else:
                own = [rerun.poses(robot, now).estimate for robot in self._robots]
                estimates[kind] = Estimate(*map(np.concatenate, zip(*own)))
        self._latest, self._time, self._is_current = estimates, now, True
        for history in self._inputs:
            history.forget_before(now)
        return estimates

    def _prediction(self, start: float, end: float) -> tuple[Array, Array]:
        """What is added between two times to the (E, D) positions, and to the (E, D, D) covariances."""
        moves, doubts = zip(*[history.displacement(start, end) for history in self._inputs])
        places, growths = np.array(moves), (end - start) * self._disturbances
        if any(doubts):
            variances = np.take(doubts, self._targets) + np.take(doubts, self._observers)
            growths += variances[:, None, None] * self._identity
        return places.take(self._targets, 0) - places.take(self._observers, 0), growths
