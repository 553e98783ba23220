"""The one entry to estimation, for an agent, the central filter and log analysis alike."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Poses
from relfc_ros.estimation.blocks.wind import WIND
from relfc_ros.estimation.building import Team, build_filter, needs_headings
from relfc_ros.estimation.filter import BlockFilter
from relfc_ros.estimation.history import History, Inputs
from relfc_ros.estimation.inputs import InputHistory
from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.tags import Tags
from relfc_ros.estimation.timeline import Judged, Timeline
from relfc_ros.estimation.turned import TurnedFilter
from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.settings.robot_settings import RobotSettings


class Localiser:
    """A team's filter on its timeline. Give it motions and sightings in any order, and then `advance`.

    Robots go by name, and `rows` has the number that each has in the filter. `inputs` replaces the
    localiser's own record of each robot's commands.
    """

    def __init__(
        self, settings: RobotSettings, team: Team, start: float, inputs: Sequence[Inputs] = ()
    ) -> None:
        window, dimension = settings.filter_window, team.places.shape[1]
        self.robots, self.rows = team.robots, {robot: row for row, robot in enumerate(team.robots)}
        self.filter = build_filter(settings, team)  # as of the last `advance`
        inputs = inputs or [InputHistory.for_robot(settings, dimension) for _ in team.robots]
        has_bearings = any(sensor.kind == "bearing" for sensor in settings.all_sensors)
        self._history = History(inputs, Tags(settings.has_compass), needs_headings(settings), has_bearings)
        self._carried = np.isfinite(team.sensor_yaws)
        self._is_uniform, self._sensors = bool(self._carried.all()), settings.all_sensors
        capacity = max(300, math.ceil(4 * window / settings.control.period))
        self._timeline = Timeline(self.filter, self._history, start, window, capacity)

    def add_motion(
        self,
        robot: str,
        time: float,
        velocity: Sequence[float],
        sequence: int | None = None,
        cruise: Sequence[float] | None = None,
        heading: float = math.nan,
        turn_rate: float | None = None,
    ) -> None:
        """Record a robot's velocity from `time` on, as `InputHistory.add` does, and its body's `heading`."""
        inputs, bodies = self._history.inputs[row := self.rows[robot]], self._history.bodies
        self._timeline.rerun_after(inputs.add(time, velocity, sequence, cruise))
        if bodies:
            bodies[row].add(
                time, velocity, heading, turn_rate, math.inf if sequence is None else inputs.longest_hold
            )

    def add_tag(self, robot: str, time: float, offset: Sequence[float]) -> None:
        """Record where a robot's tag is, as `tag_offsets` gives it."""
        if offset:
            self._history.tags.add(self.rows[robot], time, offset)

    def add_sightings(self, time: float, sightings: RawSightings, robots: Sequence[str] = ()) -> bool:
        """Queue sightings, and return whether any is of tracked robots. Raises Invalid if they are too old.

        `robots` names the sightings' numbers, where those are not the filter's.
        """
        if robots:
            sightings = sightings.renumbered([self.rows.get(robot, -1) for robot in robots])
        if not self._is_uniform:
            sightings = self._possible(sightings)
        if sightings.targets:
            self._timeline.add_sightings(time, sightings)
            self._history.note(time, sightings)
        return bool(sightings.targets)

    def note_restart(self, robot: str) -> None:
        self._timeline.note_restart(self.rows[robot])

    def forget(self, robot: str, time: float) -> None:
        """Have the filter drop what it knew of a robot before `time`."""
        row = self.rows[robot]
        self._timeline.add_change(time - 2 * SAME_TIME, lambda filter: filter.forget(row))

    def unlearn(self, now: float) -> None:
        """Have the filter forget the hardware's errors that it has learned until `now`."""
        self._timeline.add_change(now, lambda filter: filter.unlearn())

    def advance(self, now: float) -> list[Judged]:
        """Bring `filter` to `now` with all data so far. Returns the verdicts on sightings that were new."""
        self.filter, judged = self._timeline.advance(now)
        return judged

    def displacement(self, robot: str, start: float, end: float) -> list[float]:
        """How far a robot moved between two recent times, by its commands and along its own axes, in m."""
        return self._history.inputs[self.rows[robot]].displacement(start, end)[0]

    def winds(self) -> Array | None:
        """The (M, D) wind at each other robot less the owner's, in m/s; None if it is not learned."""
        own = self.filter.estimator if isinstance(self.filter, TurnedFilter) else self.filter
        if isinstance(own, BlockFilter) and WIND in own.state.layout.rows:
            return own.state.mean_of(WIND).reshape(len(self.robots) - 1, -1)
        return None

    def neighbourhoods(self, neighbours: Sequence[Sequence[int]]) -> list[Poses]:
        """For the CRKF: the poses that each robot is given, of its `neighbours` by their numbers."""
        assert isinstance(self.filter, BlockFilter)
        counts = list(map(len, neighbours))
        poses = self.filter.between(np.arange(len(counts)).repeat(counts), np.concatenate(neighbours))
        return [poses.select(slice(*ends)) for ends in pairwise([0, *accumulate(counts)])]

    def _possible(self, sightings: RawSightings) -> RawSightings:
        """Without those by a robot that lacks the sensor, or of one that lacks the radio."""
        has_it, sees_all = (
            self._carried[:, sightings.sensor],
            self._sensors[sightings.sensor].gives_directions,
        )
        ends = enumerate(zip(sightings.observers, sightings.targets))
        return sightings.select([row for row, (a, b) in ends if has_it[a] and (sees_all or has_it[b])])
