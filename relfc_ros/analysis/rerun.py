"""Runs the robots' filters on a log's events. Offline analysis and the replay agents both use this."""

import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from relfc_ros.agent.central import CentralFilter
from relfc_ros.analysis.readings import Readings
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, PoseEstimate, Verdict
from relfc_ros.estimation.building import build_filter, build_tracker
from relfc_ros.estimation.learning.motion_history import Heading
from relfc_ros.estimation.learning.wind import WIND
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Learned
from relfc_ros.estimation.tags import tag_offset
from relfc_ros.estimation.tracker import Tracker
from relfc_ros.logs.events import Event, Moved, Reset, Sensed, Turned, restored
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import SAME_TIME, Invalid, Sightings

#: A callback that gets the observer, the target, the innovation's score and whether the gate passed it.
OnJudged = Callable[[int, int, float, bool], None]

_UPKEEP = 10.0  # s after which every filter is brought up to date, so that it forgets old inputs
_REORDERED = 3  # steps by which an input may come out of turn


class Rerun:
    """Runs the scenario's estimator on events, for the given `robots` or for all, assuming a perfect radio.

    Inputs count at once. A robot shares its sightings at its next control step, and its neighbours
    have them just after it. The result does not depend on when `estimate` is asked for.

    Reruns that share their `readings` are given each event by `feed`, and a lone one by `take`.
    """

    def __init__(
        self,
        scenario: Scenario,
        start: float,
        robots: Collection[int] | None = None,
        on_judged: OnJudged | None = None,
        readings: Readings | None = None,
    ) -> None:
        self.scenario, self.readings = scenario, readings or Readings(scenario)
        self.rejected = 0  # sightings that the observer's own gate, or the central one, refused
        self._on_judged = on_judged
        self._plans = [scenario.plan(name) for name in scenario.names]
        self._robots = range(len(self._plans)) if robots is None else robots
        self._learns, self._has_tags = bool(scenario.settings.learned), scenario.settings.has_tags
        self._begin(start)

    def _begin(self, start: float) -> None:
        """Set up filters that know nothing yet."""
        scenario, plans = self.scenario, self._plans
        self._start = self._now = self._kept_up = start
        self._central: CentralFilter | None = None
        self._central_estimates: tuple[float, list[Estimate]] | None = None
        self._trackers: dict[int, Tracker] = {}  # by robot. With the CRKF, all have the same.
        self._members: dict[Tracker, Sequence[int]] = {}  # the robots that each tracks, in its own order
        self._shares_sightings = False  # whether neighbours get each other's sightings
        if scenario.settings.estimator.kind == "crkf":
            self._central = CentralFilter(plans, scenario.model(), start, partial(self._judge, None))
            self._trackers = dict.fromkeys(range(len(plans)), self._central.tracker)
            self._members[self._central.tracker] = range(len(plans))
        for robot in () if self._central else self._robots:
            plan = plans[robot]
            estimator = build_filter(plan.model, plan.settings, plan.team)
            tracker, inputs = build_tracker(estimator, plan.settings, start, partial(self._judge, robot))
            self._trackers[robot], self._members[tracker] = tracker, [robot, *scenario.neighbours[robot]]
            inputs[:] = [self.readings.inputs[each].view() for each in self._members[tracker]]  # type: ignore[misc]
            self._shares_sightings = estimator.uses_shared_sightings
        # For each robot: the timelines that track it, with its number there.
        self._followers: list[list[tuple[Tracker, int]]] = [[] for _ in plans]
        for tracker, members in self._members.items():
            for number, robot in enumerate(members):
                self._followers[robot].append((tracker, number))
        self._sequences = [0] * len(plans)  # of each robot's last input
        self._shared: deque[tuple[float, int, float, Sightings]] = deque()  # when sent, by whom, when made
        self._unsettled: set[Tracker] = set()
        self._informed, self._last_sighting = set(self._members), -math.inf
        if not scenario.settings.reruns_need_headings:  # so a tag stays where it is
            for robot in range(len(plans)):
                self._move_tag(Turned(start, robot, (0.0, 0.0, 0.0)))

    def take(self, event: Event) -> list[RawSightings]:
        """Feed one event to the readings and the filters, and return the valid sightings in it."""
        return feed(restored(event), self.readings, [self])

    def apply(self, event: Event, batches: list[RawSightings]) -> None:
        """Give the filters an event that the readings have taken, with the sightings that they returned."""
        self._central_estimates = None
        if isinstance(event, Moved):
            self._move(event)
        elif isinstance(event, Sensed):
            self._sense(event, batches)
        elif isinstance(event, Turned):
            self._move_tag(event)
        elif isinstance(event, Reset):
            self._begin(event.time)

    def estimate(self, robot: int, now: float) -> Estimate:
        """Return a robot's estimate of its neighbours at `now`, from all the events so far."""
        self.advance(now)
        if not self._central:
            return self._trackers[robot].at(now).estimate()
        if not self._central_estimates or self._central_estimates[0] != now:
            self._central_estimates = now, self._central.estimates(now)
        return self._central_estimates[1][robot]

    def informed(self, now: float) -> list[int]:
        """The robots whose filters have had a sighting or a restart, from the last call until `now`."""
        self.advance(now)
        if not self._informed:
            return []
        informed, self._informed = self._informed, set()
        return [robot for robot, tracker in self._trackers.items() if tracker in informed]

    def learned(self) -> list[Learned]:
        """The hardware's errors, each by the filter that knows it best, with the scenario's numbers."""
        best: dict[tuple[tuple[int, ...], str], Learned] = {}
        for tracker, members in self._members.items():
            for each in tracker.at(self._now).learned():
                key = tuple(sorted(members[robot] for robot in each.robots)), each.name
                if not each.name.startswith(WIND) and (key not in best or each.sigma < best[key].sigma):
                    best[key] = each._replace(robots=key[0])
        return sorted(best.values(), key=lambda each: (len(each.robots), each.robots))

    def estimated_axes(self, now: float) -> Array:
        """(N,): the direction of each robot's own x axis along the first's, by the CRKF; NaN if unknown."""
        self.advance(now)
        assert self._central
        estimate = self._central.tracker.at(now).estimate()
        assert isinstance(estimate, PoseEstimate)
        return np.append(0.0, np.where(estimate.yaw_variances < math.inf, estimate.yaws, math.nan))

    def settle(self) -> None:
        """Apply the sightings that are waiting, so that `rejected` counts them."""
        while self._unsettled:
            self._unsettled.pop().at(self._now)

    def _move(self, event: Moved) -> None:
        time, robot, velocity, sequence = event[:4]
        heading = None
        if self._learns:
            heading = Heading(self.readings.heading(robot, time), self.readings.turn_rate(robot))
        has_restarted = sequence is not None and sequence < self._sequences[robot] - _REORDERED
        self._sequences[robot] = sequence or 0
        is_news = self._central or heading or self.readings.inputs[robot].changed < self._last_sighting
        # Otherwise it is enough that the shared history has the input.
        for tracker, number in self._followers[robot] if is_news or has_restarted else ():
            if has_restarted:
                tracker.note_restart(number)
                self._informed.add(tracker)
            tracker.add_input(number, time, velocity, sequence, None, heading)

    def _move_tag(self, event: Turned) -> None:
        """Tell the filters where a robot's tag is, now that the robot has turned."""
        if self._has_tags:
            time, robot, (roll, pitch, yaw), _ = event
            plan = self._plans[robot]
            tag = tag_offset(plan.settings.sensor, (roll, pitch, yaw + plan.heading_offset), plan.dimension)
            for tracker, number in self._followers[robot]:
                tracker.tags.add(number, time, tag)

    def _sense(self, event: Sensed, batches: list[RawSightings]) -> None:
        time, robot = event[:2]
        self._last_sighting = max(self._last_sighting, time)
        if turn := event.turn:
            self._move_tag(turn)
        tracker, period = self._trackers.get(robot), self.scenario.settings.control.period
        for batch in batches:
            try:
                if self._central:
                    self._central.add_sightings(robot, time, batch)
                elif tracker:
                    tracker.add_sightings(time, batch)
            except Invalid as reason:
                self.readings.drop(robot, reason)
                return
            if tracker:
                self._unsettled.add(tracker)
                self._informed.add(tracker)
            if self._shares_sightings:
                step = math.ceil((time - self._start - SAME_TIME) / period)
                self._shared.append((self._start + step * period, robot, time, batch.in_common_frame))

    def advance(self, now: float) -> None:
        """Finish with all that came before `now`."""
        if now <= self._now + SAME_TIME:
            return
        if self._now - self._kept_up > _UPKEEP:
            self._kept_up = self._now
            self._unsettled.update(self._members)
        self.settle()
        self._now = now
        while self._shared and self._shared[0][0] < now - SAME_TIME:
            self._share(*self._shared.popleft()[1:])

    def _share(self, sender: int, time: float, batch: Sightings) -> None:
        """Give a robot's sightings to its neighbours' filters, as far as those track the targets."""
        for tracker, number in self._followers[sender]:
            plan = self._plans[self._members[tracker][0]]
            if number and (known := batch.renumbered(plan.numberings[number - 1])).targets:
                with suppress(Invalid):  # too late
                    tracker.add_sightings(time, from_common_frame(known, plan.dimension))
                    self._informed.add(tracker)

    def _judge(self, robot: int | None, _: float, sightings: RawSightings, verdict: Verdict) -> None:
        """Count and report the gate's verdicts. `robot` owns the filter, and is None for the central one."""
        for observer, target, score, accepted in zip(sightings.observers, sightings.targets, *verdict):
            if robot is not None:
                if observer:
                    continue
                observer, target = robot, self.scenario.neighbours[robot][target - 1]
            self.rejected += not accepted
            if self._on_judged:
                self._on_judged(observer, target, score, accepted)


def feed(event: Event, readings: Readings, reruns: Collection[Rerun]) -> list[RawSightings]:
    """Give an event to `readings` and to the reruns that share them, and return the valid sightings in it."""
    for rerun in reruns:  # first, so that no earlier sighting is judged with an input from the future
        rerun.advance(event.time)
    batches = readings.take(event)
    for rerun in reruns:
        rerun.apply(event, batches)
    return batches
