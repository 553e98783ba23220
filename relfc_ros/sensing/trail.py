"""The recent places of something that moves in the plane."""

from typing import Any

import numpy as np

_LONGEST_GUESS = 0.5  # s for which it is taken to go on as it last did


class Trail:
    """Keeps at most `capacity` places, as complex numbers, in the order of their `times`."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self.times, self.places = np.empty(0), np.empty(0, dtype=complex)

    def __len__(self) -> int:
        return len(self.times)

    def add(self, time: float, place: complex) -> None:
        """One that is out of order is ignored."""
        if not len(self) or time > self.times[-1]:
            self.times = np.concatenate([self.times[1 - self._capacity :], (time,)])
            self.places = np.concatenate([self.places[1 - self._capacity :], (place,)])

    def at(self, times: Any) -> Any:
        """Its place at one time, or at each of an array. There must be at least one place."""
        known = np.interp(times, self.times, self.places)
        if len(self) < 2:
            return known
        velocity = (self.places[-1] - self.places[-2]) / max(self.times[-1] - self.times[-2], 0.02)
        return known + velocity * np.minimum(np.maximum(times - self.times[-1], 0.0), _LONGEST_GUESS)
