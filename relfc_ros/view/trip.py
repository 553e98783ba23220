"""What a viewer knows of the planner's trip, and where that lies in its picture."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.navigation.trip import Outcome, Status
from relfc_ros.sensing.planar import as_vectors
from relfc_ros.sensing.sweep import sample

_MOST_CELLS = 3000  # that are drawn
_SILENT = 5.0  # s after which a trip that is not spoken of has lost its planner
_NOWHERE = np.empty((0, 3))


class Pose(NamedTuple):
    """A level frame in the picture."""

    origin: complex
    yaw: float


class TripPicture(NamedTuple):
    """Each is (n, 3), in the picture."""

    map: Array = _NOWHERE
    path: Array = _NOWHERE
    goal: Array = _NOWHERE


class Trip:
    """Keeps the planner's last word. Places are complex numbers in formation_odom."""

    def __init__(self) -> None:
        self._cells = self.path = np.empty(0, dtype=complex)
        self._status: tuple[float, Status] | None = None

    def note_map(self, corner: complex, resolution: float, cells: Array) -> None:
        """`cells` are an OccupancyGrid's, with a row for each y."""
        y, x = np.nonzero(cells > 50)
        self._cells = sample(corner + resolution * (x + 0.5 + 1j * (y + 0.5)), _MOST_CELLS)

    def note_status(
        self, now: float, outcome: int, text: str, goal: Sequence[float], remaining: float
    ) -> None:
        self._status = (
            now,
            Status(
                Outcome(min(outcome, Outcome.ENDED)),
                text,
                complex(*goal) if len(goal) == 2 else None,
                remaining,
            ),
        )

    def status(self, now: float) -> Status | None:
        if not self._status:
            return None
        arrival, status = self._status
        is_orphaned = not status.outcome and now - arrival > _SILENT
        return Status(Outcome.ENDED, "its planner has fallen silent", status.goal) if is_orphaned else status

    def picture(self, now: float, odometry: Pose | None) -> TripPicture:
        if not (odometry and (status := self.status(now))):
            return TripPicture()
        goal = np.array([] if status.goal is None else [status.goal], dtype=complex)
        layers = self._cells, self.path[: 0 if status.outcome else None], goal
        placed = (odometry.origin + each * cmath.rect(1, odometry.yaw) for each in layers)
        return TripPicture(*(as_vectors(each[abs(each) < 1e9], 3) for each in placed))


def odometry_pose(
    formation: Pose | None, centres: Sequence[Sequence[float]], heading: float, first: float
) -> Pose | None:
    """That of formation_odom, by the robots' `centres` and the formation's present and `first` headings."""
    known = [complex(*each) for each in centres if len(each) == 2 and math.hypot(*each) < 1e9]
    if not (formation and known):
        return None
    axes = formation.yaw - heading
    return Pose(formation.origin - sum(known) / len(known) * cmath.rect(1, axes), axes + first)
