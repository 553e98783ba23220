"""Mends Odometry and Imu messages whose yaw stands still, or is missing, by integrating their turn rate.

A topic is cut into stretches in which its yaw does not change. A first reading finds those in which the turn
rate shows a turn all the same, so that each can be mended from its very start.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from relfc_ros.agent.io import wire
from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.quaternions import from_rpy

Start = tuple[float, float | None]
"""The stamp and the yaw, if any, of the message with which a stretch begins."""

_STILL = 0.005  # rad within which a yaw has not changed
_BIAS = 0.03  # rad/s that a gyro may read at rest
_TURN = 0.15  # rad beyond that, which make a turn
_ODDS = 16.0  # the logarithm of the odds against a gyro's noise passing for a turn
_GLITCH = 1.0  # s. A briefer lack of orientation is left for the readers to drop.
_LONGEST_STEP = 2.0  # s. A longer step either way, as at a simulator's reset, counts as the one before.


class _Sample(NamedTuple):
    time: float
    start: Start  # of a stretch, if one were to begin here
    rpy: tuple[float, float, float]  # NaN if there is no orientation
    rate: float  # NaN if there is none


def _sample(message: Any, received: float) -> _Sample:
    if hasattr(message, "twist"):
        (stamp, rpy, _), rate = wire.read_odometry(message), message.twist.twist.angular.z
    else:
        stamp, rpy, _ = wire.read_imu(message)
        rate = math.nan if message.angular_velocity_covariance[0] == -1 else message.angular_velocity.z
    start = stamp, None if math.isnan(rpy[2]) else rpy[2]
    return _Sample(stamp or received, start, rpy, rate if math.isfinite(rate) else math.nan)


class _Stretch:
    """Successive messages with one yaw, or with none, and what their turn rates add up to."""

    def __init__(self, first: _Sample) -> None:
        self.start, self.first, self._last = first.start, first, first
        self._step = self._duration = self._left = self._right = self._largest = self._roughness = 0.0

    def holds(self, sample: _Sample) -> bool:
        own, other = self.start[1], sample.start[1]
        return own is other if own is None or other is None else abs(wrap(other - own)) <= _STILL

    def add(self, sample: _Sample) -> float:
        """Take in the next message, and return the turn since the last, in rad."""
        last, self._last = self._last, sample
        step, rate = sample.time - last.time, (sample.rate + last.rate) / 2
        step = self._step = step if abs(step) <= _LONGEST_STEP else self._step
        if math.isnan(rate):
            return 0.0
        self._duration += step
        # Page's cumulative sums: the largest turn either way that a bias does not explain.
        self._left = max(self._left + (rate - _BIAS) * step, 0.0)
        self._right = max(self._right - (rate + _BIAS) * step, 0.0)
        self._largest = max(self._largest, self._left, self._right)
        self._roughness += ((sample.rate - last.rate) * step) ** 2 / 2
        return rate * step

    @property
    def is_frozen(self) -> bool:
        if self.start[1] is None:
            return self._duration >= _GLITCH
        diffusion = self._roughness / self._duration if self._duration > 0 else 0.0  # of the noise, in rad²/s
        return self._largest > _TURN + _ODDS * diffusion / (2 * _BIAS)


def frozen_stretches(bags: Sequence[Bag], topics: Collection[str]) -> dict[str, set[Start]]:
    """Read these Odometry and Imu topics through, and return the stretches to mend in each that has any."""
    found = defaultdict(set)
    for bag in bags:
        stretches: dict[str, _Stretch] = {}
        for topic, time, data in bag.messages(topics):
            with suppress(InputError):  # the reading of the log reports it
                sample = _sample(bag.decode(topic, data), time * 1e-9)
                if (stretch := stretches.get(topic)) and stretch.holds(sample):
                    stretch.add(sample)
                    continue
                if stretch and stretch.is_frozen:
                    found[topic].add(stretch.start)
                stretches[topic] = _Stretch(sample)
        for topic, stretch in stretches.items():
            if stretch.is_frozen:
                found[topic].add(stretch.start)
    return dict(found)


class YawMender:
    """Rewrites the orientations of one topic's messages, given in order, in its `frozen` stretches."""

    def __init__(self, frozen: Collection[Start]) -> None:
        self._frozen = frozen
        self._stretch: _Stretch | None = None
        self._yaw = 0.0  # the latest, as mended
        self._offset = 0.0  # the turn that a yaw missed for good while it was frozen

    def mend(self, message: Any, received: float) -> None:
        """Change the message, if it needs it. `received` stands in for a missing stamp."""
        sample = _sample(message, received)
        roll, pitch, yaw = sample.rpy
        old = self._stretch or _Stretch(sample)
        self._yaw += old.add(sample)
        self._stretch = stretch = old if old.holds(sample) else _Stretch(sample)
        is_frozen = stretch.start in self._frozen
        if not math.isnan(yaw):
            if stretch is not old and old.start in self._frozen:
                self._thaw(old.start[1], yaw)
            if not is_frozen or stretch.first is sample:
                self._yaw = yaw + self._offset
        if is_frozen or (self._offset and not math.isnan(yaw)):
            _write(message, (0.0, 0.0, self._yaw) if math.isnan(yaw) else (roll, pitch, self._yaw))

    def _thaw(self, frozen: float | None, yaw: float) -> None:
        """Take a yaw that moves again: it leaps to the true one, or goes on from where it stood."""
        missed = wrap(self._yaw - yaw)
        if frozen is not None and abs(wrap(yaw - frozen)) < abs(wrap(missed - self._offset)):
            self._offset = missed


def _write(message: Any, rpy: tuple[float, float, float]) -> None:
    if hasattr(message, "twist"):
        turn = message.pose.pose.orientation
    else:
        turn, message.orientation_covariance = message.orientation, np.zeros(9)
    turn.x, turn.y, turn.z, turn.w = from_rpy(*rpy)
