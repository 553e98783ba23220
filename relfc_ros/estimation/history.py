"""The recent motion of a filter's robots, from which any span of time can be predicted again."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import Protocol

import numpy as np

from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.models.bearing import BearingModel
from relfc_ros.estimation.motion_history import MotionHistory
from relfc_ros.estimation.state import Motion
from relfc_ros.estimation.tags import Tags

_RECENT = 1.0  # s


class Inputs(Protocol):
    """What is needed of one robot's commands. `InputHistory` describes each member."""

    longest_hold: float

    def add(
        self, time: float, velocity: Sequence[float], sequence: int | None, cruise: Sequence[float] | None, /
    ) -> float: ...

    def displacement(self, start: float, end: float) -> tuple[list[float], float]: ...

    def forget_before(self, time: float) -> None: ...


class History:
    """The commands and the tags of robots 0..M, and if it `keeps_headings`, how their bodies turned.

    If it `keeps_ranges`, each bearing is given its pair's recent range.
    """

    def __init__(
        self, inputs: Sequence[Inputs], tags: Tags, keeps_headings: bool = False, keeps_ranges: bool = False
    ) -> None:
        self._keeps_ranges = keeps_ranges
        self._ranges: dict[frozenset[int], list[tuple[float, float]]] = defaultdict(list)  # with their times
        self.inputs, self.tags = inputs, tags
        self.bodies = [MotionHistory() for _ in inputs] if keeps_headings else []

    def motion(self, start: float, end: float) -> Motion:
        flat: list[float] = []
        variances = []
        for history in self.inputs:
            moved, variance = history.displacement(start, end)
            flat += moved
            variances.append(variance)
        moves = np.array(flat).reshape(len(variances), -1)
        terms = np.array([body.between(start, end) for body in self.bodies]) if self.bodies else None
        return Motion(end - start, moves, np.array(variances) if any(variances) else None, terms)

    def note(self, time: float, sightings: RawSightings) -> None:
        if self._keeps_ranges and sightings.model.gives_ranges:
            for observer, target, value, _ in zip(*sightings.in_common_frame):
                self._ranges[frozenset((observer, target))].append((time, float(value[0])))

    def with_bodies(self, time: float, sightings: RawSightings) -> RawSightings:
        """The sightings, with how their robots were turned at the time."""
        sightings = self.tags.applied(time, sightings)
        if self._ranges and isinstance(sightings.model, BearingModel):
            pairs = map(frozenset, zip(sightings.observers, sightings.targets))
            sightings = replace(sightings, depths=np.array([self._range(pair, time) for pair in pairs]))
        if not self.bodies:
            return sightings
        yaws = {robot: self.bodies[robot].yaw_at(time) for robot in set(sightings.observers)}
        return replace(sightings, headings=np.array([yaws[robot] for robot in sightings.observers]))

    def forget_before(self, time: float) -> None:
        for history in self.inputs:
            history.forget_before(time)
        for body in self.bodies:
            body.forget_before(time)
        for ranges in self._ranges.values():
            ranges[:] = [each for each in ranges if each[0] > time - _RECENT]

    def _range(self, pair: frozenset[int], time: float) -> float:
        return median(
            [value for then, value in self._ranges[pair] if time - _RECENT < then < time] or [math.nan]
        )
