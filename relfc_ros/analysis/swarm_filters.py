"""The filters of a whole swarm in one process: one for each robot, or the CRKF for all."""

import math
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from relfc_ros.agent.central import CentralFilter
from relfc_ros.analysis.readings import Readings
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import PoseEstimate, Verdict
from relfc_ros.estimation.building import build_filter, build_tracker
from relfc_ros.estimation.learning.wind import WIND
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Learned
from relfc_ros.estimation.tracker import Tracker
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Invalid, Sightings

#: A callback that gets the observer, the target, the innovation's score and whether the gate passed it.
OnJudged = Callable[[int, int, float, bool], None]


class SwarmFilters:
    """The timelines of the filters of `robots`, which know nothing at `start`.

    Each filter numbers the robots in its own way. This class translates from and to the scenario's numbers.
    """

    def __init__(
        self,
        scenario: Scenario,
        readings: Readings,
        start: float,
        robots: Collection[int],
        on_judged: OnJudged,
    ) -> None:
        self._neighbours, self._on_judged = scenario.neighbours, on_judged
        self._plans = plans = [scenario.plan(name) for name in scenario.names]
        self.central: CentralFilter | None = None
        self.trackers: dict[int, Tracker] = {}  # by robot. With the CRKF, all have the same.
        self.members: dict[Tracker, Sequence[int]] = {}  # the robots that each tracks, in its own order
        self.shares_sightings = False
        if scenario.settings.estimator.kind == "crkf":
            self.central = CentralFilter(plans, scenario.model(), start, partial(self._judge, None))
            self.trackers = dict.fromkeys(range(len(plans)), self.central.tracker)
            self.members[self.central.tracker] = range(len(plans))
        for robot in () if self.central else robots:
            plan, members = plans[robot], [robot, *scenario.neighbours[robot]]
            estimator = build_filter(plan.model, plan.settings, plan.team)
            inputs = [readings.inputs[member].view() for member in members]
            tracker = build_tracker(estimator, plan.settings, start, partial(self._judge, robot), inputs)
            self.trackers[robot], self.members[tracker] = tracker, members
            self.shares_sightings = estimator.uses_shared_sightings
        #: For each robot: the timelines that track it, with its number there.
        self.followers: list[list[tuple[Tracker, int]]] = [[] for _ in plans]
        for tracker, tracked in self.members.items():
            for number, robot in enumerate(tracked):
                self.followers[robot].append((tracker, number))

    def add_sightings(self, robot: int, time: float, batch: RawSightings) -> list[Tracker]:
        """Give a robot's sightings to its filter, if that runs here, and return its timeline if so."""
        if self.central:
            self.central.add_sightings(robot, time, batch)
        elif robot in self.trackers:
            self.trackers[robot].add_sightings(time, batch)
        return [self.trackers[robot]] if robot in self.trackers else []

    def share_sightings(self, sender: int, time: float, batch: Sightings) -> list[Tracker]:
        """Give a robot's sightings to its neighbours' filters, and return the timelines that took any."""
        takers = []
        for tracker, number in self.followers[sender]:
            plan = self._plans[self.members[tracker][0]]
            if number and (known := batch.renumbered(plan.numberings[number - 1])).targets:
                with suppress(Invalid):  # too late
                    tracker.add_sightings(time, from_common_frame(known, plan.dimension))
                    takers.append(tracker)
        return takers

    def learned(self, now: float) -> list[Learned]:
        """The hardware's errors, each by the filter that knows it best."""
        best: dict[tuple[tuple[int, ...], str], Learned] = {}
        for tracker, members in self.members.items():
            for each in tracker.at(now).learned():
                key = tuple(sorted(members[robot] for robot in each.robots)), each.name
                if not each.name.startswith(WIND) and (key not in best or each.sigma < best[key].sigma):
                    best[key] = each._replace(robots=key[0])
        return sorted(best.values(), key=lambda each: (len(each.robots), each.robots))

    def axes(self, now: float) -> Array:
        """(N,): the direction of each robot's own x axis from the first's, by the CRKF; NaN if unknown."""
        assert self.central
        estimate = self.central.tracker.at(now).estimate()
        assert isinstance(estimate, PoseEstimate)
        return np.append(0.0, np.where(estimate.yaw_variances < math.inf, estimate.yaws, math.nan))

    def _judge(self, robot: int | None, _: float, sightings: RawSightings, verdict: Verdict) -> None:
        """Report the verdicts on a filter's own sightings. `robot` owns it, and is None for the CRKF."""
        for observer, target, score, accepted in zip(sightings.observers, sightings.targets, *verdict):
            if robot is None:
                self._on_judged(observer, target, score, accepted)
            elif not observer:
                self._on_judged(robot, self._neighbours[robot][target - 1], score, accepted)
