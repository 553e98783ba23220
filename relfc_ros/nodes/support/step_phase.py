"""Chooses when, within the control period, an agent steps. It imports no ROS.

A measurement waits from its arrival until the next step. Most sensors are periodic, so that wait depends
on the phase of the steps, and is shortest if they come just after the sensor's messages.
"""

import math
from collections import deque

# All in control periods.
_MARGIN = 0.03  # from an arrival to the step that is meant to take it
_LARGEST_SHIFT = 0.125  # of one step: far within the watchdog's patience and the neighbours' timeouts
_LARGEST_DRIFT = 0.005  # of each step in the long run, and so the most by which the mean rate can be off
_MEMORY = 40  # for which an arrival counts
_REST = 600  # for which the phase is left alone, once a sensor has drifted too fast to follow

_ARRIVALS = 32  # the most that count
_WORTH_MOVING = 0.8  # the share of the present wait to which another phase must cut it


class StepPhase:
    """Moves the steps, a little at a time, to the phase at which recent arrivals would have waited least.

    That needs no model of the sensor, which may be slower or faster than the steps, or send in bursts.
    With a silent sensor, or one that has no phase to speak of, the steps keep theirs. Times are in s.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._arrivals: deque[float] = deque(maxlen=_ARRIVALS)
        self._shifted = 0.0  # periods by which the steps have moved, beyond what _LARGEST_DRIFT allows
        self._resting_until = -math.inf

    def note(self, arrival: float) -> None:
        """Note that a measurement came at this time."""
        self._arrivals.append(arrival)

    def interval_after(self, step: float) -> float:
        """The time from the step that is due at `step` to the one after it. Call it once for each step."""
        while self._arrivals and step - self._arrivals[0] > _MEMORY * self._period:
            self._arrivals.popleft()
        self._shifted -= _clipped(self._shifted, _LARGEST_DRIFT)
        shift = 0.0 if step < self._resting_until else _clipped(self._best_shift(step), _LARGEST_SHIFT)
        if abs(self._shifted + shift) > 1:  # to trail this sensor would be to miss each message narrowly
            shift, self._resting_until = 0.0, step + _REST * self._period
        self._shifted += shift
        return self._period * (1 + shift)

    def _best_shift(self, step: float) -> float:
        """The periods, from -1/2 to 1/2, by which the steps should move. It is 0 if that would gain little.

        A move earlier by one arrival's wait takes that much off every wait, and adds a whole period to
        each that was shorter. The best phase is one of those moves, since between them the sum only falls.
        """
        waits = sorted([((step - arrival) / self._period - _MARGIN) % 1 for arrival in self._arrivals])
        if not waits:
            return 0.0
        gain, earlier = max([(wait * len(waits) - shorter, wait) for shorter, wait in enumerate(waits)])
        if gain <= (1 - _WORTH_MOVING) * (sum(waits) + _MARGIN * len(waits)):
            return 0.0
        return -earlier if earlier < 0.5 else 1 - earlier


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
