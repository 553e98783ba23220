"""A simulator's clock as one bag shows it: what it read at each receive time, and when it was reset."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from relfc_ros.logs.clocks.stamp_survey import TOLERANCE

_LEAP, _FASTEST = 60.0, 1000.0  # s, and times real time: a step forward beyond both is no simulated time


class SimulatorClock:
    """Interpolates the (receive time, stamp) pairs of one topic, in s. There must be at least one.

    The stretches between resets are called runs, and are numbered from 0.
    """

    def __init__(self, ticks: Iterable[tuple[float, float]]) -> None:
        flat = array("d", (number for tick in ticks for number in tick))
        received, stamps = np.reshape(flat, (-1, 2)).T
        self.first = float(stamps[0])
        if received.any():
            received, stamps = received[received > 0], stamps[received > 0]
        is_stray = np.zeros(len(stamps), dtype=bool)  # a lone stamp, far outside two that are in order
        before, own, after = stamps[:-2], stamps[1:-1], stamps[2:]
        is_stray[1:-1] = (before <= after) & ((own < before - TOLERANCE) | (own > after + TOLERANCE))
        received, stamps = received[~is_stray], stamps[~is_stray]
        steps, waits = np.diff(stamps), np.diff(received)
        is_reset = (steps < -TOLERANCE) | (steps > np.maximum(_LEAP, _FASTEST * waits))
        starts = np.flatnonzero(is_reset) + 1
        self._runs = list(zip(np.split(received.copy(), starts), np.split(stamps.copy(), starts)))
        #: The receive time at which each later run begins.
        self.resets: list[float] = received[starts].tolist()
        self.middles = [float(times[0] + times[-1]) / 2 for times, _ in self._runs]  # of each run
        ticking = steps[(steps > 0) & ~is_reset]
        self.period = float(np.median(ticking)) if ticking.size else 0.0
        #: Whether it stays in step with the recorder's clock; and its mean rate, over that one's.
        self.keeps_pace = not waits.any() or all(np.ptp(a - b) < TOLERANCE for a, b in self._runs)
        self.rate = 1.0 if self.keeps_pace else float(steps[~is_reset].sum() / (waits[~is_reset].sum() or 1))

    def run_at(self, received: float) -> int:
        return bisect_right(self.resets, received)

    def reading(self, run: int, received: float) -> float:
        """What the clock read at a receive time, if it was in this run. Beyond the run, it keeps its pace."""
        times, stamps = self._runs[run]
        inside = min(max(received, times[0]), times[-1])
        return float(np.interp(inside, times, stamps) + self.rate * (received - inside))

    def run_of(self, stamp: float, received: float) -> tuple[int, float]:
        """Return the run that a message's stamp fits best, and its distance in s from that run's reading.

        Around a reset, a message may arrive on the wrong side of it. One that was filed at zero may be
        of any time in the first run.
        """
        if not received:
            return 0, max(self.first - stamp, stamp - self._runs[0][1][-1], 0.0)
        now = self.run_at(received)
        near = range(max(now - 1, 0), min(now + 2, len(self._runs)))
        misfits = {run: abs(stamp - self.reading(run, received)) for run in near}
        best = now if misfits[now] <= TOLERANCE else min(misfits, key=misfits.__getitem__)
        return best, misfits[best]
