"""The recent motion of a filter's robots, from which any span of time can be predicted again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from relfc_ros.estimation.models.base import RawSightings
from relfc_ros.estimation.motion_history import MotionHistory
from relfc_ros.estimation.state import Motion
from relfc_ros.estimation.tags import Tags


class Inputs(Protocol):
    """What is needed of one robot's commands. `InputHistory` describes each member."""

    longest_hold: float

    def add(
        self, time: float, velocity: Sequence[float], sequence: int | None, cruise: Sequence[float] | None, /
    ) -> float: ...

    def displacement(self, start: float, end: float) -> tuple[list[float], float]: ...

    def forget_before(self, time: float) -> None: ...


class History:
    """The commands and the tags of robots 0..M, and if it `keeps_headings`, how their bodies turned."""

    def __init__(self, inputs: Sequence[Inputs], tags: Tags, keeps_headings: bool = False) -> None:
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

    def with_bodies(self, time: float, sightings: RawSightings) -> RawSightings:
        """The sightings, with how their robots were turned at the time."""
        sightings = self.tags.applied(time, sightings)
        if not self.bodies:
            return sightings
        yaws = {robot: self.bodies[robot].yaw_at(time) for robot in set(sightings.observers)}
        return replace(sightings, headings=np.array([yaws[robot] for robot in sightings.observers]))

    def forget_before(self, time: float) -> None:
        for history in self.inputs:
            history.forget_before(time)
        for body in self.bodies:
            body.forget_before(time)
