"""Lets a robot that has reached its place stand still, instead of chasing the noise of its estimates."""

import math
from collections.abc import Sequence

from relfc_ros.control.demands import Demand
from relfc_ros.settings.robot import ControlSettings

_SETTLING = 2.0  # s within the tolerance before a robot parks
_RESUME = 3.0  # tolerances from its place at which it drives again
_STRICT_RESUME = 1.5
_SMOOTHING = 0.5  # s: the time constant of the average that is compared with them
_DEFAULT_RANGE = (0.02, 0.04)  # m
_NEAR = 0.25  # m from its place, unless a tolerance is given
_PROGRESS = 0.7  # the share to which its distance must fall, if it is to count as getting nearer
_PATIENCE = 8.0  # s of driving without getting nearer
_REARRANGED = 0.5  # m by which a link must change for a robot that gave up to try again
_IN_VAIN = 3.0  # times its distance that it must have been told to drive meanwhile


class Parking:
    """Decides at each step whether a robot is parked.

    It also parks near its place once it gets no nearer. A robot whose tag is off its centre would
    otherwise circle for ever, since each turn moves the tag. But the cause may be neighbours that
    are still changing places, so it tries again once they have. One that `is_strict` drives again sooner.
    With no `control.tolerance`, it parks only if it does so `by_default`.
    """

    def __init__(self, control: ControlSettings, by_default: bool, is_strict: bool = False) -> None:
        self._resume = _STRICT_RESUME if is_strict else _RESUME
        self._tolerance = control.tolerance
        self._near = _RESUME * control.tolerance if control.tolerance else _NEAR
        self._period = control.period
        self._weight = min(control.period / _SMOOTHING, 1.0)
        self.is_enabled = by_default if self._tolerance is None else self._tolerance > 0
        self.release()

    @property
    def is_parked(self) -> bool:
        return self._parked_at is not None

    def release(self) -> None:
        """Start again as not parked, as when the robot is steered or is not taking part."""
        self._smoothed: Sequence[float] = ()
        self._parked_at: float | None = None  # the distance from its place
        self._gave_up_among: Sequence[Sequence[float]] = ()  # the links when it gave up getting nearer
        self._within_since = math.inf
        self._progress = (math.inf, math.inf)  # when it last got clearly nearer, and how near
        self._driven = 0.0  # m since then

    def update(
        self, now: float, demand: Demand, resolution: float, links: Sequence[Sequence[float]] = ()
    ) -> bool:
        """Whether it is parked now. `resolution` is the RMS error of the demand's `error`, in m."""
        error = demand.error.tolist()
        self._smoothed = [
            old + self._weight * (new - old) for old, new in zip(self._smoothed or error, error)
        ]
        distance = math.hypot(*self._smoothed)
        tolerance = self._tolerance or min(max(1.5 * resolution, _DEFAULT_RANGE[0]), _DEFAULT_RANGE[1])
        if self._parked_at is not None:
            unresolved = 0.0 if self._tolerance else min(2 * resolution, _NEAR)
            is_rearranged = max(map(math.dist, links, self._gave_up_among), default=0.0) > _REARRANGED
            if not is_rearranged and distance <= max(
                self._resume * max(self._parked_at, tolerance), unresolved
            ):
                return True
            self.release()
        self._within_since = min(self._within_since, now) if distance <= tolerance else math.inf
        if distance > self._near or distance < _PROGRESS * self._progress[1]:
            self._progress, self._driven = (now, distance), 0.0
        self._driven += math.hypot(*demand.velocity) * self._period
        is_stuck = now - self._progress[0] >= _PATIENCE and self._driven > _IN_VAIN * distance
        if is_stuck or now - self._within_since >= _SETTLING:
            self._parked_at, self._gave_up_among = distance, links if is_stuck else ()
        return self.is_parked
