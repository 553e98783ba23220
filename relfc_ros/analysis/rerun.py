"""Runs the robots' filters on a log's events. Offline analysis and the replay agents both use this."""

import math
from collections import deque
from collections.abc import Collection

from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.swarm_filters import OnJudged, SwarmFilters
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate
from relfc_ros.estimation.learning.motion_history import Heading
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.state import Learned
from relfc_ros.estimation.tags import tag_offset
from relfc_ros.estimation.tracker import Tracker
from relfc_ros.logs.events import Event, Moved, Reset, Sensed, Turned, restored
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import SAME_TIME, Invalid, Sightings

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
        self._robots = range(len(scenario.names)) if robots is None else robots
        self._learns, self._has_tags = bool(scenario.settings.learned), scenario.settings.has_tags
        self._begin(start)

    def _begin(self, start: float) -> None:
        """Set up filters that know nothing yet."""
        scenario = self.scenario
        self._start = self._now = self._kept_up = start
        self._filters = SwarmFilters(scenario, self.readings, start, self._robots, self._judge)
        self._central_estimates: tuple[float, list[Estimate]] | None = None
        self._sequences = [0] * len(scenario.names)  # of each robot's last input
        self._shared: deque[tuple[float, int, float, Sightings]] = deque()  # when sent, by whom, when made
        self._unsettled: set[Tracker] = set()  # which have sightings of their own to apply
        self._informed = set(self._filters.members)  # which have had news since `informed` was called
        self._last_sighting = -math.inf
        if not scenario.settings.reruns_need_headings:  # so a tag stays where it is
            for robot in range(len(scenario.names)):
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

    def advance(self, now: float) -> None:
        """Finish with all that came before `now`."""
        if now <= self._now + SAME_TIME:
            return
        if self._now - self._kept_up > _UPKEEP:
            self._kept_up = self._now
            self._unsettled.update(self._filters.members)
        self.settle()
        self._now = now
        while self._shared and self._shared[0][0] < now - SAME_TIME:
            self._informed.update(self._filters.share_sightings(*self._shared.popleft()[1:]))

    def estimate(self, robot: int, now: float) -> Estimate:
        """Return a robot's estimate of its neighbours at `now`, from all the events so far."""
        self.advance(now)
        if not (central := self._filters.central):
            return self._filters.trackers[robot].at(now).estimate()
        if not self._central_estimates or self._central_estimates[0] != now:
            self._central_estimates = now, central.estimates(now)
        return self._central_estimates[1][robot]

    def informed(self, now: float) -> list[int]:
        """The robots whose filters have had a sighting or a restart, from the last call until `now`."""
        self.advance(now)
        if not self._informed:
            return []
        informed, self._informed = self._informed, set()
        return [robot for robot, tracker in self._filters.trackers.items() if tracker in informed]

    def learned(self) -> list[Learned]:
        """The hardware's errors, each by the filter that knows it best, with the scenario's numbers."""
        return self._filters.learned(self._now)

    def estimated_axes(self, now: float) -> Array:
        """`SwarmFilters.axes` at `now`."""
        self.advance(now)
        return self._filters.axes(now)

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
        reruns_updates = has_restarted or self.readings.inputs[robot].changed < self._last_sighting
        if not (reruns_updates or heading or self._filters.central):
            return  # it is enough that the shared history has the input
        for tracker, number in self._filters.followers[robot]:
            if has_restarted:
                tracker.note_restart(number)
                self._informed.add(tracker)
            tracker.add_input(number, time, velocity, sequence, None, heading)

    def _move_tag(self, event: Turned) -> None:
        """Tell the filters where a robot's tag is, now that the robot has turned."""
        if self._has_tags:
            time, robot, (roll, pitch, yaw), _ = event
            plan = self.readings.plans[robot]
            tag = tag_offset(plan.settings.sensor, (roll, pitch, yaw + plan.heading_offset), plan.dimension)
            for tracker, number in self._filters.followers[robot]:
                tracker.tags.add(number, time, tag)

    def _sense(self, event: Sensed, batches: list[RawSightings]) -> None:
        time, robot = event[:2]
        self._last_sighting = max(self._last_sighting, time)
        if turn := event.turn:
            self._move_tag(turn)
        period = self.scenario.settings.control.period
        for batch in batches:
            try:
                takers = self._filters.add_sightings(robot, time, batch)
            except Invalid as reason:
                self.readings.drop(robot, reason)
                return
            self._unsettled.update(takers)
            self._informed.update(takers)
            if self._filters.shares_sightings:
                step = math.ceil((time - self._start - SAME_TIME) / period)
                self._shared.append((self._start + step * period, robot, time, batch.in_common_frame))

    def _judge(self, observer: int, target: int, score: float, accepted: bool) -> None:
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
