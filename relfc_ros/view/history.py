"""A running swarm's formation error and drift over the last minutes."""

import math
from collections import deque

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import padded, rotated
from relfc_ros.view.snapshot import Snapshot

DRIFT_WINDOW = 20.0  # s over which the drift is taken, or as much of that as there is
_SHORTEST_WINDOW = 5.0  # s
_SPACING, _SAMPLES = 0.5, 600  # s between the samples that are kept, and their number


class History:
    """Drift is the speed of the swarm's centre beyond what was commanded. A replay and a file have none."""

    def __init__(self) -> None:
        #: The time in s, the formation error in m and the drift in m/min, each NaN where unknown.
        self.samples: deque[tuple[float, float, float]] = deque(maxlen=_SAMPLES)
        self._offsets: deque[tuple[float, Array]] = deque()  # at the samples within the window
        self._offset = np.zeros(3)  # the centre, less the commanded motion
        self._last: tuple[float, Snapshot] | None = None

    def note(self, time: float, snapshot: Snapshot) -> None:
        """`time` is the swarm's own, in s, and never goes back."""
        earlier_time, earlier = self._last or (time, snapshot)
        self._last = (time, snapshot)
        both = snapshot.is_working & earlier.is_working & (snapshot.is_true == earlier.is_true)
        both &= snapshot.lineup.is_member
        if both.any() and earlier.commanded and not earlier.commanded.is_in_file:
            velocity = rotated(padded(earlier.commanded.velocity).tolist(), np.nan_to_num(earlier.forward))
            moved = (snapshot.positions - earlier.positions)[both].mean(axis=0)
            self._offset = self._offset + moved - np.multiply(velocity, time - earlier_time)
        else:
            self._offsets.clear()
        if not self.samples or time - self.samples[-1][0] >= _SPACING:
            self.samples.append((time, snapshot.formation_error, self._drift(time)))

    def _drift(self, time: float) -> float:
        self._offsets.append((time, self._offset))
        while time - self._offsets[0][0] > DRIFT_WINDOW:
            self._offsets.popleft()
        began, first = self._offsets[0]
        if time - began < _SHORTEST_WINDOW:
            return math.nan
        return 60 * float(np.linalg.norm(self._offset - first)) / (time - began)
