"""Runs the robots' filters on a log's events. Offline analysis and the replay agents both use this."""

import math
from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np

from relfc_ros.agent.central import CentralFilter
from relfc_ros.agent.perception import Perception
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, Estimator, PoseEstimate, Verdict
from relfc_ros.estimation.learning.motion_history import Heading
from relfc_ros.estimation.learning.wind import WIND
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Learned
from relfc_ros.estimation.tags import tag_offset
from relfc_ros.estimation.tracker import Tracker
from relfc_ros.logs.events import RESET_SEQUENCE, Event, Moved, Reset, Sensed, Truth, Turned
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import turned
from relfc_ros.sensing.sightings import SAME_TIME, Invalid, Sightings

#: A callback that gets the observer, the target, the innovation's score and whether the gate passed it.
OnJudged = Callable[[int, int, float, bool], None]

_UPKEEP = 1.0  # s after which every filter is brought up to date, so that it forgets old inputs
_REORDERED = 3  # steps by which an input may come out of turn


class _NoFilter(Estimator):
    """An estimator that does nothing, for a robot whose readings are only checked and converted."""

    def predict(self, duration: float, motion: Array, doubt: Array | None = None) -> None:
        pass

    def update(self, sightings: Sightings) -> None:
        pass

    def update_raw(self, sightings: RawSightings) -> None:
        pass

    def estimate(self) -> Estimate:
        return Estimate(np.empty((0, 0)), np.empty((0, 0, 0)))

    def copy(self) -> "_NoFilter":
        return self


class Rerun:
    """Runs the scenario's estimator on events, for the given `robots` or for all, assuming a perfect radio.

    Inputs count at once. A robot shares its sightings at its next control step, and its neighbours
    have them just after it. The result does not depend on when `estimate` is asked for.
    """

    def __init__(
        self,
        scenario: Scenario,
        start: float,
        robots: Collection[int] | None = None,
        on_judged: OnJudged | None = None,
    ) -> None:
        self.dropped: Counter[str] = Counter()  # measurements, by robot and reason
        self.rejected = 0  # sightings that the observer's own gate, or the central one, refused
        self._scenario, self._on_judged = scenario, on_judged
        self._plans = [scenario.plan(name) for name in scenario.names]
        self._robots = range(len(self._plans)) if robots is None else robots
        self._begin(start)

    def _begin(self, start: float) -> None:
        """Set up filters that know nothing yet."""
        scenario, plans, robots = self._scenario, self._plans, self._robots
        self._start = self._now = self._kept_up = start
        self._central: CentralFilter | None = None
        self._central_estimates: tuple[float, list[Estimate]] | None = None
        if robots and scenario.settings.estimator.kind == "crkf":
            self._central = CentralFilter(plans, scenario.model(), start, partial(self._judge, None))
            robots = ()
        self._perceptions = [
            Perception(plan, start, None, partial(self._judge, robot))
            if robot in robots
            else Perception(plan, start, _NoFilter)
            for robot, plan in enumerate(plans)
        ]
        # For each robot: the robots whose filters track it, with its number there.
        self._followers: list[list[tuple[int, int]]] = [[] for _ in plans]
        for robot in robots:
            for number, other in enumerate([robot, *scenario.neighbours[robot]]):
                self._followers[other].append((robot, number))
        self._sequences = [0] * len(plans)  # of each robot's last input
        self._learns = bool(scenario.settings.learned)
        self._is_shared = any(perception.shares_sightings for perception in self._perceptions)
        self._shared: deque[tuple[float, int, float, Sightings]] = deque()  # when sent, by whom, when made
        self._unsettled: set[Tracker] = set()
        self._turns = [Turned(start, robot, (0.0, 0.0, 0.0)) for robot in range(len(plans))]  # the latest
        if not scenario.settings.reruns_need_headings:  # so a tag stays where it is
            for event in self._turns:
                self._turn(event)

    def take(self, event: Event) -> list[RawSightings]:
        """Feed one event to the filters, and return the valid sightings in it.

        Their targets are numbered as the observer numbers its neighbours.
        """
        self._advance(event.time)
        self._central_estimates = None
        if isinstance(event, Reset) or (isinstance(event, Moved) and event.sequence == RESET_SEQUENCE):
            self._begin(event.time)
        elif isinstance(event, Moved):
            time, robot, velocity, sequence = event[:4]
            heading = Heading(self.heading(robot, time), self._turns[robot].rate) if self._learns else None
            has_restarted = sequence is not None and sequence < self._sequences[robot] - _REORDERED
            self._sequences[robot] = sequence or 0
            for tracker, number in self._trackers_of(robot):
                if has_restarted:
                    tracker.note_restart(number)
                tracker.add_input(number, time, velocity, sequence, None, heading)
        elif isinstance(event, Turned):
            self._perceptions[event.robot].attitudes.add(event.time, event.rpy)
            self._turn(event)
        elif isinstance(event, Sensed):
            try:
                return self._sense(event)
            except Invalid as reason:
                self.dropped[f"{self._scenario.names[event.robot]}'s measurements: {reason}"] += 1
        return []

    def estimate(self, robot: int, now: float) -> Estimate:
        """Return a robot's estimate of its neighbours at `now`, from all the events so far."""
        self._advance(now)
        if not self._central:
            return self._perceptions[robot].estimate(now)
        if not self._central_estimates or self._central_estimates[0] != now:
            self._central_estimates = now, self._central.estimates(now)
        return self._central_estimates[1][robot]

    def learned(self) -> list[Learned]:
        """The hardware's errors, each by the filter that knows it best, with the scenario's numbers."""
        best: dict[tuple[tuple[int, ...], str], Learned] = {}
        for tracker, numbers in self._filters():
            for each in tracker.at(self._now).learned():
                key = tuple(sorted(numbers[robot] for robot in each.robots)), each.name
                if not each.name.startswith(WIND) and (key not in best or each.sigma < best[key].sigma):
                    best[key] = each._replace(robots=key[0])
        return sorted(best.values(), key=lambda each: (len(each.robots), each.robots))

    def heading(self, robot: int, now: float) -> float:
        """The yaw of a robot's body at `now`, along the axes of its estimates."""
        time, _, (_, _, yaw), rate = self._turns[robot]
        if rate is None and (attitude := self._perceptions[robot].attitudes.at(now)):
            return attitude[2]
        return yaw + (rate or 0.0) * (now - time) + self._plans[robot].heading_offset

    def tag(self, robot: int, now: float) -> list[float]:
        """Where a level robot's tag is at `now`, as `tag_offset` gives it."""
        plan = self._plans[robot]
        sensor = plan.settings.sensor
        return (
            tag_offset(sensor, (0.0, 0.0, self.heading(robot, now)), plan.dimension) if sensor.seen_at else []
        )

    def true_vectors(self, truth: Truth) -> Array:
        """The (E, D) true vector of each directed edge, along the axes of its observer's estimates."""
        observers, targets = self._scenario.directed_edges
        vectors = truth.positions[targets] - truth.positions[observers]
        return turned(vectors, -self.true_axes(truth)[observers])

    def true_axes(self, truth: Truth) -> Array:
        """(N,): the direction of each robot's own x axis in the truth's frame; NaN where that has no yaw."""
        if self._scenario.settings.heading.shared:
            return np.zeros(len(self._plans))
        headings = np.array([self.heading(robot, truth.time) for robot in range(len(self._plans))])
        return (math.nan if truth.yaws is None else truth.yaws) - headings

    def estimated_axes(self, now: float) -> Array:
        """The same by the CRKF, along the first robot's axes."""
        self._advance(now)
        assert self._central
        estimate = self._central.tracker.at(now).estimate()
        assert isinstance(estimate, PoseEstimate)
        return np.append(0.0, np.where(estimate.yaw_variances < math.inf, estimate.yaws, math.nan))

    def settle(self) -> None:
        """Apply the sightings that are waiting, so that `rejected` counts them."""
        for tracker in self._unsettled:
            tracker.at(self._now)
        self._unsettled.clear()

    def _turn(self, event: Turned) -> None:
        """Keep a robot's heading, and tell the filters where its tag now is."""
        time, robot, (roll, pitch, yaw), rate = event
        if rate is not None or self._turns[robot].rate is None:  # a bare heading says less than odometry
            self._turns[robot] = event
        plan = self._plans[robot]
        if tag := tag_offset(plan.settings.sensor, (roll, pitch, yaw + plan.heading_offset), plan.dimension):
            for tracker, number in self._trackers_of(robot):
                tracker.tags.add(number, time, tag)

    def _filters(self) -> list[tuple[Tracker, Sequence[int]]]:
        """Each filter's timeline, with the scenario's numbers of its robots."""
        if self._central:
            return [(self._central.tracker, range(len(self._plans)))]
        neighbours = self._scenario.neighbours
        return [(own.tracker, [robot, *neighbours[robot]]) for robot, own in enumerate(self._perceptions)]

    def _trackers_of(self, robot: int) -> list[tuple[Tracker, int]]:
        """The timeline of each filter that tracks a robot, with the robot's number there."""
        if self._central:
            return [(self._central.tracker, robot)]
        return [(self._perceptions[follower].tracker, number) for follower, number in self._followers[robot]]

    def _sense(self, event: Sensed) -> list[RawSightings]:
        time, robot, measurement, _ = event
        if measurement.heading is not None:
            self._turn(Turned(time, robot, (0.0, 0.0, measurement.heading)))
        perception, period = self._perceptions[robot], self._scenario.settings.control.period
        batches = perception.sense(measurement, time)
        self._unsettled.add(perception.tracker)
        unlinked = len(measurement.neighbours) - sum(len(batch.targets) for batch in batches)
        if unlinked and not self._scenario.settings.nearby_radius:
            self.dropped[f"{self._scenario.names[robot]}'s sightings: no such edge in the scenario"] += (
                unlinked
            )
        for batch in batches:
            if self._central:
                self._central.add_sightings(robot, time, batch)
                self._unsettled.add(self._central.tracker)
            elif self._is_shared:
                step = math.ceil((time - self._start - SAME_TIME) / period)
                self._shared.append((self._start + step * period, robot, time, batch.in_common_frame))
        return batches

    def _advance(self, now: float) -> None:
        if now <= self._now + SAME_TIME:
            return
        if self._now - self._kept_up > _UPKEEP:
            self._kept_up = self._now
            self._unsettled.update(perception.tracker for perception in self._perceptions)
            self._unsettled.update([self._central.tracker] if self._central else [])
        self.settle()
        self._now = now
        while self._shared and self._shared[0][0] < now - SAME_TIME:
            _, sender, time, batch = self._shared.popleft()
            for robot, number in self._followers[sender]:
                if number and (known := batch.renumbered(self._plans[robot].numberings[number - 1])).targets:
                    self._perceptions[robot].tracker.add_sightings(
                        time, from_common_frame(known, self._scenario.dimension)
                    )

    def _judge(self, robot: int | None, _: float, sightings: RawSightings, verdict: Verdict) -> None:
        """Count and report the gate's verdicts. `robot` owns the filter, and is None for the central one."""
        for observer, target, score, accepted in zip(sightings.observers, sightings.targets, *verdict):
            if robot is not None:
                if observer:
                    continue
                observer, target = robot, self._scenario.neighbours[robot][target - 1]
            self.rejected += not accepted
            if self._on_judged:
                self._on_judged(observer, target, score, accepted)
