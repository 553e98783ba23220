"""Runs the robots' filters on a log's events. Offline analysis and the replay agents both use this."""

import math
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress

import numpy as np

from relfc_ros.analysis.readings import Readings
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Poses
from relfc_ros.estimation.blocks.base import Learned
from relfc_ros.estimation.blocks.wind import WIND
from relfc_ros.estimation.building import Team, needs_headings
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.tags import tag_offsets
from relfc_ros.logs.events import Event, Moved, Reset, Sensed, Turned, restored
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import SAME_TIME, Invalid

_UPKEEP = 10.0  # s after which every filter is brought up to date, so that it forgets old inputs
_REORDERED = 3  # steps by which an input may come out of turn

#: A callback that gets the observer, the target, the innovation's score and whether the gate passed it.
OnJudged = Callable[[int, int, float, bool], None]


class Rerun:
    """Runs the scenario's estimator on events, for the given `robots` or for all, assuming a perfect radio.

    Inputs count at once. A robot shares its sightings at its next control step, and its neighbours
    have them just after it. The result does not depend on when `poses` are asked for.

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
        self._on_judged, self._names = on_judged, scenario.names
        self._robots = range(len(scenario.names)) if robots is None else robots
        self._is_central = scenario.settings.estimator.kind == "crkf"
        self._needs_headings, self._has_tags = needs_headings(scenario.settings), scenario.settings.has_tags
        self._plans = [scenario.plan(name) for name in scenario.names]
        self._numberings = [(plan.name, *plan.neighbours) for plan in self._plans]  # of each one's sightings
        self._begin(start)

    def _begin(self, start: float) -> None:
        """Set up filters that know nothing yet."""
        self._start = self._now = self._kept_up = start
        #: Each robot's localiser. With the CRKF, all have the same.
        self._localisers = (
            dict.fromkeys(range(len(self._names)), self._localiser(0, self.scenario.team))
            if self._is_central
            else {robot: self._localiser(robot, self._plans[robot].team) for robot in self._robots}
        )
        self._distinct = list(dict.fromkeys(self._localisers.values()))
        #: For each robot, the localisers that track it.
        self._followers: list[list[Localiser]] = [[] for _ in self._names]
        for localiser in self._distinct:
            for name in localiser.robots:
                self._followers[self.scenario.numbers[name]].append(localiser)
        self._shares_sightings = not self._is_central and self._distinct[0].filter.uses_shared_sightings
        self._central_poses: tuple[float, list[Poses]] | None = None
        self._sequences = [0] * len(self._names)  # of each robot's last input
        self._shared: deque[tuple[float, int, float, RawSightings]] = deque()  # when sent, by whom, when made
        self._unsettled: set[Localiser] = set()  # which have sightings of their own to apply
        self._informed = set(self._distinct)  # which have had news since `informed` was called
        self._last_sighting = -math.inf
        if not self.scenario.settings.reruns_need_headings:  # so a tag stays where it is
            for robot in range(len(self._names)):
                self._move_tag(Turned(start, robot, (0.0, 0.0, 0.0)))

    def take(self, event: Event) -> list[RawSightings]:
        """Feed one event to the readings and the filters, and return the valid sightings in it."""
        return feed(restored(event), self.readings, [self])

    def apply(self, event: Event, batches: list[RawSightings]) -> None:
        """Give the filters an event that the readings have taken, with the sightings that they returned."""
        self._central_poses = None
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
            self._unsettled.update(self._distinct)
        self.settle()
        self._now = now
        while self._shared and self._shared[0][0] < now - SAME_TIME:
            self._share(*self._shared.popleft()[1:])

    def poses(self, robot: int, now: float) -> Poses:
        """Return a robot's estimate of its neighbours at `now`, from all the events so far."""
        self.advance(now)
        localiser = self._localisers[robot]
        if not self._is_central:
            return self._advanced(localiser, now).filter.poses()
        if not self._central_poses or self._central_poses[0] != now:
            self._central_poses = now, self._advanced(localiser, now).neighbourhoods(self.scenario.neighbours)
        return self._central_poses[1][robot]

    def informed(self, now: float) -> list[int]:
        """The robots whose filters have had a sighting or a restart, from the last call until `now`."""
        self.advance(now)
        if not self._informed:
            return []
        informed, self._informed = self._informed, set()
        return [robot for robot, localiser in self._localisers.items() if localiser in informed]

    def learned(self) -> list[Learned]:
        """The hardware's errors, each by the filter that knows it best, with the scenario's numbers."""
        best: dict[tuple[tuple[int, ...], str, int | None], Learned] = {}
        for localiser in self._distinct:
            for each in self._advanced(localiser, self._now).filter.learned():
                robots = tuple(sorted(self.scenario.numbers[localiser.robots[row]] for row in each.robots))
                known = best.get((robots, each.name, each.sensor))
                if not each.name.startswith(WIND) and (not known or each.sigma < known.sigma):
                    best[robots, each.name, each.sensor] = each._replace(robots=robots)
        return sorted(best.values(), key=lambda each: (len(each.robots), each.robots))

    def estimated_axes(self, now: float) -> Array:
        """(N,): the direction of each robot's own x axis from the first's, by the CRKF; NaN if unknown."""
        self.advance(now)
        _, yaws, variances, _ = self._advanced(self._localisers[0], now).filter.poses()
        assert self._is_central and yaws is not None and variances is not None
        return np.append(0.0, np.where(variances < math.inf, yaws, math.nan))

    def settle(self) -> None:
        """Apply the sightings that are waiting, so that `rejected` counts them."""
        while self._unsettled:
            self._advanced(self._unsettled.pop(), self._now)

    def _localiser(self, owner: int, team: Team) -> Localiser:
        inputs = [self.readings.inputs[self.scenario.numbers[name]].view() for name in team.robots]
        return Localiser(self._plans[owner].settings, team, self._start, inputs=inputs)

    def _advanced(self, localiser: Localiser, now: float) -> Localiser:
        """Bring it to `now`, and report its verdicts on its own robot's sightings, or the CRKF's on all."""
        numbers, names = self.scenario.numbers, localiser.robots
        for _, sightings, verdict in localiser.advance(now):
            for observer, target, score, accepted in zip(sightings.observers, sightings.targets, *verdict):
                if self._is_central or not observer:
                    self.rejected += not accepted
                    if self._on_judged:
                        self._on_judged(numbers[names[observer]], numbers[names[target]], score, accepted)
        return localiser

    def _move(self, event: Moved) -> None:
        time, robot, velocity, sequence = event[:4]
        has_restarted = sequence is not None and sequence < self._sequences[robot] - _REORDERED
        self._sequences[robot] = sequence or 0
        if self._needs_headings:
            heading, turn_rate = self.readings.heading(robot, time), self.readings.turn_rate(robot)
        elif has_restarted or self.readings.inputs[robot].changed < self._last_sighting:
            heading, turn_rate = math.nan, None
        else:
            return  # no update needs rerunning, so it is enough that the shared history has the input
        for localiser in self._followers[robot]:
            if has_restarted:
                localiser.note_restart(self._names[robot])
                self._informed.add(localiser)
            localiser.add_motion(self._names[robot], time, velocity, sequence, None, heading, turn_rate)

    def _move_tag(self, event: Turned) -> None:
        """Tell the filters where a robot's tag is, now that the robot has turned."""
        if self._has_tags:
            time, robot, (roll, pitch, yaw), _ = event
            plan = self._plans[robot]
            tag = tag_offsets(plan.settings, (roll, pitch, yaw + plan.heading_offset))
            for localiser in self._followers[robot]:
                localiser.add_tag(plan.name, time, tag)

    def _sense(self, event: Sensed, batches: list[RawSightings]) -> None:
        time, robot = event[:2]
        self._last_sighting = max(self._last_sighting, time)
        if turn := event.turn:
            self._move_tag(turn)
        period, own = self.scenario.settings.control.period, self._localisers.get(robot)
        for batch in batches:
            if own:
                try:
                    own.add_sightings(time, batch, self._numberings[robot] if self._is_central else ())
                except Invalid as reason:
                    self.readings.drop(robot, reason)
                    return
                self._unsettled.add(own)
                self._informed.add(own)
            if self._shares_sightings:
                sent = self._start + math.ceil((time - self._start - SAME_TIME) / period) * period
                shared = from_common_frame(batch.in_common_frame, self.scenario.dimension, batch.sensor)
                self._shared.append((sent, robot, time, shared))

    def _share(self, sender: int, time: float, batch: RawSightings) -> None:
        """Give a robot's sightings to its neighbours' filters."""
        for localiser in self._followers[sender]:
            with suppress(Invalid):  # too late
                is_neighbours = localiser is not self._localisers.get(sender)
                if is_neighbours and localiser.add_sightings(time, batch, self._numberings[sender]):
                    self._informed.add(localiser)


def feed(event: Event, readings: Readings, reruns: Collection[Rerun]) -> list[RawSightings]:
    """Give an event to `readings` and to the reruns that share them, and return the valid sightings in it."""
    for rerun in reruns:  # first, so that no earlier sighting is judged with an input from the future
        rerun.advance(event.time)
    batches = readings.take(event)
    for rerun in reruns:
        rerun.apply(event, batches)
    return batches
